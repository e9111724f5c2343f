#pragma once

#include <cstdint>
#include <string>

#include "sipauth/replay.hpp"

namespace sipauth::detail {

/// What the memory and file stores can tell beyond ReplayStore, which takes no new virtual
/// function.
class LocalStore : public ReplayStore {
 public:
  /// A hint that record() may soon be called with this tag.
  virtual void prefetch_tag(std::uint64_t tag) noexcept = 0;
  [[nodiscard]] virtual std::uint64_t crowded_out() const noexcept = 0;
  [[nodiscard]] virtual std::string outage_cause() const { return {}; }
};

}  // namespace sipauth::detail
