#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "digest/client/attempt.hpp"
#include "digest/client/selector.hpp"

namespace sipauth::detail {

/// What an Exchange holds.
class ExchangeState {
 public:
  ExchangeState(std::shared_ptr<ClientState> client, ExchangeOptions options, Line line)
      : client_(std::move(client)), options_(std::move(options)), line_(line) {}

  Result<Headers> authorize(const OutgoingRequest& request);
  Step on_response(const Response& response);
  Step resume();
  [[nodiscard]] std::span<const Attempt> attempts() const { return attempts_; }

 private:
  enum class Phase : std::uint8_t {
    /// Nothing has been sent through this exchange.
    unused,
    /// A try is on its way.
    waiting,
    /// That try was challenged, or its cached credentials may have failed it. Whether another can
    /// follow, last_ says.
    challenged,
    /// It had another final response. A further try is a new request, such as a refresh.
    finished,
    /// The exchange is for an ACK or CANCEL, which cannot be sent again (RFC 3261 §22.1).
    unanswerable,
  };
  enum class Event : std::uint8_t { sent, sent_ack_or_cancel, challenged, finished };

  /// Realms that one request answers.
  static constexpr std::size_t most_attempts = 64;

  /// The only place where the phase changes.
  void on(Event event);
  Attempt* attempt_for(HeaderKind kind, std::string_view realm);
  /// The account that this realm asks for at the present destination, or null.
  [[nodiscard]] std::shared_ptr<const HeldAccount> account_for(std::string_view realm) const;

  // Making credentials.
  void clear_attempts();
  void start_request();
  void drop_what_may_not_follow();
  Result<Header> answer(Attempt& attempt, const OutgoingRequest& request);
  Result<void> add_empty_credentials(const OutgoingRequest& request, Headers& headers);

  // Learning from a response.
  void withdraw(Attempt& attempt);
  [[nodiscard]] bool sent_ahead() const;
  void withdraw_all_sent_ahead();
  void withdraw_superseded(const RealmOffers& offers);
  void judge_attempts();
  void update_cache(bool suspect);
  Step on_success(const Response& response, bool is_first);

  // Deciding on a retry. The client's lock is let go while a SIM is asked.
  Step on_challenge(const Response& response, ClientState::Lock& lock);
  Step on_nothing_to_answer(const Error& obstacle);
  Step consider_offers(Attempt::Event taken_up, ClientState::Lock& lock);
  Step take_up(const RealmOffers& offers, Attempt::Event taken_up, ClientState::Lock& lock);
  Step start_over();

  std::shared_ptr<ClientState> client_;
  ExchangeOptions options_;
  /// As Line.
  std::optional<std::string> line_;
  Phase phase_ = Phase::unused;
  Destination destination_;
  std::vector<Attempt> attempts_;
  /// Of the last try of an INVITE, for its ACK.
  Headers sent_;
  std::vector<std::shared_ptr<const HeldAccount>> sent_accounts_;
  /// Of the last 401 or 407, until they lead to a retry.
  std::vector<RealmOffers> offers_;
  Step last_;
  int retries_ = 0;
  /// Whether a try has carried cached credentials since the request started, or started over.
  bool drew_on_cache_ = false;
  std::uint64_t accounts_version_ = 0;
};

}  // namespace sipauth::detail
