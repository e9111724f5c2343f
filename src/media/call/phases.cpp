#include "media/call/phases.hpp"

#include <array>

namespace sipauth::detail {
namespace {

class PhaseSet {
 public:
  template <typename... Phases>
  constexpr PhaseSet(Phases... phases) : bits_((bit(phases) | ...)) {}

  [[nodiscard]] constexpr bool has(CallPhase phase) const { return (bits_ & bit(phase)) != 0; }

 private:
  static constexpr unsigned bit(CallPhase phase) { return 1U << static_cast<unsigned>(phase); }

  unsigned bits_;
};

struct MoveRow {
  CallEvent event;
  PhaseSet from;
  CallMove move;
};

// An event without a row changes nothing. So a later request that is declined leaves the session
// as it was (RFC 3261 §14.1, RFC 3311 §5.3).
constexpr auto call_moves = [] {
  using enum CallPhase;
  using enum CallEvent;
  using enum CallEffect;
  return std::to_array<MoveRow>({
      // An INVITE is the first only if nothing has shown that there is a dialog.
      {invite_sent, {idle, between_invites}, {inviting}},
      {invite_sent, {idle_plain, between_plain}, {early_plain}},
      {bare_invite_sent, {between_invites}, {idle}},
      {bare_invite_sent, {between_plain}, {idle_plain}},
      {invite_sent, {awaiting_invite}, {open}},
      {dialog_seen, {idle, awaiting_invite}, {open}},
      {dialog_seen, {idle_plain}, {plain}},
      {unsigned_invite_accepted, {idle, awaiting_invite}, {open}},
      {unsigned_invite_accepted, {idle_plain, between_plain}, {plain}},

      // Any failure of the first INVITE ends its early dialog (RFC 3261 §12.3).
      {invite_to_repeat, {inviting, early_signed, early_plain}, {between_invites}},
      {invite_declined, {inviting, early_signed, early_plain}, {failed}},
      {early_dialog_terminated, {inviting, early_signed, early_plain}, {inviting, forget_dialog}},
      {bare_invite_lost_dialog,
       {idle_plain, open, we_signed, peer_signed, both_signed, plain, plain_we_signed,
        plain_peer_signed, plain_given_up},
       {idle, forget_dialog}},
      // Its 2xx is the callee's last word (RFC 8862 §4.4), unless it says otherwise.
      {signature_promised, {inviting}, {open}},
      {invite_accepted, {early_signed}, {both_signed}},
      {invite_accepted, {inviting}, {plain_we_signed, ask_policy}},
      {invite_accepted, {early_plain}, {plain_we_signed}},
      {unsigned_invite_accepted, {between_invites}, {plain, ask_policy}},

      // Our signature, in a dialog (§4.3).
      {may_sign_now, {awaiting_invite}, {open}},
      {may_sign_now, {peer_signed}, {peer_signed, send_update}},
      {may_sign_now, {plain_peer_signed}, {plain_peer_signed, send_update}},
      {invite_accepted, {open}, {we_signed}},
      {update_accepted, {open}, {we_signed}},
      {invite_accepted, {plain}, {plain_we_signed}},
      {update_accepted, {plain}, {plain_we_signed}},
      {invite_accepted, {peer_signed, plain_peer_signed, plain_given_up}, {both_signed}},
      {update_accepted, {peer_signed, plain_peer_signed, plain_given_up}, {both_signed}},
      {update_forbidden, {open, peer_signed}, {failed}},
      {callees_update_declined, {open}, {plain, ask_policy}},
      {callees_update_declined, {peer_signed}, {plain_given_up, ask_policy}},
      {callees_update_declined, {plain_peer_signed}, {plain_given_up}},

      // The peer's signature. A caller that is still inviting waits, as the callee may yet sign.
      {request_signed, {inviting, early_plain}, {early_signed}},
      {request_signed, {idle, awaiting_invite, open}, {peer_signed}},
      {request_signed, {we_signed, plain_we_signed}, {both_signed}},
      {request_signed, {idle_plain, plain}, {plain_peer_signed}},
      {request_unsigned, {idle, awaiting_invite, open}, {plain, ask_policy}},
      {request_unsigned, {we_signed}, {plain_we_signed, ask_policy}},
      {request_unsigned, {idle_plain}, {plain}},
      {request_refused, {awaiting_invite}, {failed}},
      {request_refused, {idle}, {open}},
      {request_refused, {idle_plain}, {plain}},

      {timed_out, {idle}, {idle_plain, ask_policy}},
      {timed_out, {awaiting_invite, open}, {plain, ask_policy}},
      {timed_out, {inviting}, {early_plain, ask_policy}},
      {timed_out, {we_signed}, {plain_we_signed, ask_policy}},
      {timed_out, {peer_signed}, {plain_given_up, ask_policy}},
      {timed_out, {between_invites}, {between_plain, ask_policy}},
  });
}();

}  // namespace

CallMove next_move(CallPhase from, CallEvent event) noexcept {
  if (event == CallEvent::broken) return {CallPhase::failed};
  for (const MoveRow& row : call_moves) {
    if (row.event == event && row.from.has(from)) return row.move;
  }
  return {from};
}

media::CallState outward_state(CallPhase phase) noexcept {
  using enum CallPhase;
  if (phase == failed) return media::CallState::failed;
  if (PhaseSet(early_signed, both_signed).has(phase)) return media::CallState::signed_both_ways;
  const PhaseSet unprotected(idle_plain, between_plain, early_plain, plain, plain_we_signed,
                             plain_peer_signed, plain_given_up);
  return unprotected.has(phase) ? media::CallState::unprotected : media::CallState::pending;
}

}  // namespace sipauth::detail
