#pragma once

#include <cstdint>
#include <memory>
#include <optional>

#include "media/sdp/transport.hpp"
#include "sipauth/media/verifier.hpp"

// Which SDP of a dialog is an offer, and which its answer (RFC 3261 §13.2.1, RFC 3262 §5,
// RFC 3311 §5).
namespace sipauth::detail {

enum class DialogMethod : std::uint8_t { invite, update, ack, prack, other };
enum class Sender : std::uint8_t { us, peer };

struct DialogMessage {
  Sender sender = Sender::us;
  DialogMethod method = DialogMethod::other;
  /// 0 for a request.
  int status = 0;
  std::shared_ptr<const Sdp> sdp{};
  bool is_unreadable = false;
  /// Of our INVITE or UPDATE, if it is signed.
  std::optional<media::PassportForm> form{};
  /// Of the peer's INVITE or UPDATE.
  std::shared_ptr<const media::IdentityVerdict> verdict{};
  /// Its Supported header has from-change (RFC 4916 §4.1).
  bool has_from_change = false;

  [[nodiscard]] bool is_signed() const { return form || (verdict && verdict->verified); }
  /// Who sent the request of its transaction.
  [[nodiscard]] Sender requester() const {
    return (status == 0) == (sender == Sender::us) ? Sender::us : Sender::peer;
  }

  bool operator==(const DialogMessage&) const = default;
};

class OfferAnswer {
 public:
  struct Outcome {
    /// The offer that the message has answered.
    std::optional<DialogMessage> answered{};
    /// It makes a second offer, or lacks the answer that it had to bring.
    bool is_out_of_order = false;
  };

  /// SDP that is neither an offer nor an answer, such as a 183's again in the 200, is passed over.
  Outcome note(const DialogMessage& message);

  /// The offer that waits for its answer.
  [[nodiscard]] const std::optional<DialogMessage>& offer() const { return offer_; }
  /// Who has sent an INVITE without SDP, and waits for the offer.
  [[nodiscard]] std::optional<Sender> asker() const { return asker_; }
  [[nodiscard]] bool is_idle() const { return !offer_ && !asker_; }
  /// Whether the exchange under way belongs to such a request.
  [[nodiscard]] bool is_in(Sender requester, DialogMethod method) const;

  bool operator==(const OfferAnswer&) const = default;

 private:
  Outcome note_request(const DialogMessage& request);
  Outcome note_response(const DialogMessage& response);

  std::optional<DialogMessage> offer_;
  std::optional<Sender> asker_;
};

}  // namespace sipauth::detail
