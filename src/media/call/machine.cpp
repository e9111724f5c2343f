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
using Stage = OwnRequest::Stage;

constexpr CallStep forbidden{Action::reject, 403, "Forbidden"};
constexpr CallStep no_such_dialog{Action::reject, 481, "Call/Transaction Does Not Exist"};

constexpr int early_dialog_terminated = 199;
constexpr int not_acceptable = 488;

CallStep rejection(int status) { return {Action::reject, status, media::identity_phrase(status)}; }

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
  return true;
}

}  // namespace

Result<CallMachine> CallMachine::create(const media::CallOptions& options) {
  if (options.local.empty()) return Error{Errc::missing_parameter, "a call needs a local URI"};
  CallMachine call;
  call.side_ = options.side;
  call.policy_ = options.policy;
  call.now_ = options.side == media::Side::caller ? Progress{CallPhase::idle, {Stage::bare}}
                                                  : Progress{CallPhase::awaiting_invite};
  call.start_ = call.now_;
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

CallMachine CallMachine::fork() const {
  CallMachine other = *this;
  other.now_ = start_;
  other.peer_.reset();
  other.signer_.reset();
  return other;
}

CallStep CallMachine::on(CallEvent event) {
  const CallMove move = next_move(now_.phase, event);
  const bool is_allowed = move.effect != CallEffect::ask_policy || may_go_without();
  now_.phase = is_allowed ? move.to : CallPhase::failed;
  if (move.effect == CallEffect::forget_dialog || is_between_invites()) {
    // Nothing of the early dialog counts for the next, but the INVITE gets no second retry.
    now_ = {.phase = now_.phase, .invite = now_.invite};
    peer_.reset();
    signer_.reset();
  }
  if (now_.phase == CallPhase::failed) return {Action::hang_up};
  return {move.effect == CallEffect::send_update ? Action::send_update : Action::proceed};
}

bool CallMachine::is_between_invites() const {
  return now_.phase == CallPhase::between_invites || now_.phase == CallPhase::between_plain;
}

void CallMachine::go_without_if_allowed() {
  if (may_go_without() && !signer_) on(CallEvent::timed_out);
}

// A bad signature is never taken for none.
bool CallMachine::may_go_without() const {
  return policy_ == media::CallPolicy::opportunistic && !now_.peer_was_refused;
}

OwnRequest& CallMachine::own(SignedMethod method) {
  return method == SignedMethod::invite ? now_.invite : now_.update;
}

void CallMachine::on_bare_invite_sent() {
  now_.invite = {Stage::bare};
  start_ = {CallPhase::idle, now_.invite};
  on(CallEvent::bare_invite_sent);
}

void CallMachine::on_signed_request_sent(SignedMethod method, media::PassportForm form) {
  own(method).open(form);
  on(method == SignedMethod::invite ? CallEvent::invite_sent : CallEvent::dialog_seen);
  const bool is_inviting =
      now_.phase == CallPhase::inviting || now_.phase == CallPhase::early_plain;
  if (method == SignedMethod::invite && is_inviting) start_ = {CallPhase::inviting, now_.invite};
}

CallStep CallMachine::on_response_to_bare_invite(int status) {
  if (status == early_dialog_terminated || status >= 300)
    return on(CallEvent::bare_invite_lost_dialog);
  if (status < 200) return {};
  now_.invite.stage = Stage::closed;
  const CallStep step = on(CallEvent::unsigned_invite_accepted);
  if (now_.phase == CallPhase::we_signed) go_without_if_allowed();
  return step;
}

CallStep CallMachine::on_response(SignedMethod method, int status) {
  if (now_.phase == CallPhase::failed) return {Action::hang_up};
  const bool is_invite = method == SignedMethod::invite;
  OwnRequest& request = own(method);
  if (request.stage == Stage::bare) return on_response_to_bare_invite(status);
  if (is_invite && status == early_dialog_terminated) return on(CallEvent::early_dialog_terminated);
  if (status < 200) return {};
  if (!request.is_open())
    return is_invite && status < 300 ? on(CallEvent::unsigned_invite_accepted) : CallStep();

  const Reply reply = request.close(method, status);
  const CallStep step = on(outcome_of(method, reply, status));
  // After an INVITE without SDP, this is what the 2xx is after one with it.
  if (reply == Reply::accepted && now_.phase == CallPhase::we_signed &&
      now_.invite.stage != Stage::bare)
    go_without_if_allowed();
  return reply == Reply::retry_full ? CallStep{Action::retry_full} : step;
}

CallEvent CallMachine::outcome_of(SignedMethod method, Reply reply, int status) const {
  using enum CallEvent;
  const bool is_invite = method == SignedMethod::invite;
  switch (reply) {
    case Reply::accepted: return is_invite ? invite_accepted : update_accepted;
    case Reply::repeat:
    case Reply::retry_full: return is_invite ? invite_to_repeat : dialog_seen;
    case Reply::ends_dialog: return broken;
    case Reply::declined: break;
  }
  if (is_invite) return invite_declined;
  if (status == 403) return update_forbidden;
  return side_ == media::Side::callee ? callees_update_declined : dialog_seen;
}

bool CallMachine::is_for_this_call(const media::VerifiedIdentity& signed_by) const {
  const std::string origin = party_of(signed_by.origin);
  return std::ranges::count(local_, party_of(signed_by.destination)) != 0 &&
         expected_.value_or(origin) == origin &&
         (!signer_ ||
          (origin == party_of(signer_->origin) && signed_by.certificate == signer_->certificate));
}

std::optional<CallStep> CallMachine::objection_to(const media::IdentityVerdict& verdict,
                                                  bool has_sdp) const {
  if (verdict.verified) {
    if (!is_for_this_call(*verdict.verified)) return forbidden;
    const media::SessionDescription& sdp = verdict.verified->sdp;
    if (sdp.has_key_line || !check_protected(sdp)) return rejection(not_acceptable);
    return std::nullopt;
  }
  const bool is_unsigned = verdict.reason == media::IdentityReason::no_identity ||
                           verdict.reason == media::IdentityReason::not_msec;
  // Without SDP, as in a session refresh, it can change no key.
  if (is_unsigned && !has_sdp) return std::nullopt;
  // A peer that has signed must go on signing.
  if (is_unsigned && !peer_ && (may_go_without() || state() == CallState::unprotected))
    return std::nullopt;
  constexpr int use_identity = 428;
  return rejection(verdict.status != 0 ? verdict.status : use_identity);
}

CallStep CallMachine::on_request(const media::IdentityVerdict& verdict) {
  const auto refusal = screen(verdict, true);
  return refusal ? *refusal : accept(verdict);
}

std::optional<CallStep> CallMachine::screen(const media::IdentityVerdict& verdict, bool has_sdp) {
  if (now_.phase == CallPhase::failed)
    return verdict.status != 0 ? rejection(verdict.status) : forbidden;
  if (is_between_invites()) return no_such_dialog;
  if (const auto objection = objection_to(verdict, has_sdp)) {
    // Once both have signed, a stranger's requests must not be able to end the call.
    if (outward_state(now_.phase) != CallState::signed_both_ways)
      on(std::exchange(now_.peer_was_refused, true) ? CallEvent::broken
                                                    : CallEvent::request_refused);
    return objection;
  }
  if (verdict.verified || has_sdp) now_.peer_was_refused = false;
  if (verdict.verified) signer_ = verdict.verified;
  return std::nullopt;
}

CallStep CallMachine::accept(const media::IdentityVerdict& verdict) {
  if (!verdict.verified) return on(CallEvent::request_unsigned);
  // A signature that covers no fingerprint vouches for no media.
  if (verdict.verified->sdp.all_fingerprints.empty()) return on(CallEvent::dialog_seen);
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
