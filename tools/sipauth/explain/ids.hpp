#pragma once

#include "base/message.hpp"
#include "explain/login.hpp"

namespace sipauth::explain {

/// What a request and its responses have in common (RFC 3261 §8.2.6.2). It points into the message.
struct Ids {
  explicit Ids(const detail::Message& message);

  [[nodiscard]] Login new_login() const;

  std::string_view call_id, from, cseq, method, sent_by;
  /// Each tells more apart than the one before: a party's requests of one method on one hop; those
  /// with one Call-ID; those with one CSeq; and one transaction (§17.2.3).
  trace::Key sender{}, thread{}, numbered{}, transaction{};
  /// The same for a request on every hop and fork.
  trace::Key request{};
};

}  // namespace sipauth::explain
