#pragma once

#include <cstddef>
#include <optional>
#include <string>

#include "explain/finding.hpp"
#include "trace/key.hpp"

namespace sipauth::explain {

struct Seen;

/// How a request was numbered and sent. A retry can fail by this, though its credentials are right.
struct Envelope {
  static Envelope of(const Seen& request);

  trace::Key call{};
  std::size_t cseq = 0;
  std::optional<trace::Key> branch{};
  bool has_to_tag = false;
  /// As its Via has it, in capitals.
  std::string transport{};
  /// Empty if the trace does not tell.
  std::string destination{};
  std::size_t size = 0;
  bool was_fragmented = false;

  [[nodiscard]] bool reuses_branch_of(const Envelope& challenged) const {
    return branch && branch == challenged.branch;
  }
};

/// What in a retry makes a server refuse it or pass over it.
std::optional<Finding> fault_in_retry(const Envelope& challenged, const Envelope& retry);

/// What may keep a retry from a server that the challenged request did reach.
std::optional<Finding> obstacle_to_retry(const Envelope& challenged, const Envelope& retry);

/// A finding if the two went to different servers.
std::optional<Finding> change_of_server(const Envelope& challenged, const Envelope& retry);

}  // namespace sipauth::explain
