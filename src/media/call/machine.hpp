#pragma once

#include <optional>
#include <string>
#include <vector>

#include "media/call/own_request.hpp"
#include "media/call/phases.hpp"

namespace sipauth::detail {

/// Who has signed in a call. It turns SIP's messages into events, and makes their moves. It can
/// be copied, so that a test can visit every state.
class CallMachine {
 public:
  /// All that changes in a call, but for the peer's identity.
  struct Progress {
    CallPhase phase = CallPhase::idle;
    // Those with signed SDP.
    OwnRequest invite{};
    OwnRequest update{};
    /// The peer's last request was refused, and it has one more try (RFC 8862 §4.3).
    bool peer_was_refused = false;
    /// Against the fingerprints that the peer signed last.
    bool media_verified = false;

    bool operator==(const Progress&) const = default;
  };

  static Result<CallMachine> create(const media::CallOptions& options);
  /// As it was when its first INVITE had just been sent.
  [[nodiscard]] CallMachine fork() const;

  void on_bare_invite_sent();
  void on_signed_request_sent(media::SignedMethod method, media::PassportForm form);
  media::CallStep on_response(media::SignedMethod method, int status);
  media::CallStep on_request(const media::IdentityVerdict& verdict);
  /// The two halves of on_request: why the request must be refused, and that its offer now counts.
  std::optional<media::CallStep> screen(const media::IdentityVerdict& verdict, bool has_sdp);
  media::CallStep accept(const media::IdentityVerdict& verdict);
  /// Stops waiting for a peer that has signed nothing, where that fails no call.
  void go_without_if_allowed();
  media::CallStep on_dialog_open();
  media::CallStep on_media(media::BindingState state);
  /// The one place where the phase changes.
  media::CallStep on(CallEvent event);

  [[nodiscard]] media::CallState state() const noexcept;
  [[nodiscard]] const std::optional<media::VerifiedIdentity>& peer() const noexcept {
    return peer_;
  }
  /// From the peer's last good signature, which may have been on a request without SDP.
  [[nodiscard]] const std::optional<media::VerifiedIdentity>& signer() const noexcept {
    return signer_;
  }
  [[nodiscard]] media::Side side() const noexcept { return side_; }
  [[nodiscard]] media::CallPolicy policy() const noexcept { return policy_; }
  [[nodiscard]] bool may_go_without() const;
  [[nodiscard]] bool has_given_up() const { return now_.phase == CallPhase::plain_given_up; }
  [[nodiscard]] const Progress& progress() const noexcept { return now_; }

 private:
  media::CallStep on_response_to_bare_invite(int status);
  OwnRequest& own(media::SignedMethod method);
  [[nodiscard]] CallEvent outcome_of(media::SignedMethod method, Reply reply, int status) const;
  [[nodiscard]] bool is_between_invites() const;
  [[nodiscard]] bool is_for_this_call(const media::VerifiedIdentity& signed_by) const;
  [[nodiscard]] std::optional<media::CallStep> objection_to(const media::IdentityVerdict& verdict,
                                                            bool has_sdp) const;

  media::Side side_{};
  media::CallPolicy policy_{};
  std::vector<std::string> local_;
  std::optional<std::string> expected_;

  Progress now_;
  /// Where a fork starts.
  Progress start_;
  std::optional<media::VerifiedIdentity> peer_;
  std::optional<media::VerifiedIdentity> signer_;
};

}  // namespace sipauth::detail
