#pragma once

#include <optional>
#include <string>
#include <vector>

#include "media/call/phases.hpp"

namespace sipauth::detail {

/// What is behind media::Call. It turns SIP's messages into events, and makes their moves. It can
/// be copied, so that a test can visit every state.
class CallMachine {
 public:
  /// A signed request of ours.
  struct OwnRequest {
    enum class Stage : std::uint8_t {
      closed,
      open_full,
      open_compact,
      /// A caller has had no INVITE signed or accepted. If one is open, it is the first, and has no
      /// SDP.
      bare,
    };

    Stage stage = Stage::closed;
    bool is_retry = false;

    bool operator==(const OwnRequest&) const = default;
  };

  /// All that changes in a call, but for the peer's identity.
  struct Progress {
    CallPhase phase = CallPhase::idle;
    OwnRequest invite{};
    OwnRequest update{};
    /// The peer's last request was refused, and it has one more try (RFC 8862 §4.3).
    bool peer_was_refused = false;
    /// Against the fingerprints that the peer signed last.
    bool media_verified = false;

    bool operator==(const Progress&) const = default;
  };

  static Result<CallMachine> create(const media::CallOptions& options);

  void on_signed_request_sent(media::SignedMethod method, media::PassportForm form);
  media::CallStep on_response(media::SignedMethod method, int status);
  media::CallStep on_request(const media::IdentityVerdict& verdict);
  media::CallStep on_dialog_open();
  media::CallStep on_media(media::BindingState state);
  /// The one place where the phase changes.
  media::CallStep on(CallEvent event);

  [[nodiscard]] media::CallState state() const noexcept;
  [[nodiscard]] const std::optional<media::VerifiedIdentity>& peer() const noexcept {
    return peer_;
  }
  [[nodiscard]] const Progress& progress() const noexcept { return now_; }

 private:
  media::CallStep on_response_to_bare_invite(int status);
  OwnRequest& own(media::SignedMethod method);
  [[nodiscard]] CallEvent outcome_of(media::SignedMethod method, int status) const;
  [[nodiscard]] bool may_go_without() const;
  [[nodiscard]] bool is_for_this_call(const media::VerifiedIdentity& signed_by) const;
  [[nodiscard]] std::optional<media::CallStep> objection_to(
      const media::IdentityVerdict& verdict) const;

  media::Side side_{};
  media::CallPolicy policy_{};
  std::vector<std::string> local_;
  std::optional<std::string> expected_;

  Progress now_;
  std::optional<media::VerifiedIdentity> peer_;
};

}  // namespace sipauth::detail
