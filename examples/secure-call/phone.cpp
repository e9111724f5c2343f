#include "phone.hpp"

#include <iostream>

#include "must.hpp"

namespace {

using namespace std::chrono_literals;
using Action = media::CallStep::Action;

void say(const std::string& line) { std::cout << line << std::endl; }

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

}  // namespace

// The peer has our certificate pinned, so it never fetches the info URI.
Phone::Phone(const PhoneSettings& settings)
    : settings_(settings),
      is_caller_(settings.side == media::Side::caller),
      own_method_(is_caller_ ? media::SignedMethod::invite : media::SignedMethod::update),
      signer_(must(media::Signer::create(
          must(media::Credential::load(settings.key_file, settings.certificate_file)),
          {.info = "https://example.com/certificate.pem"}))),
      verifier_(trusting_the_peer(settings)),
      call_(new_call(settings)),
      dtls_credential_(must(media::Credential::generate())),
      ice_(is_caller_, [this](std::string_view packet) { on_packet(packet); }),
      dtls_(settings.present_another_certificate ? must(media::Credential::generate())
                                                 : dtls_credential_,
            [this](std::string_view datagram) { ice_.send(datagram); }),
      dialog_(settings.port, settings.next_hop,
              {[this](const SipMessage& request) { on_request(request); },
               [this](const SipMessage& response) { on_response(response); }}) {}

media::MediaDescription Phone::own_media() const {
  return {.media = "audio",
          .port = ice_.port(),
          .proto = "UDP/TLS/RTP/SAVP",
          .formats = "0",
          .address = "127.0.0.1",
          .fingerprints = media::make_fingerprints({&dtls_credential_.certificate(), 1})};
}

std::string Phone::sdp_with(const std::string& media_lines) {
  return std::string("v=0\r\no=- 1 ")
      .append(std::to_string(++sdp_version_))
      .append(" IN IP4 127.0.0.1\r\ns=-\r\nt=0 0\r\n")
      .append(media_lines)
      .append("a=rtcp-mux\r\n")
      .append(ice_.attributes());
}

// The caller's INVITE, or the callee's UPDATE.
void Phone::send_signed() {
  if (is_caller_) dialog_.open(settings_.uri, settings_.peer_uri);
  const std::string sdp = sdp_with(must(media::write_offer(own_media())));
  const std::vector<sipauth::HeaderView> parties(dialog_.parties().begin(),
                                                 dialog_.parties().end());
  const auto headers = signer_.sign({parties, sdp}, settings_.form);
  if (!headers) return end(headers.error().message);
  dialog_.send(is_caller_ ? "INVITE" : "UPDATE", *headers, sdp);
  call_.on_signed_request_sent(own_method_, settings_.form);
  if (is_caller_) signatures_due_ = Steady::now() + settings_.timeout;
}

void Phone::obey(const media::CallStep& step) {
  if (step.action == Action::retry_full) settings_.form = media::PassportForm::full;
  if (step.action == Action::retry_full || step.action == Action::send_update) send_signed();
  if (step.action == Action::hang_up) end("the call cannot be secured");
}

// What is on its way gets a moment to arrive.
void Phone::end(const std::string& why) {
  if (std::exchange(ending_, true)) return;
  say("ending: " + why);
  stop_ = Steady::now() + 500ms;
  if (answered_) dialog_.send("BYE");
  dialog_.answer(488);
}

void Phone::on_request(const SipMessage& request) {
  if (request.method == "PRACK") return obey(call_.on_dialog_open());
  // This phone takes one offer in a call.
  if (request.method == (is_caller_ ? "UPDATE" : "INVITE") && !call_.peer())
    return on_offer(request);
  if (request.method != "BYE") return dialog_.reply(488, "Not Acceptable Here");
  dialog_.reply(200, "OK");
  answered_ = false;
  end("the peer hung up");
}

