#pragma once

#include <memory>
#include <string>
#include <vector>

#include "digest/client/attempt.hpp"
#include "digest/client/selector.hpp"

namespace sipauth::detail {

/// What an Exchange holds.
class ExchangeState {
 public:
  ExchangeState(std::shared_ptr<ClientState> client, ExchangeOptions options)
      : client_(std::move(client)), options_(std::move(options)) {}

  Result<Headers> authorize(const OutgoingRequest& request);
  Step on_response(const Response& response);
  Step resume();

 private:
  /// Realms that one request answers.
  static constexpr std::size_t most_attempts = 64;

  Attempt* attempt_for(HeaderKind kind, std::string_view realm);
  void take_up_sessions();
  Result<Header> answer(Attempt& attempt, const OutgoingRequest& request);
  Result<void> add_empty_credentials(const OutgoingRequest& request, Headers& headers);

  Step on_challenge(const Response& response);
  Step consider_offers();
  Outcome take_up(const RealmOffers& offers);
  Outcome count_retry(Attempt& attempt, Session& next) const;

  std::shared_ptr<ClientState> client_;
  ExchangeOptions options_;
  std::string peer_;
  std::vector<Attempt> attempts_;
  /// Of the last try, for its ACK.
  Headers sent_;
  std::vector<std::shared_ptr<const Account>> sent_accounts_;
  /// Of the last 401 or 407, until they lead to a retry.
  std::vector<RealmOffers> offers_;
  Step last_;
  bool awaiting_response_ = true;
  bool has_request_ = false;
  bool can_retry_ = true;
  int retries_ = 0;
  std::uint64_t accounts_version_ = 0;
};

}  // namespace sipauth::detail
