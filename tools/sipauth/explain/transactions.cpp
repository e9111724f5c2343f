#include "explain/transactions.hpp"

#include <algorithm>
#include <vector>

#include "digest/grammar/header_kind.hpp"

namespace sipauth::explain {

using trace::Key;

Transactions::Arrival Transactions::add_request(const detail::Message& request, const Ids& ids) {
  // A client that numbers its requests badly still sends other credentials in a retry.
  Key copy = ids.transaction + Key{};
  std::vector<Key> marks;
  for (const HeaderView& header : request.headers) {
    if (!detail::kind_of(header.name, credentials_header)) continue;
    marks.push_back(ids.request + trace::key_of({header.value}));
    copy = copy + marks.back();
  }
  const auto is_known = [&](Key key) { return seen_.find(key) != nullptr; };
  if (is_known(copy)) return Arrival::sent_again;

  // A proxy may take credentials out. If it puts some in, the request is its own.
  const Key hop = ids.request + Key{ids.hops};
  const Key* first = seen_.find(ids.request);
  const bool is_passed_on =
      first != nullptr && !is_known(hop) && std::ranges::all_of(marks, is_known);
  const bool was_answered = is_known(ids.transaction) && !is_known(ids.numbered);
  const Key transaction = is_passed_on ? *first : ids.transaction;
  if (!is_passed_on) marks.insert(marks.end(), {ids.request, hop});
  marks.insert(marks.end(), {copy, ids.transaction, ids.numbered});
  for (const Key key : marks) seen_.put(key, transaction);
  if (was_answered) return Arrival::after_its_response;
  return is_passed_on ? Arrival::passed_on : Arrival::first;
}

std::optional<Key> Transactions::add_response(const Ids& ids) {
  // A proxy's log may show a request on one hop only, and its response on the other.
  for (const Key id : {ids.transaction, ids.numbered, ids.request}) {
    if (const Key* known = seen_.find(id)) return *known;
  }
  for (const Key id : {ids.transaction, ids.request}) seen_.put(id, ids.transaction);
  return std::nullopt;
}

}  // namespace sipauth::explain
