#include "phone.hpp"

#include <algorithm>
#include <iostream>
#include <utility>

#include "must.hpp"

namespace {

using namespace std::chrono_literals;
using Action = media::MediaStep::Action;

template <typename... Words>
void say(const Words&... words) {
  (std::cout << ... << words) << std::endl;
}

media::Verifier trusting_the_peer(const PhoneSettings& settings) {
  media::VerifierOptions options;
  options.pinned.push_back(
      {settings.peer_uri, must(media::Certificate::load(settings.peer_certificate_file))});
  return must(media::Verifier::create(std::move(options)));
}

media::Call new_call(const PhoneSettings& settings) {
  return must(media::Call::create(
      {.side = settings.side, .local = std::vector(1, settings.uri), .peer = settings.peer_uri}));
}

std::vector<sipauth::HeaderView> views_of(const sipauth::Headers& headers) {
  return {headers.begin(), headers.end()};
}

}  // namespace

// The peer has our certificate pinned, so it never fetches the info URI.
Phone::Phone(const PhoneSettings& settings)
    : settings_(settings),
      is_caller_(settings.side == media::Side::caller),
      signer_(must(media::Signer::create(
          must(media::Credential::load(settings.key_file, settings.certificate_file)),
          {.info = "https://example.com/certificate.pem"}))),
      verifier_(trusting_the_peer(settings)),
      call_(new_call(settings)),
      audio_(loop_, is_caller_, settings.present_another_certificate,
             {[this](unsigned id, const media::Certificate& peer) {
                say("DTLS is connected");
                obey(call_.on_connected(id, peer));
              },
              [this](unsigned id, media::ConnectionEvent event, const std::string& why) {
                event == media::ConnectionEvent::failed ? end(why) : say(why);
                obey(call_.on_connection(id, event));
              },
              [this] { on_packet(); }}),
      dialog_(loop_.root(), settings.port, settings.next_hop,
              {[this](const SipMessage& request) { on_request(request); },
               [this](const SipMessage& response) { on_response(response); },
               [this](const SipMessage& message) { on_sent(message); }}),
      goal_(settings.packets) {}

bool Phone::run() {
  say("listening");
  if (is_caller_) {
    send_offer("INVITE");
    // Nobody has to pick up here, so even the ringing may not take longer.
    call_timer_.set(settings_.timeout);
  } else {
    stop_timer_.set(1min);
  }
  loop_.run();
  say("sent ", sent_, " packets, received ", received_);
  return call_.state() == media::CallState::confidential &&
         (is_caller_ ? received_ >= goal_ && settings_.changes.empty() : received_ != 0);
}

void Phone::obey(const media::MediaStep& step) {
  for (const media::ConnectionStep& connection : step.connections) audio_.obey(connection);
  if (ending_) return;
  if (step.timer)
    call_timer_.set(std::min<std::chrono::milliseconds>(*step.timer, settings_.timeout));
  if (std::exchange(shown_, call_.state()) != call_.state()) say("the call is ", name(shown_));
  if (!packet_timer_.is_set()) packet_timer_.set(0ms);

  switch (step.action) {
    case Action::proceed:
      if (has_prack_ && !step.hold_2xx) dialog_.answer(200);
      break;
    case Action::reject: dialog_.reply(step.status, step.phrase); break;
    case Action::reconnect:
      may_have_lost_ = true;
      audio_.restart_ice();
      [[fallthrough]];
    case Action::send_update: send_offer("UPDATE"); break;
    case Action::retry_full:
      settings_.form = media::PassportForm::full;
      send_offer(method_);
      break;
    case Action::hang_up: end("the call cannot be secured"); break;
  }
}

std::string Phone::draft() {
  return std::string("v=0\r\no=- 1 ")
      .append(std::to_string(++sdp_version_))
      .append(" IN IP4 127.0.0.1\r\ns=-\r\nt=0 0\r\n")
      .append(audio_.description())
      .append(on_hold_ ? "a=inactive\r\n" : "a=sendrecv\r\n");
}

void Phone::send_offer(const char* method) {
  method_ = method;
  if (is_caller_ && !answered_ && std::string_view(method) == "INVITE")
    dialog_.open(settings_.uri, settings_.peer_uri);
  const auto sdp = call_.offer(draft());
  const auto headers =
      sdp ? signer_.sign({views_of(dialog_.parties()), *sdp}, settings_.form) : sdp.error();
  if (!headers) return end(headers.error().message);
  dialog_.send(method, *headers, *sdp);
}

