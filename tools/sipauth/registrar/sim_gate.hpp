#pragma once

#include <string>
#include <vector>

#include "cli/values.hpp"
#include "registrar/log.hpp"
#include "registrar/recent_challenges.hpp"
#include "registrar/sqn_ledger.hpp"
#include "registrar/subscribers.hpp"
#include "sipauth/aka_server.hpp"
#include "sipauth/phones.hpp"

namespace sipauth::tool {

/// The half of the Gate that is for SIMs. It stands in for an HSS too.
class SimGate {
 public:
  /// The server takes its realm and the like from `plain`, and its limit on guesses from `phones`.
  SimGate(const std::string& path, const ServerOptions& plain, const AlgorithmList& algorithms,
          const Phones& phones);

  [[nodiscard]] const AkaServer& server() const { return server_; }
  [[nodiscard]] const Subscribers& subscribers() const { return subscribers_; }

  /// The AKA challenges, and among them `for_password`, which has one for each of
  /// Request::algorithms. Fails if the SIM file cannot be written.
  Result<Headers> challenge(const std::string& user, const Request& request, const Verdict& verdict,
                            const Headers& for_password);

  /// Puts what was read from the file anew in use.
  void swap_subscribers(Subscribers& next);
  void wipe_expired() const;
  /// After the last challenge.
  void close();

 private:
  void resynchronize(const std::string& user, const AkaResync& resync);
  Result<Headers> challenge_anew(const std::string& user, const Request& request,
                                 const Verdict& verdict);

  std::vector<AnyAlgorithm> order_;
  AkaServer server_;
  Subscribers subscribers_;
  SqnLedger ledger_;
  RecentChallenges recent_;
  Warning no_sim_;
  Warning no_vector_;
  Warning wrong_auts_;
};

}  // namespace sipauth::tool
