#include "explain/failures.hpp"

#include <algorithm>
#include <array>
#include <chrono>

#include "base/ascii.hpp"
#include "explain/ids.hpp"

namespace sipauth::explain {
namespace {

constexpr std::size_t most_sources = 5000;
constexpr std::size_t most_users_kept = 20'000;
constexpr std::size_t most_users_of_source = 2000;
// So many tell a scanner, and are kept however full the table is.
constexpr std::size_t many_names = 10;
constexpr std::size_t most_phones = 16;
constexpr std::size_t longest_name = 64;

bool names_scanner(std::string_view user_agent) {
  const std::string lower = detail::lower_case(user_agent);
  return std::ranges::any_of(std::array{"scanner", "sipvicious", "sipcli", "sip-scan", "sipscan",
                                        "sippts", "pplsip", "sundayddr", "vaxsipuseragent"},
                             [&](const char* name) { return lower.find(name) != detail::npos; });
}

Ranking::Party party_of(const std::string& name,
                        const std::map<std::string_view, std::size_t>& causes) {
  Ranking::Party party{name};
  std::size_t most = 0;
  for (const auto& [cause, count] : causes) {
    party.failed += count;
    if (count > most) party.cause = cause;
    most = std::max(most, count);
  }
  return party;
}

template <typename Row>
void put_most_first(std::vector<Row>& rows) {
  std::ranges::sort(rows, [](const Row& a, const Row& b) {
    return a.failed != b.failed ? a.failed > b.failed : a.name < b.name;
  });
}

}  // namespace

// A scanner may hit on a password now and then, but a customer's address mostly gets in.
bool Failures::Source::is_scanner() const {
  constexpr std::size_t many_guesses = 50;
  if (has_scanners_name) return true;
  const bool tries_names = users.size() >= many_names && phones.size() < most_phones &&
                           users.size() >= 3 * phones.size() &&
                           authenticated * many_names < users.size();
  const auto span = first && last ? *last - *first : Time::duration();
  const bool tries_passwords = guesses >= many_guesses && guesses >= many_guesses * phones.size() &&
                               authenticated * many_guesses < guesses &&
                               span <= std::chrono::seconds(guesses);
  return tries_names || tries_passwords;
}

void Failures::add(const Login& login) {
  const bool worked = login.ending == Ending::authenticated;
  if (!worked && !login.failed()) return;
  const std::string address(host_of(login.source).substr(0, longest_name));
  const trace::Key key = trace::key_of({address});
  auto known = sources_.find(address);
  if (worked && known == sources_.end())
    return successes_.put(key, successes_.take(key).value_or(0) + 1);
  if (worked) return (void)++known->second.authenticated;
  ++causes_[login.cause()];
  if (known == sources_.end()) {
    if (sources_.size() == most_sources) return;
    known = sources_.try_emplace(address).first;
    known->second.device = login.device.substr(0, longest_name);
    known->second.authenticated = successes_.take(key).value_or(0);
  }
  add_failure(login, known->second);
}

void Failures::add_failure(const Login& login, Source& source) {
  ++source.causes[login.cause()];
  source.has_scanners_name = source.has_scanners_name || names_scanner(login.device);
  if (source.phones.size() < most_phones)
    source.phones.insert(trace::key_of({host_of(login.delivery.via)}));

  const std::string user = login.user().substr(0, longest_name);
  const bool has_room =
      source.users.size() < many_names ||
      (source.users.size() < most_users_of_source && users_kept_ < most_users_kept);
  if (has_room && source.users.try_emplace(user).second) ++users_kept_;
  if (const auto known = source.users.find(user); known != source.users.end())
    ++known->second[login.cause()];

  source.guesses += login.rounds_left_out;
  for (const Round& round : login.rounds) source.guesses += round.choices.empty() ? 0U : 1U;
  if (login.began.time)
    source.first = std::min(source.first.value_or(Time::max()), *login.began.time);
  source.last = std::max(source.last, login.moved.time);
}

Ranking Failures::ranking() const {
  Ranking ranking;
  Causes by_scanners;
  std::map<std::string, Causes> users;
  for (const auto& [address, source] : sources_) {
    const bool is_scanner = source.is_scanner();
    (is_scanner ? ranking.scanners : ranking.addresses)
        .push_back({party_of(address, source.causes), source.authenticated, source.users.size(),
                    source.device});
    if (is_scanner) {
      for (const auto& [cause, count] : source.causes) by_scanners[cause] += count;
      continue;
    }
    for (const auto& [user, causes] : source.users) {
      for (const auto& [cause, count] : causes) users[user][cause] += count;
    }
  }
  for (const auto& [cause, count] : causes_)
    ranking.causes.push_back({cause, count, by_scanners[cause]});
  for (const auto& [user, causes] : users) ranking.users.push_back(party_of(user, causes));
  put_most_first(ranking.causes);
  put_most_first(ranking.scanners);
  put_most_first(ranking.addresses);
  put_most_first(ranking.users);
  return ranking;
}

}  // namespace sipauth::explain
