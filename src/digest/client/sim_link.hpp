#pragma once

#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <utility>

#include "sipauth/aka.hpp"
#include "sipauth/answer.hpp"

// All that the client knows of AKA. It reaches digest/aka only through these pointers, which
// Client::add_sim_account sets, so a program that never calls that links none of it.
namespace sipauth::detail {

/// A challenge as the client holds it. With AKA, `algorithm` is that of the digest.
struct Offered : Challenge {
  Offered() = default;
  Offered(Challenge&& challenge, std::optional<AkaAlgorithm> aka_algorithm)
      : Challenge(std::move(challenge)), aka(aka_algorithm) {}

  std::optional<AkaAlgorithm> aka{};
};

/// Reads any challenge, one for AKA too.
using AkaReader = Result<Offered> (*)(std::string_view value);

/// How a SIM has a challenge answered.
struct SimAnswer {
  Password password;
  /// What the credentials end in: the algorithm, and perhaps auts.
  std::string parameters;
  /// None if the SIM refused the sequence number. The password is then empty.
  std::optional<AkaKeys> keys;
};

/// An account's SIM. Threads may share it.
class SimLink {
 public:
  SimLink() = default;
  SimLink(const SimLink&) = delete;
  SimLink& operator=(const SimLink&) = delete;
  virtual ~SimLink() = default;

  [[nodiscard]] virtual bool allows(AkaAlgorithm algorithm, const ClientPolicy& policy) const = 0;
  /// Null if the challenge is not from the SIM's network. It may take seconds and call the client,
  /// so the client's lock must not be held.
  virtual Result<std::shared_ptr<const SimAnswer>> ask(AkaAlgorithm algorithm,
                                                       std::string_view nonce) = 0;
  /// Whether a nextnonce holds another RAND and AUTN, for which the password is not good.
  [[nodiscard]] virtual bool is_new_challenge(std::string_view nextnonce,
                                              std::string_view nonce) const = 0;
};

/// An account as the client holds it.
struct HeldAccount : Account {
  /// May be null.
  std::shared_ptr<SimLink> sim{};

  /// The HA1 that was last needed, since nearly every account meets just one realm and hash
  /// function. The client's lock guards it.
  struct RecentHa1 {
    std::string realm;
    Ha1 ha1;
  };
  mutable std::optional<RecentHa1> recent{};
};

}  // namespace sipauth::detail
