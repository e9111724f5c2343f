#pragma once

#include <optional>

#include "base/message.hpp"
#include "explain/ids.hpp"
#include "trace/recent.hpp"

namespace sipauth::explain {

/// Remembers the requests of a trace, so that each copy and each response leads to the transaction
/// in which its request was first seen.
class Transactions {
 public:
  enum class Arrival { first, after_its_response, sent_again, passed_on };

  Arrival add_request(const detail::Message& request, const Ids& ids);

  /// None if the trace lacks the request. The response then starts a transaction of its own.
  std::optional<trace::Key> add_response(const Ids& ids);

 private:
  /// Under several ids of each request.
  trace::Recent<trace::Key> seen_{10};
};

}  // namespace sipauth::explain
