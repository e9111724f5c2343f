#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string_view>
#include <vector>

#include "sipauth/media/verifier.hpp"

// What a Call is told, and what it says in return.
namespace sipauth::media {

/// A request or a response of a call's dialog, in the caller's memory.
struct CallMessage {
  /// Of a response, the method that it answers.
  std::string_view method{};
  /// 0 for a request.
  int status = 0;
  /// All of them, or at least From, To, Date, Content-Type, Identity and Supported. Of a message
  /// that we send, only Content-Type is read.
  std::span<const HeaderView> headers{};
  std::string_view body{};
};

enum class ConnectionEvent : std::uint8_t {
  consent_lost,      ///< ICE consent has lapsed or was withdrawn (RFC 7675 §5).
  consent_regained,  ///< ICE has a path. After a loss, that counts once ICE has been restarted.
  closed,            ///< The peer has closed it, or it has broken after its handshake.
  failed,            ///< Its handshake has failed, which ends the call.
};

/// What to do with one media connection.
struct ConnectionStep {
  enum class Action : std::uint8_t {
    keep,
    open,        ///< Make a new TLS or DTLS connection in `role`, bound to `fingerprints`.
    open_plain,  ///< The streams have neither. Only a call that is `unprotected` has these.
    close,       ///< Drop the connection and its keys.
  };

  Action action = Action::keep;
  /// No other connection of the step has it. It may come back after the step that closes it.
  unsigned id = 0;
  /// The media descriptions that run on it, counted from 0. A BUNDLE group's tagged one is first.
  std::vector<std::size_t> streams{};
  /// Ours: active for the client, and passive for the server.
  Setup role = Setup::active;
  /// The peer's. Unless the call is `unprotected`, it has signed them.
  Fingerprints fingerprints{};
  /// Whether to send and play its media, until the next step.
  bool may_send = false;
};

/// Deal with `connections` and `timer` first, and then with `action`.
struct MediaStep {
  enum class Action : std::uint8_t {
    proceed,
    reject,       ///< Answer the request with `status` and `phrase`.
    send_update,  ///< Send a signed UPDATE, or after the 2xx a re-INVITE, with Call::offer's SDP.
    retry_full,   ///< Send the request again, signed in the full form.
    hang_up,
    reconnect,  ///< Restart ICE, or without ICE take new ports. Then do as for `send_update`.
  };

  Action action = Action::proceed;
  int status = 0;
  /// Static, and ends in NUL.
  std::string_view phrase{""};
  /// Those to close, and then all that are in use. A stream that is on none has no media.
  std::vector<ConnectionStep> connections{};
  /// Call on_timer after this time. It replaces any earlier timer, and none has to be cancelled.
  std::optional<std::chrono::milliseconds> timer{};
  /// The callee must not yet accept the first INVITE: a caller may take the 2xx for its last word.
  bool hold_2xx = false;
  /// On the peer's INVITE or UPDATE, for a log or for the user.
  std::optional<IdentityVerdict> verdict{};
};

}  // namespace sipauth::media
