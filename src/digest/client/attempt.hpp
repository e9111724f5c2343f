#pragma once

#include <cstdint>
#include <optional>

#include "digest/client/client_state.hpp"
#include "digest/client/selector.hpp"

namespace sipauth::detail {

/// How one request fares with one header kind and realm.
class Attempt {
 public:
  enum class Stage : std::uint8_t {
    /// Nothing is sent until the realm's next challenge is taken up.
    idle,
    /// The nonce is from an earlier request.
    ahead,
    /// A challenge to this request waits for its answer.
    due,
    /// The same, but it has waited for the user, so its nonce may have run out.
    overdue,
    /// The first use of a fresh nonce is on its way. Only here does a refusal accuse the password.
    first_answer,
    /// A proxy turned that try back, so the server has probably yet to see the nonce.
    held_up,
    /// The answer's nonce is old, or has been used before.
    worn,
    /// The account was refused, and is not sent again (RFC 3261 §22.1).
    refused,
    /// The realm has had all its retries.
    exhausted,
  };

  enum class Event : std::uint8_t {
    taken_from_cache,
    taken_up,
    taken_up_late,
    sent,
    /// Sent, but another request has used the nonce.
    sent_second,
    /// Only proxies challenged the try, and these credentials are for the server behind them.
    turned_back,
    /// Others challenged the try, so these credentials may have been taken.
    passed,
    set_aside,
    refused,
    exhausted,
  };

  /// What a try's credentials had beside the session's nonce and Request-URI.
  struct Sent {
    std::optional<Qop> qop;
    NonceCount nonce_count;
  };

  [[nodiscard]] Stage stage() const { return stage_; }
  /// The only place where the stage changes.
  void on(Event event);

  /// Whether the next try has credentials for it.
  [[nodiscard]] bool is_carried() const;
  /// Whether the realm has challenged, and the answer has not been sent yet.
  [[nodiscard]] bool is_due() const { return stage_ == Stage::due || stage_ == Stage::overdue; }

  /// Goes on with a new challenge from the realm.
  void take_up(Session&& next, Event event);
  /// Notes what a try carries, and counts the use of its nonce.
  void record(const Sent& credentials);
  /// The realm has challenged an answer to its own challenge. Decides whether it gets another.
  void judge(const RealmOffers& offers, const ClientPolicy& policy, const ClientChoices& choices);
  /// Whether the nonce that was answered is no longer on offer.
  [[nodiscard]] bool nonce_changed(const RealmOffers& offers) const;

  Session session{};
  /// What the last try carried.
  std::optional<Sent> sent{};

 private:
  [[nodiscard]] bool has_excuse(const RealmOffers& offers) const;

  Stage stage_ = Stage::idle;
  /// How often this request has answered the nonce since it was challenged with it.
  std::uint32_t own_uses_ = 0;
  // The retries spent, by their cause.
  int stale_retries_ = 0;
  int excused_retries_ = 0;
  int other_form_retries_ = 0;
  int new_nonce_retries_ = 0;
  int resynchronizations_ = 0;
};

}  // namespace sipauth::detail
