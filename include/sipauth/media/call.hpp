#pragma once

#include <cstdint>
#include <memory>
#include <optional>

#include "sipauth/media/binding.hpp"
#include "sipauth/media/verifier.hpp"

namespace sipauth::media {

enum class Side : std::uint8_t { caller, callee };

/// What to do if the peer does not sign (RFC 8862 §4.4). A bad signature ends a call under both.
enum class CallPolicy : std::uint8_t { mandatory, opportunistic };

struct CallOptions {
  Side side = Side::caller;
  CallPolicy policy = CallPolicy::mandatory;
  /// Ourselves. A request that was signed for anyone else is refused.
  Identity local{};
  /// Whom we call. Left out, anyone may answer: show the user who did.
  std::optional<Identity> peer{};
};

enum class CallState : std::uint8_t {
  pending,
  signed_both_ways,  ///< The keys count as exchanged. The media connection is yet to be verified.
  confidential,      ///< Only now may a user interface say so.
  unprotected,       ///< The peer does not sign, and the policy allows that.
  failed,            ///< Final. Send no media, and end the call.
};

/// The enumerator's name. It is stable, static and ends in NUL.
SIPAUTH_API std::string_view name(CallState state) noexcept;

struct CallStep {
  enum class Action : std::uint8_t {
    proceed,
    reject,       ///< Answer the request with `status`. Then look at the state.
    send_update,  ///< Send a signed UPDATE with our SDP.
    retry_full,   ///< Send the signed request again, in the full form.
    hang_up,
  };

  Action action = Action::proceed;
  int status = 0;
};

/// Connected identity for one dialog (RFC 8862 §4.3, §7). It does no I/O: tell it what happens,
/// and do what it says. One that was moved from may only be assigned to or destroyed.
class SIPAUTH_API Call {
 public:
  explicit Call(CallOptions options);
  Call(Call&& other) noexcept;
  Call& operator=(Call&& other) noexcept;
  ~Call();

  /// We sent a signed INVITE or UPDATE.
  void on_signed_request_sent(PassportForm form);
  /// A response to that. After 401, 407, 422 or 491, send it again as SIP has it.
  [[nodiscard]] CallStep on_response(int status);
  /// The peer's INVITE, or any later request of its that has SDP.
  [[nodiscard]] CallStep on_request(const IdentityVerdict& verdict);
  /// As the callee, we have answered the PRACK for our reliable provisional response.
  [[nodiscard]] CallStep on_prack();
  /// The state of the media connection that has peer()'s fingerprints, or the worst of several.
  [[nodiscard]] CallStep on_media(BindingState state);
  /// ICE consent has lapsed or was withdrawn (RFC 7675).
  [[nodiscard]] CallStep on_consent_lost();

  [[nodiscard]] CallState state() const noexcept;
  /// When confidential or unprotected.
  [[nodiscard]] bool may_send_media() const noexcept;
  /// From the peer's last request that was accepted, if it was signed.
  [[nodiscard]] const std::optional<VerifiedIdentity>& peer() const noexcept;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace sipauth::media
