#include "media/call/machine.hpp"

#include <algorithm>
#include <utility>

#include "media/identity/canonical.hpp"
#include "media/identity/request.hpp"

namespace sipauth::detail {
namespace {

using media::CallState;
using media::CallStep;
using media::SignedMethod;
using Action = CallStep::Action;
using Stage = CallMachine::OwnRequest::Stage;

constexpr CallStep forbidden{Action::reject, 403, "Forbidden"};
constexpr CallStep no_such_dialog{Action::reject, 481, "Call/Transaction Does Not Exist"};

constexpr int early_dialog_terminated = 199;
constexpr int not_acceptable = 488;

CallStep rejection(int status) { return {Action::reject, status, media::identity_phrase(status)}; }

// Such a response says nothing of our signature. For 500, see RFC 3311 §5.2.
bool asks_to_repeat(SignedMethod method, int status) {
  return status == 401 || status == 407 || status == 422 || status == 491 ||
         (status == 500 && method == SignedMethod::update);
}

// RFC 8862 §4.3, and RFC 3261 §12.2.1.2.
bool ends_the_dialog(int status) {
  return status == 428 || (status >= 436 && status <= 438) || status == 408 || status == 481;
}

// The signature covers the set of fingerprints, but not which stream has which.
bool keeps_its_keys(const media::SessionDescription& before, const media::SessionDescription& now) {
  for (std::size_t i = 0; i < now.media.size(); ++i) {
    if (!now.media[i].is_live()) continue;
    const auto had_these = [&](const media::MediaDescription& stream) {
      return stream.is_live() &&
             std::ranges::is_permutation(stream.fingerprints, now.media[i].fingerprints);
    };
    const bool was_live = i < before.media.size() && before.media[i].is_live();
    if (was_live ? !had_these(before.media[i]) : std::ranges::none_of(before.media, had_these))
      return false;
  }
  return before.all_fingerprints == now.all_fingerprints;
}

}  // namespace

Result<CallMachine> CallMachine::create(const media::CallOptions& options) {
  if (options.local.empty()) return Error{Errc::missing_parameter, "a call needs a local URI"};
  CallMachine call;
  call.side_ = options.side;
  call.policy_ = options.policy;
  call.now_ = options.side == media::Side::caller ? Progress{CallPhase::idle, {Stage::bare}}
                                                  : Progress{CallPhase::awaiting_invite};
  for (const std::string& uri : options.local) {
    const auto identity = media::canonical_identity(uri);
    if (!identity) return identity.error();
    call.local_.push_back(party_of(*identity));
  }
  if (!options.peer.empty()) {
    const auto identity = media::canonical_identity(options.peer);
    if (!identity) return identity.error();
    call.expected_ = party_of(*identity);
  }
  return call;
}

CallStep CallMachine::on(CallEvent event) {
  const CallMove move = next_move(now_.phase, event);
  const bool is_allowed = move.effect != CallEffect::ask_policy || may_go_without();
  now_.phase = is_allowed ? move.to : CallPhase::failed;
  if (move.effect == CallEffect::forget_dialog || now_.phase == CallPhase::between_invites) {
    // Nothing of the early dialog counts for the next, but the INVITE gets no second retry.
    now_ = {.phase = now_.phase, .invite = now_.invite};
    peer_.reset();
  }
  if (now_.phase == CallPhase::failed) return {Action::hang_up};
  return {move.effect == CallEffect::send_update ? Action::send_update : Action::proceed};
}

// A bad signature is never taken for none.
bool CallMachine::may_go_without() const {
  return policy_ == media::CallPolicy::opportunistic && !now_.peer_was_refused;
}

CallMachine::OwnRequest& CallMachine::own(SignedMethod method) {
  return method == SignedMethod::invite ? now_.invite : now_.update;
}

void CallMachine::on_signed_request_sent(SignedMethod method, media::PassportForm form) {
  own(method).stage = form == media::PassportForm::full ? Stage::open_full : Stage::open_compact;
  on(method == SignedMethod::invite ? CallEvent::invite_sent : CallEvent::dialog_seen);
}

CallStep CallMachine::on_response_to_bare_invite(int status) {
  if (status == early_dialog_terminated || status >= 300)
    return on(CallEvent::bare_invite_lost_dialog);
  if (status < 200) return {};
  now_.invite.stage = Stage::closed;
  return on(CallEvent::unsigned_invite_accepted);
}

CallStep CallMachine::on_response(SignedMethod method, int status) {
  if (now_.phase == CallPhase::failed) return {Action::hang_up};
  const bool is_invite = method == SignedMethod::invite;
  OwnRequest& request = own(method);
  if (request.stage == Stage::bare) return on_response_to_bare_invite(status);
  if (is_invite && status == early_dialog_terminated) return on(CallEvent::early_dialog_terminated);
  if (status < 200) return {};
  const Stage stage = std::exchange(request.stage, Stage::closed);
  if (stage == Stage::closed)
    return is_invite && status < 300 ? on(CallEvent::unsigned_invite_accepted) : CallStep();

  const CallEvent repeat = is_invite ? CallEvent::invite_to_repeat : CallEvent::dialog_seen;
  if (asks_to_repeat(method, status)) return on(repeat);
  // RFC 8224 §6.1.1.
  request.is_retry = status == 438 && stage == Stage::open_compact && !request.is_retry;
  if (!request.is_retry) return on(outcome_of(method, status));
  on(repeat);
  return {Action::retry_full};
}

CallEvent CallMachine::outcome_of(SignedMethod method, int status) const {
  using enum CallEvent;
  if (ends_the_dialog(status)) return broken;
  if (method == SignedMethod::invite) return status < 300 ? invite_accepted : invite_declined;
  if (status < 300) return update_accepted;
  if (status == 403) return update_forbidden;
  return side_ == media::Side::callee ? callees_update_declined : dialog_seen;
}

bool CallMachine::is_for_this_call(const media::VerifiedIdentity& signed_by) const {
  const std::string origin = party_of(signed_by.origin);
  return std::ranges::count(local_, party_of(signed_by.destination)) != 0 &&
         expected_.value_or(origin) == origin &&
         (!peer_ ||
          (origin == party_of(peer_->origin) && signed_by.certificate == peer_->certificate));
}

std::optional<CallStep> CallMachine::objection_to(const media::IdentityVerdict& verdict) const {
  if (verdict.verified) {
    if (!is_for_this_call(*verdict.verified)) return forbidden;
    const media::SessionDescription& sdp = verdict.verified->sdp;
    if (sdp.has_key_line || !check_protected(sdp)) return rejection(not_acceptable);
    return std::nullopt;
  }
  const bool is_unsigned = verdict.reason == media::IdentityReason::no_identity ||
                           verdict.reason == media::IdentityReason::not_msec;
  // A peer that has signed must go on signing.
  if (is_unsigned && !peer_ && (may_go_without() || state() == CallState::unprotected))
    return std::nullopt;
  constexpr int use_identity = 428;
  return rejection(verdict.status != 0 ? verdict.status : use_identity);
}

CallStep CallMachine::on_request(const media::IdentityVerdict& verdict) {
  if (now_.phase == CallPhase::failed)
    return verdict.status != 0 ? rejection(verdict.status) : forbidden;
  if (now_.phase == CallPhase::between_invites) return no_such_dialog;
  if (const auto objection = objection_to(verdict)) {
    // Once both have signed, a stranger's requests must not be able to end the call.
    if (outward_state(now_.phase) != CallState::signed_both_ways)
      on(std::exchange(now_.peer_was_refused, true) ? CallEvent::broken
                                                    : CallEvent::request_refused);
    return *objection;
  }
  now_.peer_was_refused = false;
  if (!verdict.verified) return on(CallEvent::request_unsigned);
  if (!peer_ || !keeps_its_keys(peer_->sdp, verdict.verified->sdp)) now_.media_verified = false;
  peer_ = verdict.verified;
  return on(CallEvent::request_signed);
}

CallStep CallMachine::on_dialog_open() {
  const bool may_sign = side_ == media::Side::callee && now_.update.stage == Stage::closed;
  return on(may_sign ? CallEvent::may_sign_now : CallEvent::dialog_seen);
}

CallStep CallMachine::on_media(media::BindingState state) {
  if (state == media::BindingState::failed || now_.phase == CallPhase::failed)
    return on(CallEvent::broken);
  // Until the peer has signed, the connection can only have been checked against unsigned SDP.
  now_.media_verified = state == media::BindingState::verified && peer_;
  return {};
}

CallState CallMachine::state() const noexcept {
  const CallState state = outward_state(now_.phase);
  return state == CallState::signed_both_ways && now_.media_verified ? CallState::confidential
                                                                     : state;
}

}  // namespace sipauth::detail
