#pragma once

#include "base/message.hpp"
#include "explain/login.hpp"

namespace sipauth::explain {

/// What a request and its responses have in common (RFC 3261 §8.2.6.2). It points into the message.
struct Ids {
  explicit Ids(const detail::Message& message);

  [[nodiscard]] Login new_login() const;

  /// A parameter of the topmost Via. It is empty if it has no value.
  [[nodiscard]] std::optional<std::string_view> via_parameter(std::string_view name) const;

  [[nodiscard]] std::size_t cseq_number() const;

  std::string_view call_id, from, from_tag, to_tag, cseq, method, top_via, sent_by;
  /// How many Vias there are.
  std::size_t hops = 0;
  /// Each tells more apart than the one before: a party's requests of one method; those with one
  /// Call-ID; those with one CSeq on one hop; and one transaction (§17.2.3).
  trace::Key sender{}, thread{}, numbered{}, transaction{};
  /// The same for a request on every hop and fork.
  trace::Key request{};
  /// The thread without From, which someone may have blanked in one message of a paste.
  trace::Key call{};
};

/// A message, and what the trace tells about it.
struct Seen {
  const detail::Message& message;
  const Ids& ids;
  const trace::Sighting& sighting;
};

/// A parameter of a header's value. It is empty if it has no value itself.
std::optional<std::string_view> parameter_of(std::string_view value, std::string_view name);

/// An address without its port.
std::string_view host_of(std::string_view endpoint);

}  // namespace sipauth::explain
