#pragma once

#include <array>
#include <string>
#include <string_view>

#include "base/bytes.hpp"
#include "digest/engine/formula.hpp"

namespace sipauth::detail {

/// H("REGISTER:sip:" realm), which is the HA2 of nearly every request that a registrar gets.
class RegisterHa2 {
 public:
  explicit RegisterHa2(std::string_view realm) : uri_(std::string("sip:").append(realm)) {
    for (const Hash hash : all_hashes())
      digests_.at(static_cast<std::size_t>(hash)) = hasher(hash)({method, uri_});
  }

  /// Null unless it is the HA2 of these terms.
  [[nodiscard]] const Digest* find(Hash hash, const Terms& terms) const {
    const bool fits = !terms.covers_body && terms.method == method && same_bytes(terms.uri, uri_);
    return fits ? &digests_[static_cast<std::size_t>(hash)] : nullptr;
  }

 private:
  static constexpr std::string_view method = "REGISTER";

  std::string uri_;
  std::array<Digest, 3> digests_;
};

}  // namespace sipauth::detail
