#pragma once

#include <cstdint>
#include <string>

#include "sipauth/replay.hpp"

namespace sipauth::detail {

/// What the memory and file stores can tell beyond ReplayStore, which takes no new virtual
/// function.
class LocalStore : public ReplayStore {
 public:
  [[nodiscard]] virtual std::uint64_t crowded_out() const noexcept = 0;
  [[nodiscard]] virtual std::string outage_cause() const { return {}; }
};

}  // namespace sipauth::detail
