#include "sipauth/media/call.hpp"

#include <array>

#include "media/identity/canonical.hpp"

namespace sipauth::media {

using Action = CallStep::Action;

struct Call::State {
  CallStep fail() {
    failed = true;
    return {Action::hang_up};
  }

  // The peer will not sign, or cannot take our signature.
  CallStep go_without() {
    if (options.policy == CallPolicy::mandatory || refusals != 0) return fail();
    unprotected = true;
    return {};
  }

  [[nodiscard]] bool is_for_this_call(const VerifiedIdentity& signed_by) const {
    const auto same = [](const Identity& a, const Identity& b) {
      return detail::party_of(a) == detail::party_of(b);
    };
    return same(signed_by.destination, options.local) &&
           (!options.peer || same(signed_by.origin, *options.peer)) &&
           (!peer || same(signed_by.origin, peer->origin));
  }

  // A refused request changes nothing in a call that is signed both ways. Before that, a refused
  // INVITE is the end, and a refused UPDATE may be tried once more (RFC 8862 §4.3).
  CallStep refuse(int status) {
    if (!(peer && ours_accepted) &&
        (++refusals == 2 || (options.side == Side::callee && !peer && !unprotected)))
      failed = true;
    return {Action::reject, status};
  }

  CallOptions options;
  std::optional<VerifiedIdentity> peer{};
  /// The form of our signed request, while that is open.
  std::optional<PassportForm> sent{};
  bool ours_accepted = false;
  /// Whether a signed request of ours has had its 2xx.
  bool answered = false;
  bool retried = false;
  int refusals = 0;
  bool media_verified = false;
  bool unprotected = false;
  bool failed = false;
};

std::string_view name(CallState state) noexcept {
  constexpr std::array names = {"pending", "signed_both_ways", "confidential", "unprotected",
                                "failed"};
  return names[static_cast<std::size_t>(state)];
}

Call::Call(CallOptions options) : state_(std::make_unique<State>(State{std::move(options)})) {}
Call::Call(Call&&) noexcept = default;
Call& Call::operator=(Call&&) noexcept = default;
Call::~Call() = default;

void Call::on_signed_request_sent(PassportForm form) { state_->sent = form; }

CallStep Call::on_response(int status) {
  State& call = *state_;
  if (call.failed) return {Action::hang_up};
  if (status < 200 || !call.sent) return {};
  const auto form = std::exchange(call.sent, std::nullopt);
  if (status < 300) {
    call.answered = true;
    call.retried = false;
    // Only the callee's signed request shows that it read our signature, and did not just ignore
    // it.
    if (!call.peer) return call.go_without();
    call.ours_accepted = true;
    return {};
  }
  if (status == 401 || status == 407 || status == 422 || status == 491) return {};
  // RFC 8224 §6.1.1.
  if (status == 438 && form == PassportForm::compact && !std::exchange(call.retried, true))
    return {Action::retry_full};
  if (!identity_phrase(status).empty()) return call.fail();
  // A later request that fails leaves the session as it was (RFC 3261 §14.1).
  if (call.answered) return {};
  return call.options.side == Side::caller ? call.fail() : call.go_without();
}

CallStep Call::on_request(const IdentityVerdict& verdict) {
  State& call = *state_;
  constexpr int forbidden = 403;
  constexpr int use_identity = 428;
  if (call.failed) return {Action::reject, verdict.status != 0 ? verdict.status : forbidden};
  if (!verdict.verified) {
    const bool is_unsigned =
        verdict.reason == IdentityReason::no_identity || verdict.reason == IdentityReason::not_msec;
    // A peer that has signed must go on signing.
    if (!is_unsigned || call.peer || call.options.policy == CallPolicy::mandatory)
      return call.refuse(verdict.status != 0 ? verdict.status : use_identity);
    // A caller waits for the answer, as the callee may yet sign.
    if (call.options.side == Side::callee) call.unprotected = true;
    return {};
  }
  if (!call.is_for_this_call(*verdict.verified)) return call.refuse(forbidden);

  if (!call.peer || call.peer->sdp.all_fingerprints != verdict.verified->sdp.all_fingerprints)
    call.media_verified = false;
  call.peer = verdict.verified;
  call.refusals = 0;
  if (call.options.side == Side::caller) call.ours_accepted = true;
  return {};
}

CallStep Call::on_prack() {
  const State& call = *state_;
  if (call.failed) return {Action::hang_up};
  return {call.options.side == Side::callee && call.peer && !call.ours_accepted && !call.sent
              ? Action::send_update
              : Action::proceed};
}

CallStep Call::on_media(BindingState state) {
  if (state == BindingState::failed || state_->failed) return state_->fail();
  // Until the peer has signed, the connection can only have been checked against unsigned SDP.
  state_->media_verified = state == BindingState::verified && state_->peer;
  return {};
}

CallStep Call::on_consent_lost() { return state_->fail(); }

CallState Call::state() const noexcept {
  const State& call = *state_;
  if (call.failed) return CallState::failed;
  if (call.peer && call.ours_accepted)
    return call.media_verified ? CallState::confidential : CallState::signed_both_ways;
  return call.unprotected ? CallState::unprotected : CallState::pending;
}

bool Call::may_send_media() const noexcept {
  return state() == CallState::confidential || state() == CallState::unprotected;
}

const std::optional<VerifiedIdentity>& Call::peer() const noexcept { return state_->peer; }

}  // namespace sipauth::media
