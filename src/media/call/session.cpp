#include "media/call/session.hpp"

#include <algorithm>
#include <utility>

#include "media/identity/request.hpp"

namespace sipauth::detail {
namespace {

using media::CallState;
using media::CallStep;
using media::SignedMethod;
using MediaAction = media::MediaStep::Action;

static_assert(static_cast<int>(MediaAction::hang_up) ==
              static_cast<int>(CallStep::Action::hang_up));

// RFC 3261 §14.2, RFC 3311 §5.2.
constexpr CallStep request_pending{CallStep::Action::reject, 491, "Request Pending"};
constexpr CallStep request_overlaps{CallStep::Action::reject, 500, "Server Internal Error"};
constexpr CallStep unacceptable_sdp{CallStep::Action::reject, 488, "Not Acceptable Here"};

// Enough for a challenge, a retry in the full form and some glare.
constexpr int most_offers_asked_for = 5;

bool may_be_signed(DialogMethod method) { return method <= DialogMethod::update; }
std::size_t place_of(DialogMethod method) { return static_cast<std::size_t>(method); }
SignedMethod signed_method(DialogMethod method) {
  return method == DialogMethod::invite ? SignedMethod::invite : SignedMethod::update;
}

}  // namespace

CallSession CallSession::fork() const {
  CallSession other(signatures_.fork());
  other.has_seen_messages_ = has_seen_messages_;
  other.first_invite_ = first_invite_;
  other.restart_dialog(true);
  return other;
}

// Nothing of an early dialog counts for the next (RFC 3261 §12.3, RFC 6228).
void CallSession::restart_dialog(bool invite_is_open) {
  OwnRequest invite = now_.keyless[place_of(DialogMethod::invite)];
  now_ = {.wait = now_.wait == CallWait::nothing ? CallWait::nothing : CallWait::called_off};
  connections_.drop_all();
  if (invite_is_open && first_invite_) {
    now_.exchange.note(*first_invite_);
    if (!first_invite_->sdp || !first_invite_->form) invite.open(first_invite_->form);
  }
  now_.keyless[place_of(DialogMethod::invite)] = invite;
}

SessionStep CallSession::on_message(const DialogMessage& message) {
  has_seen_messages_ = true;
  return settle(message.method == DialogMethod::other ? CallStep() : take(message));
}

CallStep CallSession::take(const DialogMessage& message) {
  const bool is_request = message.status == 0;
  const bool may_refuse =
      is_request && message.sender == Sender::peer && may_be_signed(message.method);
  if (const auto refusal = may_refuse ? refusal_of(message) : std::nullopt) return *refusal;
  if (message.sender == Sender::us && message.status == request_overlaps.status &&
      may_be_signed(message.method) &&
      std::exchange(now_.owes_500[place_of(message.method)], false))
    return {};
  // Only a request can be refused. The SDP of a failure is no offer and no answer.
  if (message.status < 300 &&
      (message.is_unreadable || (message.sdp && !check_allowed(*message.sdp))))
    return signatures_.on(CallEvent::broken);

  const OfferAnswer::Outcome outcome = now_.exchange.note(message);
  if (outcome.is_out_of_order || (outcome.answered && !complete(*outcome.answered, *message.sdp)))
    return signatures_.on(CallEvent::broken);
  // RFC 3311 §5.1: the PRACK of a response without SDP, such as a 180, does not count.
  if (message.method == DialogMethod::prack && message.status / 100 == 2 && now_.has_negotiated &&
      now_.dialog != Dialog::confirmed)
    now_.dialog = Dialog::acknowledged;
  if (!may_be_signed(message.method)) return {};
  if (!is_request && message.sender == Sender::peer) return on_response_received(message);
  is_request ? on_request(message) : on_response_sent(message);
  return {};
}

std::optional<CallStep> CallSession::refusal_of(const DialogMessage& request) {
  const bool is_invite = request.method == DialogMethod::invite;
  const bool is_early = now_.dialog == Dialog::early || now_.dialog == Dialog::acknowledged;
  if (now_.exchange.is_in(Sender::peer, request.method) ||
      (is_invite && is_early && !is_caller())) {
    now_.owes_500[place_of(request.method)] = true;
    return request_overlaps;
  }
  const bool has_sdp = request.sdp || request.is_unreadable;
  if (const auto refusal = signatures_.screen(*request.verdict, has_sdp)) return refusal;
  if (is_invite && is_caller() && now_.dialog != Dialog::confirmed) return request_pending;
  if ((has_sdp || is_invite) && !now_.exchange.is_idle()) {
    const auto& offer = now_.exchange.offer();
    const bool is_ours = offer ? offer->sender == Sender::us : now_.exchange.asker() == Sender::us;
    return is_ours ? request_pending : request_overlaps;
  }
  if (request.is_unreadable) return unacceptable_sdp;
  return std::nullopt;
}

bool CallSession::is_first_invite(const DialogMessage& message) const {
  return message.method == DialogMethod::invite && now_.dialog != Dialog::confirmed &&
         (message.requester() == Sender::us) == is_caller();
}

void CallSession::on_request(const DialogMessage& request) {
  const bool is_first = is_first_invite(request);
  if (request.sender == Sender::peer) {
    // A later offer counts only once we have answered it, but the user must see who is calling.
    if (is_first && request.sdp) signatures_.accept(*request.verdict);
    signatures_.on(CallEvent::dialog_seen);
    if (is_first) now_.dialog = Dialog::early;
    return;
  }
  if (is_first) first_invite_ = request;
  if (now_.asking == Asking::asked) now_.asking = Asking::free;
  if (request.sdp && request.form)
    return signatures_.on_signed_request_sent(signed_method(request.method), *request.form);
  now_.keyless[place_of(request.method)].open(request.form);
  if (is_first) signatures_.on_bare_invite_sent();
}

CallStep CallSession::on_response_received(const DialogMessage& response) {
  const int status = response.status;
  const SignedMethod method = signed_method(response.method);
  const bool is_first = is_first_invite(response);
  // RFC 4916 §4.2: such a callee sends its UPDATE even if it has had to send the 2xx first.
  if (is_first && status / 100 == 2 && response.has_from_change && !signatures_.may_go_without())
    signatures_.on(CallEvent::signature_promised);

  OwnRequest& keyless = now_.keyless[place_of(response.method)];
  CallStep reaction;
  if (is_first || !keyless.is_open()) reaction = signatures_.on_response(method, status);
  if (keyless.is_open() && status >= 200) {
    const Reply reply = keyless.close(method, status);
    if (reply == Reply::ends_dialog || (is_first && reply == Reply::declined))
      return signatures_.on(CallEvent::broken);
    if (reply == Reply::retry_full) reaction = {CallStep::Action::retry_full};
  }

  if (is_first && (status == 199 || status >= 300)) {
    restart_dialog(status == 199);
  } else if (is_first && status >= 200) {
    now_.dialog = Dialog::confirmed;
  } else if (status >= 300) {
    now_.asking = Asking::paused;
  }
  if (reaction.action == CallStep::Action::retry_full) now_.asking = Asking::asked;
  return reaction;
}

void CallSession::on_response_sent(const DialogMessage& response) {
  if (!is_first_invite(response) || response.status < 200) return;
  if (response.status >= 300) signatures_.on(CallEvent::broken);
  now_.dialog = Dialog::confirmed;
}

Result<void> CallSession::complete(const DialogMessage& offer, const Sdp& answer) {
  auto applied = connections_.apply({*offer.sdp, answer, offer.sender, keys_in(offer)});
  if (!applied) return applied;
  if (offer.verdict) signatures_.accept(*offer.verdict);
  if (offer.is_signed()) (offer.form ? now_.we_signed : now_.peer_signed) = offer.sdp;
  // After an INVITE without SDP both sides must sign, and the callee goes first.
  const bool lets_callee_sign = is_caller() && !now_.has_negotiated && !now_.we_signed;
  if (now_.asking != Asking::asked) now_.asking = lets_callee_sign ? Asking::paused : Asking::free;
  now_.has_negotiated = true;
  return {};
}

PeerKeys CallSession::keys_in(const DialogMessage& offer) const {
  const bool is_signed = offer.sender == Sender::peer && offer.is_signed();
  return is_signed || !now_.peer_signed ? PeerKeys::believed : PeerKeys::unbelieved;
}

Result<void> CallSession::check_allowed(const Sdp& sdp) const {
  if (signatures_.policy() == media::CallPolicy::opportunistic && !signatures_.peer()) return {};
  if (auto keyless = check_no_keys(sdp.description); !keyless) return keyless;
  return check_protected(sdp.description);
}

SessionStep CallSession::on_connected(unsigned id, const media::Certificate& peer) {
  if (!connections_.on_connected(id, peer)) signatures_.on(CallEvent::broken);
  return settle();
}

SessionStep CallSession::on_connection(unsigned id, media::ConnectionEvent event) {
  if (!connections_.on_event(id, event)) signatures_.on(CallEvent::broken);
  return settle();
}

SessionStep CallSession::on_timer() {
  const CallWait ended = std::exchange(now_.wait, CallWait::nothing);
  if (ended == CallWait::turn_to_offer) {
    now_.asking = Asking::free;
  } else if (ended != CallWait::called_off) {
    signatures_.on(ended == CallWait::media ? CallEvent::broken : CallEvent::timed_out);
  }
  return settle();
}

SessionStep CallSession::settle(const CallStep& reaction) {
  // A peer that has answered, and has signed nothing so far, is not waited for (RFC 8862 §4.4).
  if (is_pending() && now_.has_negotiated && (!is_caller() || now_.dialog == Dialog::confirmed))
    signatures_.go_without_if_allowed();
  const bool has_failed = signatures_.state() == CallState::failed;
  if (has_failed) restart_dialog(false);

  media::MediaStep step{static_cast<MediaAction>(reaction.action), reaction.status, reaction.phrase,
                        connections_.report(signatures_.state(), now_.peer_signed.get())};
  if (has_failed) {
    if (step.action != MediaAction::reject) step.action = MediaAction::hang_up;
    return {std::move(step)};
  }
  const MediaAction asked = ask_for_offer(step.action == MediaAction::proceed);
  if (asked != MediaAction::proceed) step.action = asked;
  step.hold_2xx = !is_caller() && now_.dialog == Dialog::acknowledged && is_pending();
  const CallWait next = awaited();
  const bool calls_off = next == CallWait::nothing && now_.wait != CallWait::nothing;
  const CallWait before = std::exchange(now_.wait, calls_off ? CallWait::called_off : next);
  return {std::move(step), next != before ? next : CallWait::nothing};
}

MediaAction CallSession::offer_needed() const {
  if (!now_.has_negotiated) return MediaAction::proceed;
  if (connections_.must_reconnect()) return MediaAction::reconnect;
  const bool signs = is_pending() || (now_.peer_signed && !signatures_.has_given_up());
  return signs && !connections_.all_named_in(now_.we_signed.get(), &LinkTerms::ours)
             ? MediaAction::send_update
             : MediaAction::proceed;
}

MediaAction CallSession::ask_for_offer(bool may_ask) {
  const MediaAction needed = offer_needed();
  if (needed == MediaAction::proceed) {
    now_.asking = Asking::free;
    now_.times_asked = 0;
    return needed;
  }
  const bool is_our_turn = now_.dialog >= Dialog::acknowledged && now_.exchange.is_idle() &&
                           !now_.keyless[place_of(DialogMethod::update)].is_open();
  if (!may_ask || !is_our_turn || now_.asking != Asking::free ||
      now_.times_asked == most_offers_asked_for)
    return MediaAction::proceed;
  now_.asking = Asking::asked;
  ++now_.times_asked;
  return needed;
}

// A phone may ring for as long as it likes, and need not start its media before it is answered.
CallWait CallSession::awaited() const {
  const bool is_confirmed = now_.dialog == Dialog::confirmed;
  if (now_.asking == Asking::paused) return CallWait::turn_to_offer;
  if (is_pending())
    return now_.has_negotiated || is_confirmed ? CallWait::signatures : CallWait::nothing;
  const bool is_mute =
      !now_.has_negotiated || !std::ranges::all_of(connections_.links(), &Link::is_usable);
  return is_confirmed && is_mute ? CallWait::media : CallWait::nothing;
}

Result<std::string> CallSession::offer(std::string_view draft, std::string_view unique) const {
  if (now_.exchange.offer() || now_.exchange.asker() == Sender::us)
    return Error{Errc::unavailable, "an earlier offer has yet to be answered"};
  const auto sdp = read_sdp(draft);
  if (!sdp) return sdp.error();
  if (const auto allowed = check_allowed(*sdp); !allowed) return allowed.error();
  return with_connection_lines(draft, offer_lines(connections_.links(), *sdp, unique));
}

Result<std::string> CallSession::answer(std::string_view draft, std::string_view unique) const {
  const auto& offer = now_.exchange.offer();
  if (!offer || offer->sender == Sender::us)
    return Error{Errc::unavailable, "there is no offer to answer"};
  const auto sdp = read_sdp(draft);
  if (!sdp) return sdp.error();
  if (const auto allowed = check_allowed(*sdp); !allowed) return allowed.error();
  const auto lines = answer_lines(connections_.links(),
                                  {*offer->sdp, *sdp, Sender::peer, keys_in(*offer)}, unique);
  if (!lines) return lines.error();
  std::string text = with_connection_lines(draft, *lines);
  // An answer that would end the call once it is sent is better refused now.
  const auto whole = read_sdp(text);
  if (!whole) return whole.error();
  const auto links =
      links_after(connections_.links(), {*offer->sdp, *whole, Sender::peer, keys_in(*offer)});
  if (!links) return links.error();
  return text;
}

CallState CallSession::state() const noexcept {
  const CallState state = signatures_.state();
  if (!has_seen_messages_ ||
      outward_state(signatures_.progress().phase) != CallState::signed_both_ways)
    return state;
  const bool matches = connections_.all_usable() &&
                       connections_.all_named_in(now_.peer_signed.get(), &LinkTerms::theirs);
  return matches ? CallState::confidential : CallState::signed_both_ways;
}

bool CallSession::may_send_media() const noexcept {
  return state() == CallState::confidential ||
         (state() == CallState::unprotected && (!has_seen_messages_ || connections_.all_usable()));
}

}  // namespace sipauth::detail
