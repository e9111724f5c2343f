#include "explain/summary.hpp"

namespace sipauth::explain {
namespace {

std::optional<Hash> hash_named(std::string_view algorithm) {
  const auto known = parse_algorithm(algorithm);
  return known ? std::optional(hash_of(*known)) : std::nullopt;
}

}  // namespace

void Summary::add(const Login& login) {
  constexpr std::size_t most_devices = 1000;
  constexpr std::size_t most_users = 5;
  ++exchanges;
  if (login.ending == Ending::authenticated) ++authenticated;
  if (login.failed()) ++failed;
  if (!login.failed() && login.ending == Ending::unanswered) ++unanswered;
  if (login.unread && ++unread == 1)
    no_verdict = std::string("could not read ").append(*login.unread);
  for (const Finding& finding : login.findings.all()) ++findings[finding.problem];
  if (const Choice* last = login.last_choice(); last != nullptr && last->digest == Check::unchecked)
    ++unchecked;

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
  const bool has_room = md5_devices.size() < most_devices || md5_devices.contains(login.device);
  Device& device = md5_devices[has_room ? login.device : "(others)"];
  ++device.exchanges;
  device.offered_sha2 = device.offered_sha2 || offered_sha2;
  if (device.users.size() < most_users) device.users.insert(on_md5->user);
}

void Summary::finish(const Coverage& read, const trace::Reading& reading) {
  coverage = read;
  if (failed != 0) return no_verdict.clear();
  if (!no_verdict.empty()) return;
  auto cause = coverage.hides_login;
  if (!cause && authenticated == 0) cause = coverage.may_hide_login;
  if (cause) {
    no_verdict = std::string("could not read ").append(describe(*cause).text);
  } else if (coverage.unanswered != 0 && authenticated == 0) {
    no_verdict = "a REGISTER has no response in the trace";
  } else if (coverage.messages == 0 && reading.packets != 0) {
    no_verdict = "found no SIP in any packet";
  }
}

}  // namespace sipauth::explain
