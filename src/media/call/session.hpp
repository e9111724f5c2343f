#pragma once

#include <array>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>

#include "media/call/connections.hpp"
#include "media/call/machine.hpp"

namespace sipauth::detail {

/// What a call's timer runs for.
enum class CallWait : std::uint8_t {
  nothing,
  turn_to_offer,
  signatures,
  media,
  called_off,  ///< For a wait that is over. The application need not cancel it.
};

struct SessionStep {
  /// Without its timer and its verdict.
  media::MediaStep step;
  /// The wait that starts now.
  CallWait starts = CallWait::nothing;
};

/// A call that is given its messages. It joins the signatures, the offers and answers, and the
/// connections. It has no clock and draws no random number, and it can be copied, so that a test
/// can visit every state.
class CallSession {
 public:
  enum class Dialog : std::uint8_t {
    none,
    early,
    acknowledged,  ///< Early, with a PRACK after the answer, so that an UPDATE may carry an offer.
    confirmed,
  };
  /// Our request for an offer from the application.
  enum class Asking : std::uint8_t { free, asked, paused };

  /// All that changes in a dialog, but for the signatures and the connections.
  struct Progress {
    Dialog dialog = Dialog::none;
    OfferAnswer exchange{};
    bool has_negotiated = false;
    /// The last signed offer of each side that was answered.
    std::shared_ptr<const Sdp> we_signed{};
    std::shared_ptr<const Sdp> peer_signed{};
    /// Our INVITE and our UPDATE, where they vouch for no media.
    std::array<OwnRequest, 2> keyless{};
    /// We have said 500 to a second INVITE or UPDATE. That response is not the first one's.
    std::array<bool, 2> owes_500{};
    Asking asking = Asking::free;
    /// Since the last time that no offer was needed.
    int times_asked = 0;
    CallWait wait = CallWait::nothing;

    bool operator==(const Progress&) const = default;
  };

  explicit CallSession(CallMachine signatures) : signatures_(std::move(signatures)) {}
  [[nodiscard]] CallSession fork() const;

  SessionStep on_message(const DialogMessage& message);
  SessionStep on_connected(unsigned id, const media::Certificate& peer);
  SessionStep on_connection(unsigned id, media::ConnectionEvent event);
  SessionStep on_timer();

  /// `unique` is random, and any new tls-id starts with it.
  Result<std::string> offer(std::string_view draft, std::string_view unique) const;
  Result<std::string> answer(std::string_view draft, std::string_view unique) const;

  [[nodiscard]] media::CallState state() const noexcept;
  [[nodiscard]] bool may_send_media() const noexcept;
  [[nodiscard]] CallMachine& signatures() noexcept { return signatures_; }
  [[nodiscard]] const CallMachine& signatures() const noexcept { return signatures_; }
  [[nodiscard]] const Progress& progress() const noexcept { return now_; }
  [[nodiscard]] const Connections& connections() const noexcept { return connections_; }

 private:
  media::CallStep take(const DialogMessage& message);
  std::optional<media::CallStep> refusal_of(const DialogMessage& request);
  void on_request(const DialogMessage& request);
  media::CallStep on_response_received(const DialogMessage& response);
  void on_response_sent(const DialogMessage& response);
  Result<void> complete(const DialogMessage& offer, const Sdp& answer);
  void restart_dialog(bool invite_is_open);

  /// Ends every event: it says what follows from the state that the event has left.
  SessionStep settle(const media::CallStep& reaction = {});
  media::MediaStep::Action ask_for_offer(bool may_ask);
  [[nodiscard]] media::MediaStep::Action offer_needed() const;
  [[nodiscard]] CallWait awaited() const;

  Result<void> check_allowed(const Sdp& sdp) const;
  [[nodiscard]] PeerKeys keys_in(const DialogMessage& offer) const;
  [[nodiscard]] bool is_first_invite(const DialogMessage& message) const;
  [[nodiscard]] bool is_caller() const { return signatures_.side() == media::Side::caller; }
  [[nodiscard]] bool is_pending() const { return signatures_.state() == media::CallState::pending; }

  CallMachine signatures_;
  Progress now_;
  Connections connections_;
  /// A caller's, as it was last sent.
  std::optional<DialogMessage> first_invite_;
  bool has_seen_messages_ = false;
};

}  // namespace sipauth::detail
