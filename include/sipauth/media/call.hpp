#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "sipauth/media/binding.hpp"
#include "sipauth/media/step.hpp"
#include "sipauth/media/verifier.hpp"

namespace sipauth::media {

enum class Side : std::uint8_t { caller, callee };

/// What to do if the peer does not sign (RFC 8862 §4.4). A bad signature is refused under both.
enum class CallPolicy : std::uint8_t { mandatory, opportunistic };

struct CallOptions {
  Side side = Side::caller;
  CallPolicy policy = CallPolicy::mandatory;
  /// Our URIs, and those whose calls are forwarded to us. A request signed for any other is
  /// refused.
  std::vector<std::string> local{};
  /// The URI that we call. Left empty, anyone may answer: show the user who did.
  std::string peer{};
};

enum class CallState : std::uint8_t {
  pending,
  signed_both_ways,  ///< Both have signed, but a connection is yet to be verified or lacks consent.
  /// Only now may a user interface say so, and it should say with whom: see Call::peer(). With a
  /// peer whose trust is `anonymous`, the call is confidential with nobody in particular, since
  /// anyone on the path could have signed (RFC 8862 §4.2).
  confidential,
  unprotected,  ///< The peer does not sign, and the policy allows that.
  failed,       ///< Final. Send no media, and end the call.
};

/// The enumerator's name. It is stable, static and ends in NUL.
SIPAUTH_API std::string_view name(CallState state) noexcept;

/// The requests that carry our SDP. One of each may be open at a time.
enum class SignedMethod : std::uint8_t { invite, update };

/// What the signature events of a Call say.
struct CallStep {
  enum class Action : std::uint8_t {
    proceed,
    reject,       ///< Answer the request with `status` and `phrase`. Then look at the state.
    send_update,  ///< Send a signed UPDATE with our SDP.
    retry_full,   ///< Send the signed request again, in the full form.
    hang_up,
  };

  Action action = Action::proceed;
  int status = 0;
  /// Static, and ends in NUL.
  std::string_view phrase{""};
};

/// The signatures and the media connections of one dialog (RFC 8862 §4.3, §7, RFC 8842). It does no
/// I/O: tell it what happens, and do what it says. A callee that has refused an INVITE takes a new
/// Call for the next. One that was moved from may only be assigned to or destroyed.
class SIPAUTH_API Call {
 public:
  static Result<Call> create(const CallOptions& options);
  Call(Call&& other) noexcept;
  Call& operator=(Call&& other) noexcept;
  ~Call();

  /// For a response with another To tag: a Call that has sent the same first INVITE, and has seen
  /// nothing else.
  [[nodiscard]] Call fork() const;

  /// Our whole SDP, with the `a=setup`, `a=tls-id` and `a=connection` lines that keep each
  /// connection, or replace it where that is needed. It fails while an offer is open, and for SDP
  /// that the call may not use.
  Result<std::string> offer(std::string_view sdp) const;
  /// The same, to answer the peer's open offer. It fails if the SDP does not fit that.
  Result<std::string> answer(std::string_view sdp) const;

  /// Each message of the dialog, once and in order, as it is sent. `form` says that an INVITE or
  /// UPDATE is signed, and how.
  [[nodiscard]] MediaStep on_sent(const CallMessage& message,
                                  std::optional<PassportForm> form = std::nullopt);
  /// The same for those that come. You may still refuse a request after `proceed`.
  [[nodiscard]] MediaStep on_received(const CallMessage& message, const Verifier& verifier);
  /// A connection's handshake is done, and `peer` is Binding::peer_certificate(). One that does not
  /// match ends the call.
  [[nodiscard]] MediaStep on_connected(unsigned id, const Certificate& peer);
  [[nodiscard]] MediaStep on_connection(unsigned id, ConnectionEvent event);
  /// The time that a step named has passed. To give up sooner, call it sooner.
  [[nodiscard]] MediaStep on_timer();

  [[nodiscard]] CallState state() const noexcept;
  /// When confidential or unprotected, and every connection may. A step says it for each.
  [[nodiscard]] bool may_send_media() const noexcept;
  /// From the peer's last offer that was accepted, if it was signed.
  [[nodiscard]] const std::optional<VerifiedIdentity>& peer() const noexcept;

  // The signature events, which are an alternative to those above. They show the Call no SDP but
  // the peer's signed offers, so the application must check all other SDP, and decide on its
  // connections, by itself.

  /// Call it for each request, also one that is sent again. A caller's INVITE is taken for the
  /// first of the call, unless something has shown that there is a dialog.
  void on_signed_request_sent(SignedMethod method, PassportForm form);
  /// A response to that, or any response to a caller's first INVITE if that had no SDP. After 401,
  /// 407, 422 or 491, or a 500 to an UPDATE, send the request again as SIP has it. A 199 or a
  /// failure of the first INVITE ends its early dialog: a call that goes on is then `pending` and
  /// has no peer(), so close that dialog's media. SDP in a response or an ACK is not signed: never
  /// bind to its fingerprints.
  [[nodiscard]] CallStep on_response(SignedMethod method, int status);
  /// The peer's INVITE or UPDATE with SDP. Call it last, when nothing else stands in the way of
  /// accepting it. Once the peer has signed, its identity and certificate must stay the same.
  /// The verdict on a signed request without SDP leaves peer() as it was, which may be empty.
  [[nodiscard]] CallStep on_request(const IdentityVerdict& verdict);
  /// As the callee, we have answered the PRACK or, failing that, sent the 2xx. Where there is a
  /// PRACK, hold the 2xx until the UPDATE has succeeded: a caller takes it for our last word.
  /// As the caller, our INVITE without SDP has opened a dialog.
  [[nodiscard]] CallStep on_dialog_open();
  /// The state of the media connection that has peer()'s fingerprints, or the worst of several.
  /// Call it again after each request that leaves the call `signed_both_ways`.
  [[nodiscard]] CallStep on_media(BindingState state);
  /// ICE consent has lapsed or was withdrawn, or DTLS was closed (RFC 7675 §5).
  [[nodiscard]] CallStep on_consent_lost();
  /// Stops waiting for signatures, and applies the policy: a call that is `pending` fails, or goes
  /// on `unprotected`. In any other state it changes nothing, so the timer need not be cancelled.
  [[nodiscard]] CallStep on_timeout();

 private:
  struct State;
  explicit Call(std::unique_ptr<State> state) noexcept;

  std::unique_ptr<State> state_;
};

}  // namespace sipauth::media
