#pragma once

#include <cstdint>

#include "sipauth/media/call.hpp"

// The phases of a call under RFC 8862, and the moves between them.
namespace sipauth::detail {

enum class CallPhase : std::uint8_t {
  // There is no dialog.
  idle,             ///< A caller that has sent nothing signed.
  idle_plain,       ///< The same, once it has stopped waiting for signatures.
  awaiting_invite,  ///< A callee.
  between_invites,  ///< The first INVITE must be sent again, and its early dialog has ended.
  between_plain,    ///< The same, once we have stopped waiting for signatures.

  // Our signed first INVITE has no final response yet.
  inviting,
  early_signed,  ///< The callee has signed, which shows that it read our signature (§4.4).
  early_plain,   ///< We have stopped waiting for that.

  // Any other dialog.
  open,
  we_signed,  ///< A signed request of ours has had a 2xx.
  peer_signed,
  both_signed,

  // The policy has let the dialog go on unprotected. The missing signatures may still come.
  plain,
  plain_we_signed,
  plain_peer_signed,
  plain_given_up,  ///< The peer has signed, but did not take the UPDATE that we owed it.

  failed,
};

enum class CallEvent : std::uint8_t {
  invite_sent,
  bare_invite_sent,  ///< A first INVITE that vouches for no media.
  dialog_seen,       ///< Something has happened that only can in a dialog.
  may_sign_now,      ///< The same, for a callee that has no UPDATE open.

  signature_promised,  ///< The first INVITE's 2xx is not the callee's last word.
  invite_accepted,
  unsigned_invite_accepted,
  invite_to_repeat,
  invite_declined,
  early_dialog_terminated,  ///< 199, after which the INVITE stays open (RFC 6228).
  bare_invite_lost_dialog,  ///< 199 or a failure, to a first INVITE without SDP.
  update_accepted,
  update_forbidden,  ///< 403, which may be a stale Date or anything else.
  callees_update_declined,

  request_signed,
  request_unsigned,  ///< And accepted.
  request_refused,

  timed_out,
  broken,  ///< What no call outlives.
};

enum class CallEffect : std::uint8_t {
  none,
  send_update,
  forget_dialog,
  ask_policy,  ///< The move gives up protection. If that is not allowed, the call fails instead.
};

struct CallMove {
  CallPhase to;
  CallEffect effect = CallEffect::none;
};

CallMove next_move(CallPhase from, CallEvent event) noexcept;

/// What a user sees of the phase. Whether the media is verified is no part of it.
media::CallState outward_state(CallPhase phase) noexcept;

}  // namespace sipauth::detail
