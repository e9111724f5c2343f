#pragma once

#include <cstddef>
#include <map>
#include <optional>

#include "explain/login.hpp"
#include "trace/recent.hpp"
#include "trace/trace.hpp"

namespace sipauth::explain {

/// How much of a trace was read.
struct Coverage {
  std::size_t messages = 0;
  /// REGISTERs without credentials that got no response, and were not sent often enough to fail.
  std::size_t unanswered = 0;
  std::map<trace::Skip, std::size_t> skipped{};
  /// The first cause for which a part was skipped that may hold a login, and one that shows one.
  std::optional<trace::Skip> may_hide_login{};
  std::optional<trace::Skip> hides_login{};
};

/// Keeps track of what could not be read, so that no peer is blamed for what may be in there.
class Gaps {
 public:
  void add(const trace::Loss& loss, Coverage& coverage);

  /// Why the next message of this login may have been missed, if it may.
  [[nodiscard]] std::optional<trace::Skip> after(const Login& login) const;
  /// How many requests of its call came after its last response, each with a fragment missing.
  [[nodiscard]] std::size_t incomplete_requests_after(const Login& login) const;

 private:
  struct Gap {
    trace::Skip cause{};
    std::size_t place = 0;
    std::size_t incomplete_requests = 0;
  };

  /// The last gap in a call, or else between two hosts, or else anywhere.
  trace::Recent<Gap> last_{1};
};

}  // namespace sipauth::explain
