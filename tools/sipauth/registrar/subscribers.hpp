#pragma once

#include <compare>
#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "sipauth/milenage.hpp"

namespace sipauth::tool {

struct Subscriber {
  std::string user;
  Milenage keys;
  std::uint16_t amf = 0;
};

/// The SIMs of one realm, and what a stranger must be shown to look like one of them.
class Subscribers {
 public:
  static Result<Subscribers> load(const std::string& path, const std::string& realm);

  /// Null for a stranger.
  [[nodiscard]] const Subscriber* find(std::string_view user) const;
  [[nodiscard]] bool has(std::string_view user) const { return find(user) != nullptr; }

  /// The AMF for a stranger, which is the same each time.
  [[nodiscard]] std::uint16_t decoy_amf(std::string_view user) const;
  /// Whom to challenge for an address. `names` has its user part, user@host, and that with the host
  /// in lower case.
  [[nodiscard]] std::string choose_name(std::span<const std::string, 3> names) const;

 private:
  /// What a challenge shows of a SIM.
  struct Looks {
    std::uint16_t amf = 0x8000;
    bool has_domain = true;
    bool domain_has_capitals = false;

    auto operator<=>(const Looks&) const = default;
  };

  static Looks looks_of(const Subscriber& sim);
  [[nodiscard]] const Subscriber* first_from(std::string_view user) const;
  [[nodiscard]] Looks looks_for(std::string_view user) const;

  /// Sorted by user.
  std::vector<Subscriber> sims_;
  /// One for each SIM, and sorted, so that a change to the file changes few strangers' looks.
  std::vector<Looks> looks_;
  /// Keys the choice among them. It is from the file, so that it outlasts a restart.
  Password secret_{""};
};

}  // namespace sipauth::tool
