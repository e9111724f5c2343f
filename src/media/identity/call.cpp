#include "sipauth/media/call.hpp"

#include <algorithm>
#include <array>

#include "base/ascii.hpp"
#include "media/identity/canonical.hpp"

namespace sipauth::media {
namespace {

using Action = CallStep::Action;

constexpr CallStep forbidden{Action::reject, 403, "Forbidden"};

CallStep rejection(int status) { return {Action::reject, status, identity_phrase(status)}; }

// The proto is not signed, so a relay could turn a stream into plain RTP beside its fingerprint.
bool runs_on_tls(const MediaDescription& media) {
  return media.port == 0 || detail::lower_case(media.proto).find("tls") != detail::npos;
}

}  // namespace

struct Call::State {
  CallStep fail() {
    failed = true;
    return {Action::hang_up};
  }

  // The peer will not sign, or cannot take our signature.
  CallStep go_without() {
    if (policy == CallPolicy::mandatory || refusals != 0) return fail();
    unprotected = true;
    return {};
  }

  // As the caller, to a signed INVITE.
  [[nodiscard]] bool awaits_first_answer() const {
    return side == Side::caller && invite.form && !settled;
  }

  [[nodiscard]] bool is_for_this_call(const VerifiedIdentity& signed_by) const {
    const std::string origin = detail::party_of(signed_by.origin);
    return std::ranges::count(local, detail::party_of(signed_by.destination)) != 0 &&
           expected.value_or(origin) == origin &&
           (!peer || (origin == detail::party_of(peer->origin) &&
                      signed_by.certificate == peer->certificate));
  }

  // A refused request changes nothing in a call that is signed both ways. Before that, a refused
  // INVITE is the end, and a refused UPDATE may be tried once more (RFC 8862 §4.3).
  CallStep refuse(const CallStep& step) {
    if (!(peer && ours_accepted) &&
        (++refusals == 2 || (side == Side::callee && !peer && !unprotected && !in_dialog)))
      failed = true;
    return step;
  }

  CallStep on_success(SignedMethod method) {
    ours_accepted = true;
    if (method == SignedMethod::update && awaits_first_answer()) return {};
    const bool is_first = !std::exchange(settled, true);
    // Only the callee's signed request shows that it read our signature, and did not just ignore
    // it.
    return side == Side::caller && method == SignedMethod::invite && is_first && !peer
               ? go_without()
               : CallStep();
  }

  CallStep on_failure(SignedMethod method, int status) {
    // RFC 8862 §4.3, and RFC 3261 §12.2.1.2. A 403 may have any cause.
    const bool about_identity = !identity_phrase(status).empty() && (status != 403 || !settled);
    if (about_identity || status == 408 || status == 481) return fail();
    // Any other leaves the session as it was (RFC 3261 §14.1).
    if (settled || (side == Side::caller && method == SignedMethod::update)) return {};
    settled = true;
    return side == Side::caller ? fail() : go_without();
  }

  struct OwnRequest {
    /// While it is open.
    std::optional<PassportForm> form{};
    bool is_retry = false;
  };

  OwnRequest& own(SignedMethod method) { return method == SignedMethod::invite ? invite : update; }

  Side side;
  CallPolicy policy;
  std::vector<std::string> local{};
  std::optional<std::string> expected{};

  std::optional<VerifiedIdentity> peer{};
  OwnRequest invite{};
  OwnRequest update{};
  /// For a callee: the first INVITE is behind us.
  bool in_dialog = false;
  /// Whether our first signed request has had its answer.
  bool settled = false;
  /// It counts only once the peer has signed too.
  bool ours_accepted = false;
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

Result<Call> Call::create(const CallOptions& options) {
  if (options.local.empty()) return Error{Errc::missing_parameter, "a call needs a local URI"};
  auto state = std::make_unique<State>(State{options.side, options.policy});
  for (const std::string& uri : options.local) {
    const auto identity = canonical_identity(uri);
    if (!identity) return identity.error();
    state->local.push_back(detail::party_of(*identity));
  }
  if (!options.peer.empty()) {
    const auto identity = canonical_identity(options.peer);
    if (!identity) return identity.error();
    state->expected = detail::party_of(*identity);
  }
  return Call(std::move(state));
}

Call::Call(std::unique_ptr<State> state) noexcept : state_(std::move(state)) {}
Call::Call(Call&&) noexcept = default;
Call& Call::operator=(Call&&) noexcept = default;
Call::~Call() = default;

void Call::on_signed_request_sent(SignedMethod method, PassportForm form) {
  state_->own(method).form = form;
  state_->in_dialog = true;
}

CallStep Call::on_response(SignedMethod method, int status) {
  State& call = *state_;
  if (call.failed) return {Action::hang_up};
  if (status < 200) return {};
  State::OwnRequest& request = call.own(method);
  const auto form = std::exchange(request.form, std::nullopt);
  if (!form || status == 401 || status == 407 || status == 422 || status == 491) return {};
  // RFC 8224 §6.1.1.
  request.is_retry = status == 438 && form == PassportForm::compact && !request.is_retry;
  if (request.is_retry) return {Action::retry_full};
  return status < 300 ? call.on_success(method) : call.on_failure(method, status);
}

CallStep Call::on_request(const IdentityVerdict& verdict) {
  State& call = *state_;
  constexpr int use_identity = 428;
  if (call.failed) return verdict.status != 0 ? rejection(verdict.status) : forbidden;
  if (!verdict.verified) {
    const bool is_unsigned =
        verdict.reason == IdentityReason::no_identity || verdict.reason == IdentityReason::not_msec;
    // A peer that has signed, even wrongly, must go on signing.
    if (!is_unsigned || call.peer || call.policy == CallPolicy::mandatory ||
        (call.refusals != 0 && !call.unprotected))
      return call.refuse(rejection(verdict.status != 0 ? verdict.status : use_identity));
    // A caller waits for the answer, as the callee may yet sign.
    if (!call.awaits_first_answer()) call.unprotected = true;
    call.refusals = 0;
    return {};
  }
  const VerifiedIdentity& signed_by = *verdict.verified;
  if (!call.is_for_this_call(signed_by)) return call.refuse(forbidden);
  if (!std::ranges::all_of(signed_by.sdp.media, runs_on_tls))
    return call.refuse({Action::reject, 488, "Not Acceptable Here"});

  if (!call.peer || call.peer->sdp.all_fingerprints != signed_by.sdp.all_fingerprints)
    call.media_verified = false;
  call.peer = signed_by;
  call.refusals = 0;
  if (call.awaits_first_answer()) call.ours_accepted = true;
  return {};
}

CallStep Call::on_dialog_open() {
  State& call = *state_;
  if (call.failed) return {Action::hang_up};
  call.in_dialog = true;
  const bool is_due = call.side == Side::callee && call.peer && !call.settled && !call.update.form;
  return {is_due ? Action::send_update : Action::proceed};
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
