#include "explain/gaps.hpp"

#include <algorithm>
#include <array>
#include <charconv>

#include "base/ascii.hpp"
#include "base/message.hpp"
#include "explain/ids.hpp"

namespace sipauth::explain {
namespace {

// The same in both directions.
trace::Key path_key(std::string_view one, std::string_view other) {
  one = host_of(one);
  other = host_of(other);
  return trace::key_of({"path", std::min(one, other), std::max(one, other)});
}

trace::Key call_key(std::string_view call_id) { return trace::key_of({"call", clipped(call_id)}); }

// Only from a whole line.
std::string_view call_id_in(std::string_view text) {
  while (text.find('\n') != detail::npos) {
    std::string_view line = detail::take_until(text, '\n');
    if (detail::is_header(detail::take_until(line, ':'), "Call-ID")) return detail::trim(line);
  }
  return {};
}

trace::Key gap_key(const trace::Loss& loss) {
  if (const std::string_view call_id = call_id_in(loss.text); !call_id.empty())
    return call_key(call_id);
  // The ends of an unknown tunnel are not those of the messages in it.
  const bool has_path = !loss.ends.source.empty() && !loss.ends.destination.empty() &&
                        loss.cause != trace::Skip::unknown_wrapping;
  return has_path ? path_key(loss.ends.source, loss.ends.destination) : trace::Key{};
}

unsigned port_of(std::string_view endpoint) {
  const std::string_view digits = endpoint.substr(endpoint.rfind(':') + 1);
  unsigned port = 0;
  std::from_chars(digits.data(), digits.data() + digits.size(), port);
  return port;
}

// SIP over TLS may be on any port that is not known to be another service's.
bool is_other_service(const trace::Ends& ends) {
  // clang-format off
  constexpr auto known = std::to_array<unsigned>({
    1433, 1521, 2484, 3306, 5432, 6379, 6380, 9042, 9200, 11211, 26379, 27017, 33060,  // Databases
    4222, 5671, 8883, 9093,                                                            // Message queues
    2376, 2379, 2380, 3269, 3389, 5986, 6443, 8200, 8443, 10250,                       // Administration
    5044, 6514, 10050, 10051,                                                          // Logs and monitoring
    2197, 5222, 5223, 5228, 5269, 5349,                                                // Push, XMPP and TURN
  });
  // clang-format on
  const std::array ports = {port_of(ends.source), port_of(ends.destination)};
  const auto is_known = [&](unsigned port) {
    return (port != 0 && port < 1024) || std::ranges::count(known, port) != 0;
  };
  return std::ranges::any_of(ports, is_known) && std::ranges::count(ports, 5061U) == 0;
}

// Whether a login that worked elsewhere in the trace is too little to call the trace clean. Most
// captures have some HTTPS or VPN in the background.
bool casts_doubt(const trace::Loss& loss) {
  using enum trace::Skip;
  if (describe(loss.cause).hides == trace::Hides::everything || trace::shows_login(loss.text))
    return true;
  if (loss.cause == tls) return !is_other_service(loss.ends);
  if (loss.cause == vpn || loss.cause == unknown_layout) return false;
  // It is a message of another method only if it shows that.
  return loss.text.find("SIP/2.0\r\n") == detail::npos && loss.text.find("CSeq:") == detail::npos;
}

}  // namespace

void Gaps::add(const trace::Loss& loss, Coverage& coverage) {
  ++coverage.skipped[loss.cause];
  const trace::Hides hides = describe(loss.cause).hides;
  if (hides == trace::Hides::nothing) return;
  if (!coverage.may_hide_login) coverage.may_hide_login = loss.cause;
  if (!coverage.hides_login && casts_doubt(loss)) coverage.hides_login = loss.cause;
  if (hides == trace::Hides::logins) return;
  // A loss without a place is at the end.
  const std::size_t place = loss.place.number == 0 ? detail::npos : loss.place.number;
  const trace::Key key = gap_key(loss);
  Gap gap = last_.take(key).value_or(Gap{loss.cause, place});
  if (gap.place < place) gap = {loss.cause, place, gap.incomplete_requests};
  if (loss.cause == trace::Skip::missing_fragment && loss.text.find(" SIP/2.0\r\n") != detail::npos)
    ++gap.incomplete_requests;
  last_.put(key, gap);
}

std::size_t Gaps::incomplete_requests_after(const Login& login) const {
  const Gap* gap = last_.find(call_key(login.call_id));
  return gap != nullptr && gap->place > login.rounds.back().answered_at ? gap->incomplete_requests
                                                                        : 0;
}

std::optional<trace::Skip> Gaps::after(const Login& login) const {
  const Round& last = login.rounds.back();
  std::size_t since = last.status != 0 ? last.answered_at : last.place.number;
  if (!last.request_seen) since = login.rounds.front().place.number;
  for (const trace::Key key :
       {call_key(login.call_id), path_key(login.source, login.server), trace::Key{}}) {
    if (const Gap* gap = last_.find(key); gap != nullptr && gap->place >= since) return gap->cause;
  }
  return std::nullopt;
}

}  // namespace sipauth::explain
