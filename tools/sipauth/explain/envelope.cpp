#include "explain/envelope.hpp"

#include <algorithm>

#include "base/ascii.hpp"
#include "explain/ids.hpp"
#include "trace/log/edits.hpp"

namespace sipauth::explain {
namespace {

std::string transport_in(std::string_view via) {
  constexpr std::size_t longest = 8;
  detail::take_until(via, '/');
  detail::take_until(via, '/');
  via = detail::trim(via);
  std::string transport(via.substr(0, std::min(via.find_first_of(" \t\r\n"), longest)));
  std::ranges::transform(transport, transport.begin(), detail::to_upper);
  return transport;
}

bool needs_fragments(const Envelope& request) {
  // What Ethernet leaves for UDP over IPv4.
  constexpr std::size_t largest_in_one_packet = 1472;
  return request.transport == "UDP" &&
         (request.was_fragmented || request.size > largest_in_one_packet);
}

}  // namespace

Envelope Envelope::of(const Seen& request) {
  const auto& [message, ids, sighting] = request;
  const std::string_view branch = ids.via_parameter("branch").value_or("");
  // Only with this start does a branch name a transaction (RFC 3261 §17.2.3). One that was blanked
  // in a paste is the same in every request.
  const bool names_transaction = branch.starts_with("z9hG4bK") &&
                                 !(sighting.is_pasted() && trace::looks_blanked(branch.substr(7)));
  return {.call = ids.call,
          .cseq = ids.cseq_number(),
          .branch = names_transaction ? std::optional(trace::key_of({branch})) : std::nullopt,
          .has_to_tag = !ids.to_tag.empty(),
          .transport = transport_in(ids.top_via),
          .destination = sighting.ends.destination,
          .size = sighting.text.size(),
          .was_fragmented = sighting.was_fragmented};
}

std::optional<Finding> fault_in_retry(const Envelope& challenged, const Envelope& retry) {
  if (retry.has_to_tag && !challenged.has_to_tag) return Finding{Problem::retry_has_to_tag};
  const bool reuses_cseq = retry.call == challenged.call && retry.cseq <= challenged.cseq;
  if (retry.reuses_branch_of(challenged))
    return Finding{Problem::retry_reuses_branch, reuses_cseq ? "it reuses the CSeq too" : ""};
  if (!reuses_cseq) return std::nullopt;
  return Finding{Problem::retry_reuses_cseq,
                 std::to_string(retry.cseq) + " after " + std::to_string(challenged.cseq)};
}

std::optional<Finding> obstacle_to_retry(const Envelope& challenged, const Envelope& retry) {
  if (retry.transport != challenged.transport && !retry.transport.empty() &&
      !challenged.transport.empty()) {
    return Finding{Problem::retry_changed_transport,
                   "it moved to " + retry.transport + " from " + challenged.transport};
  }
  if (!needs_fragments(retry) || needs_fragments(challenged)) return std::nullopt;
  return Finding{Problem::retry_too_large, "it grew from " + std::to_string(challenged.size) +
                                               " to " + std::to_string(retry.size) +
                                               " bytes, and is fragmented"};
}

std::optional<Finding> change_of_server(const Envelope& challenged, const Envelope& retry) {
  // One server may have a port for each transport.
  const bool is_same = retry.transport == challenged.transport
                           ? retry.destination == challenged.destination
                           : host_of(retry.destination) == host_of(challenged.destination);
  if (is_same || retry.destination.empty() || challenged.destination.empty()) return std::nullopt;
  return Finding{Problem::retry_to_other_server, challenged.destination + " challenged, and " +
                                                     retry.destination + " got the answer"};
}

}  // namespace sipauth::explain
