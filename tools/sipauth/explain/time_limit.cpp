#include "explain/time_limit.hpp"

#include <algorithm>
#include <chrono>

#include "digest/ephemeral/name.hpp"
#include "explain/report.hpp"

namespace sipauth::explain {

using detail::EphemeralName;

std::string_view without_expiry(std::string_view name) {
  const auto parsed = EphemeralName::parse(name);
  return parsed ? parsed->user : name;
}

void note_time_limit(Login& login) {
  const auto round = std::find_if(login.rounds.rbegin(), login.rounds.rend(),
                                  [](const Round& any) { return !any.choices.empty(); });
  if (round == login.rounds.rend()) return;
  const Choice& choice = round->choices.back();
  const auto name = EphemeralName::parse(choice.user);
  if (!name) return;
  Findings& findings = login.findings;
  const auto is_cause = [&](Problem problem, const std::string& detail) {
    findings.remove(Problem::correct_digest_rejected);
    findings.remove(Problem::credentials_refused);
    findings.add_first(problem, detail);
  };
  const std::optional<Time> sent = round->place.time;
  // A log has no date, so what is wrong at any time comes first.
  const auto validity = name->validity(choice.realm, sent.value_or(Time()));
  if (!name->expires) return is_cause(Problem::expiry_in_milliseconds, in_marks(choice.user));
  if (validity == EphemeralName::Validity::other_domain)
    return is_cause(Problem::name_for_other_domain,
                    in_marks(choice.user) + " in the realm " + in_marks(choice.realm));
  const std::string ended = "they ended at " + time_text(*name->expires);
  if (sent) {
    if (validity == EphemeralName::Validity::expired)
      is_cause(Problem::expired_credentials, ended + ", and were sent at " + time_text(*sent));
  } else if (*name->expires <= std::chrono::system_clock::now()) {
    const std::string detail = ended + "; that is by today's clock, as the trace has no date";
    choice.digest == Check::right && !findings.has(Problem::from_is_not_user)
        ? findings.add_first(Problem::expired_credentials, detail)
        : findings.add(Problem::expired_credentials, detail);
  }
}

}  // namespace sipauth::explain