void Phone::on_offer(const SipMessage& request) {
  // A refused INVITE may come once more, in the full form.
  if (!is_caller_) call_ = new_call(settings_);
  const std::vector<sipauth::HeaderView> headers(request.headers.begin(), request.headers.end());
  const media::IdentityVerdict verdict = verifier_.verify({headers, request.body});
  const media::CallStep step = call_.on_request(verdict);
  if (step.action == Action::reject || !verdict.verified) {
    say(std::string("refused the ")
            .append(request.method)
            .append(" with ")
            .append(std::to_string(step.status))
            .append(": ")
            .append(verdict.message));
    if (!is_caller_) stop_ = Steady::now() + 2s;
    return dialog_.reply(step.status, step.phrase);
  }
  const media::VerifiedIdentity& peer = *verdict.verified;
  say(std::string("verified the ")
          .append(request.method)
          .append(" from ")
          .append(peer.origin.value)
          .append(", trust ")
          .append(name(peer.trust)));

  // The callee is active from its 183 on, and the caller's answer to the UPDATE must keep that.
  media::MediaDescription ours = own_media();
  ours.setup = dtls_.binding().setup();
  const auto lines = peer.sdp.media.size() == 1 ? media::write_answer(peer.sdp.media.front(), ours)
                                                : sipauth::Error();
  if (!lines) return dialog_.reply(488, "Not Acceptable Here");
  dtls_.binding().expect({{peer.sdp.media.front().fingerprints}});
  if (is_caller_) return dialog_.reply(200, "OK", sdp_with(*lines));
  stop_ = Steady::now() + 1min;
  signatures_due_ = Steady::now() + settings_.timeout;
  ice_.start(request.body);
  dialog_.progress(sdp_with(*lines));
}

void Phone::on_response(const SipMessage& response) {
  if (response.method == "BYE") return;
  // A response is not signed: take its ICE candidates, and never its fingerprints.
  if (is_caller_ && !response.body.empty() && !std::exchange(ice_started_, true))
    ice_.start(response.body);
  if (response.status >= 300)
    say(std::string("our ")
            .append(response.method)
            .append(" got ")
            .append(std::to_string(response.status)));
  const bool succeeded = response.status / 100 == 2;
  if (succeeded && !ending_) dialog_.answer(200);
  answered_ = answered_ || (succeeded && (is_caller_ || !ending_));
  if (succeeded && ending_ && is_caller_) dialog_.send("BYE");
  obey(call_.on_response(own_method_, response.status));
}

// RFC 5764 §5.1.2 tells the protocols apart by the first byte.
void Phone::on_packet(std::string_view packet) {
  const unsigned first = packet.empty() ? 0 : static_cast<unsigned char>(packet.front());
  if (first >= 20 && first <= 63) {
    dtls_.receive(packet);
    secure_media();
  } else if (first >= 128 && first <= 191 && rtp_ && rtp_->accept(packet)) {
    if (++received_ == settings_.withdraw_consent_after) ice_.withdraw_consent();
  }
}

void Phone::secure_media() {
  if (ending_ || !ice_.connected()) return;
  dtls_.step();
  const media::Binding& binding = dtls_.binding();
  if (binding.state() == media::BindingState::failed)
    end(std::string("DTLS failed: ").append(name(binding.reason())));
  if (binding.state() == media::BindingState::verified && !rtp_)
    rtp_.emplace(must(binding.srtp_keys()));
  obey(call_.on_media(binding.state()));
}

void Phone::send_media() {
  if (ending_ || !call_.may_send_media() || !rtp_) return;
  if (sent_ == 0) say(std::string("the call is ").append(name(call_.state())));
  if (sent_ < settings_.packets && Steady::now() >= next_packet_) {
    ice_.send(rtp_->next_packet());
    next_packet_ = Steady::now() + 20ms;
    ++sent_;
  }
  if (is_caller_ && answered_ && sent_ == settings_.packets && received_ >= settings_.packets)
    end("all packets came");
}

bool Phone::run() {
  say("listening");
  dtls_.take_role(!is_caller_);
  if (is_caller_) send_signed();
  while (Steady::now() < stop_) {
    dialog_.step(2);
    ice_.step();
    if ((ice_.failed() || dtls_.closed()) && !ending_) {
      end(sent_ != 0 ? "consent is lost" : "ICE found no path");
      obey(call_.on_consent_lost());
    }
    if (Steady::now() >= signatures_due_) obey(call_.on_timeout());
    secure_media();
    send_media();
  }
  say(std::string("sent ")
          .append(std::to_string(sent_))
          .append(" packets, received ")
          .append(std::to_string(received_)));
  return call_.state() == media::CallState::confidential && received_ == settings_.packets;
}