// A request that this phone cannot take is refused, and leaves the call as it was.
void Phone::answer_offer(const SipMessage& request) {
  if (!call_.answer(draft())) return dialog_.reply(488, "Not Acceptable Here");
  on_hold_ = request.body.find("a=inactive") != std::string::npos;
  audio_.on_offer(request.body);
  const std::string sdp = must(call_.answer(draft()));
  if (is_caller_ || has_prack_) return dialog_.reply(200, "OK", sdp);
  stop_timer_.cancel();
  dialog_.progress(sdp);
}

// What is on its way gets a moment to arrive.
void Phone::end(const std::string& why) {
  if (std::exchange(ending_, true)) return;
  say("ending: ", why);
  stop_timer_.set(500ms);
  if (answered_) dialog_.send("BYE");
  dialog_.answer(488);
}

media::MediaStep Phone::tell_received(const SipMessage& message) {
  return call_.on_received(
      {message.method, message.status, views_of(message.headers), message.body}, verifier_);
}

void Phone::on_sent(const SipMessage& message) {
  const bool is_first_invite = !is_caller_ && !answered_ && message.method == "INVITE";
  if (is_first_invite && message.status >= 300 && !ending_) {
    // A refused INVITE may come once more, in the full form.
    call_ = new_call(settings_);
    return stop_timer_.set(2s);
  }
  answered_ = answered_ || (is_first_invite && message.status == 200);
  has_prack_ = has_prack_ || (message.method == "PRACK" && message.status == 200);
  // This phone signs every INVITE and UPDATE.
  obey(call_.on_sent({message.method, message.status, {}, message.body}, settings_.form));
}

void Phone::on_request(const SipMessage& request) {
  if (request.method == "BYE") {
    dialog_.reply(200, "OK");
    answered_ = false;
    return end("the peer hung up");
  }
  if (ending_ && request.method != "ACK") return dialog_.reply(481, "Call Does Not Exist");
  const media::MediaStep step = tell_received(request);
  if (step.verdict && step.action == Action::reject) {
    say("refused the ", request.method, " with ", step.status, ": ", step.verdict->message);
  } else if (step.verdict && step.verdict->verified) {
    const media::VerifiedIdentity& peer = *step.verdict->verified;
    say("verified the ", request.method, " from ", peer.origin.value, ", trust ", name(peer.trust));
  }
  obey(step);
  if (step.action == Action::reject || request.method == "ACK") return;
  if (request.method == "INVITE" || !request.body.empty()) return answer_offer(request);
  dialog_.reply(200, "OK");
}

void Phone::on_response(const SipMessage& response) {
  if (response.status >= 300) say("our ", response.method, " got ", response.status);
  if (response.status < 300 && !response.body.empty()) audio_.on_answer(response.body);
  const bool is_final = response.method == "INVITE" && response.status >= 200;
  if (is_final && response.status < 300) {
    if (!std::exchange(answered_, true) && ending_) dialog_.send("BYE");
    is_changing_ = false;
    change_timer_.set(on_hold_ ? 500ms : 0ms);
  }
  const media::MediaStep step = tell_received(response);
  obey(step);
  if (is_final && is_changing_ && step.action != Action::retry_full) end("the change was refused");
}

void Phone::on_packet() {
  if (++received_ == settings_.withdraw_consent_after) audio_.withdraw_consent();
  if (!packet_timer_.is_set()) packet_timer_.set(0ms);
  if (is_caller_ && received_ == goal_) change_timer_.set(0ms);
}

// The timer stops while there is nothing to send. A step or a packet starts it again.
void Phone::send_packet() {
  const bool has_more =
      is_caller_ ? (may_have_lost_ ? received_ : sent_) < goal_ : sent_ < received_;
  if (!has_more || on_hold_ || is_changing_ || ending_ || !audio_.send_packet()) return;
  ++sent_;
  packet_timer_.set(20ms);
}

void Phone::make_next_change() {
  if (!answered_ || is_changing_ || ending_ || (received_ < goal_ && !on_hold_)) return;
  if (settings_.changes.empty()) return end("all packets came");
  const Change change = settings_.changes.front();
  settings_.changes.pop_front();
  on_hold_ = change == Change::hold;
  if (on_hold_) settings_.changes.push_front(Change::resume);
  if (change == Change::new_certificate) audio_.renew_certificate();
  // A new DTLS association needs a new transport (RFC 8842 §5.1).
  if (change == Change::restart_ice || change == Change::new_certificate) audio_.restart_ice();
  goal_ = received_ + settings_.packets;
  is_changing_ = may_have_lost_ = true;
  send_offer("INVITE");
}
