#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

#include "cli/command.hpp"
#include "sipauth/aka.hpp"
#include "sipauth/server.hpp"

// Option values that several commands take.
namespace sipauth::tool {

/// Comma-separated, in order, without repeats.
std::vector<Algorithm> parse_algorithms(std::string_view list);
std::vector<Qop> parse_qops(std::string_view list);

using AnyAlgorithm = std::variant<Algorithm, AkaAlgorithm>;

/// The value of --algorithms. It is empty if the option is absent.
struct AlgorithmList {
  /// As parse_qops. The names of AKA are taken only from a command that was given --sims.
  static AlgorithmList parse(std::string_view list, bool has_sims);

  /// Whether the list leaves a client the one or the other.
  [[nodiscard]] bool allows_password() const { return all.empty() || !plain.empty(); }
  [[nodiscard]] bool allows_sim() const { return all.empty() || !aka.empty(); }

  std::vector<AnyAlgorithm> all;
  std::vector<Algorithm> plain;
  std::vector<AkaAlgorithm> aka;
};

struct Address {
  /// Reads "HOST" or "HOST:PORT", with an IPv6 address in brackets.
  static Address parse(const std::string& text, unsigned default_port = 5060);

  [[nodiscard]] std::string text() const { return host + ':' + std::to_string(port); }

  std::string host;
  unsigned port = 0;
};

/// What `challenge` and `serve` offer.
class OfferOptions {
 public:
  void describe(Usage& usage);
  [[nodiscard]] AlgorithmList algorithms(bool has_sims) const;
  /// Its algorithms are those for passwords.
  [[nodiscard]] ServerOptions server_options(bool has_sims = false) const;

 private:
  std::string realm_;
  std::string algorithms_ = "SHA-256,SHA-512-256";
  std::string qops_ = "auth";
  std::int64_t nonce_lifetime_ = ServerOptions().nonce_lifetime.count();
  bool proxy_ = false;
  bool userhash_ = false;
  bool charset_ = false;
};

}  // namespace sipauth::tool
