#pragma once

#include <cstdint>
#include <functional>
#include <set>
#include <string>
#include <vector>

#include "digest/client/session.hpp"

namespace sipauth::detail {

/// Who has logged in with SHA-2, and now refuses MD5 (RFC 8760 §3). Applications save the entries,
/// so each form keeps its meaning: "REALM", then perhaps " at PEER", then perhaps " as USER".
class Sha2Memory {
 public:
  /// For whom an entry holds.
  enum class Scope : std::uint8_t { realm, provider, account };

  /// Does nothing for a session with MD5.
  void learn(const Session& session, Scope scope);
  [[nodiscard]] bool is_downgrade(const Challenge& challenge, const Account& account) const;

  [[nodiscard]] std::vector<std::string> entries() const;
  void restore(const std::vector<std::string>& entries);

 private:
  std::set<std::string, std::less<>> entries_;
};

}  // namespace sipauth::detail
