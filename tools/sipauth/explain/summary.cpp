#include "explain/summary.hpp"

#include <algorithm>

#include "explain/ids.hpp"
#include "explain/model.hpp"
#include "explain/silence.hpp"

namespace sipauth::explain {
namespace {

constexpr std::size_t most_addresses = 16;

std::optional<Hash> hash_named(std::string_view algorithm) {
  const auto known = parse_algorithm(algorithm);
  return known ? std::optional(hash_of(*known)) : std::nullopt;
}

}  // namespace

std::string lack_of_verdict(const Login& login) {
  if (login.unread) return std::string("could not read ").append(*login.unread);
  if (login.outcome != Outcome::known) return missing_text(login);
  if (login.ending != Ending::inconclusive) return "";
  return "the " + std::to_string(login.rounds.back().status) +
         " does not tell whether the login worked";
}

void Summary::add(const Login& login) {
  ++exchanges;
  if (login.ending == Ending::authenticated) ++authenticated;
  if (login.failed()) ++failed;
  if (login.outcome == Outcome::cut_short) {
    ++cut_short;
  } else if (!login.failed() && login.ending == Ending::unanswered) {
    ++unanswered;
  }
  if (login.unread || login.outcome == Outcome::missing) {
    if (no_verdict.empty()) no_verdict = lack_of_verdict(login);
  } else if (doubt_.empty()) {
    doubt_ = lack_of_verdict(login) + hint_for_silence(login);
  }
  for (const Finding& finding : login.findings.all()) ++findings[finding.problem];
  if (const Choice* last = login.last_choice(); last != nullptr && last->digest == Check::unchecked)
    ++unchecked;
  failures_.add(login);
  add_to_devices(login);
}

void Summary::add_to_devices(const Login& login) {
  constexpr std::size_t most_devices = 1000;
  constexpr std::size_t most_users = 5;
  const Choice* on_md5 = nullptr;
  bool offered_sha2 = false;
  for (const Round& round : login.rounds) {
    for (const Choice& choice : round.choices) {
      if (hash_named(choice.algorithm) == Hash::md5) on_md5 = &choice;
    }
    for (const Offer& offer : round.offers)
      offered_sha2 = offered_sha2 || hash_named(offer.algorithm) > Hash::md5;
  }
  if (on_md5 == nullptr) return;
  const auto count_in = [&](std::map<std::string, Device>& devices, const std::string& name) {
    const bool has_room = devices.size() < most_devices || devices.contains(name);
    Device& device = devices[has_room ? name : "(others)"];
    ++device.exchanges;
    device.offered_sha2 = device.offered_sha2 || offered_sha2;
    if (device.users.size() < most_users) device.users.insert(on_md5->user);
    if (device.addresses.size() < most_addresses)
      device.addresses.insert(trace::key_of({host_of(login.source)}));
  };
  count_in(md5_devices, login.device);
  count_in(md5_models, model_of(login.device));
}

void Summary::drop_scanners_models() {
  std::set<trace::Key> scanners;
  for (const Ranking::Source& scanner : ranking.scanners)
    scanners.insert(trace::key_of({scanner.name}));
  std::erase_if(md5_models, [&](const auto& model) {
    const std::set<trace::Key>& addresses = model.second.addresses;
    return addresses.size() < most_addresses && std::ranges::includes(scanners, addresses);
  });
}

void Summary::finish(const Coverage& read, const trace::Reading& reading) {
  coverage = read;
  ranking = failures_.ranking();
  drop_scanners_models();
  if (failed != 0) return no_verdict.clear();
  if (!no_verdict.empty()) return;
  auto cause = coverage.hides_login;
  if (!cause && authenticated == 0) cause = coverage.may_hide_login;
  if (cause) {
    no_verdict = std::string("could not read ").append(describe(*cause).text);
  } else if (coverage.unanswered != 0 && authenticated == 0) {
    no_verdict = "a REGISTER has no response in the trace";
  } else if (authenticated == 0 && !doubt_.empty()) {
    no_verdict = doubt_;
  } else if (coverage.messages == 0 && reading.packets != 0) {
    no_verdict = "found no SIP in any packet";
  }
}

}  // namespace sipauth::explain
