#include "explain/digest_check.hpp"

#include "base/uri.hpp"
#include "digest/engine/credentials_terms.hpp"
#include "digest/ephemeral/name.hpp"
#include "digest/ephemeral/secrets.hpp"
#include "sipauth/response.hpp"

namespace sipauth::explain {
namespace {

// The name behind a hashed one, if it is the operator's or the sender's.
std::optional<std::string> guess_user(const Evidence& of, const Secrets& secrets) {
  const auto from =
      detail::parse_sip_uri(detail::address_uri(of.request.find("From").value_or("")).value_or(""));
  for (const std::string& user : {secrets.user.value_or(""),
                                  detail::unescape_uri_part(from ? from->user.value_or("") : "")}) {
    if (compute_userhash(hash_of(of.credentials.algorithm), user, of.realm).matches(of.user))
      return user;
  }
  return std::nullopt;
}

std::string about_unknown_user(const Evidence& of, const Secrets& secrets, const Choice& choice) {
  for (const std::string& realm : secrets.users_realms) {
    const UserRecord record =
        secrets.users->find({realm, of.user, hash_of(of.credentials.algorithm)});
    if (record.status() == UserRecord::Status::found)
      return in_marks(choice.user).append(" exists under the realm ").append(in_marks(realm));
  }
  return in_marks(choice.user)
      .append(detail::EphemeralName::parse(of.user) ? "; a time-limited name needs --ephemeral"
                                                    : "");
}

// Sets the choice's digest if this HA1 gives the client's.
bool is_right(const Evidence& of, const Ha1& ha1, const Secrets& secrets, Choice& choice) {
  const detail::CredentialsView& credentials = of.credentials;
  const Digest expected =
      request_digest(terms_of(credentials, ha1.hex(), of.request.method, of.request.body));
  const bool fits =
      expected.matches(credentials.response) && (credentials.qop || credentials.qop_text.empty());
  if (secrets.show && (fits || choice.ha1.empty())) {
    choice.ha1 = ha1.hex();
    choice.expected = expected.hex();
  }
  if (fits) choice.digest = Check::right;
  return fits;
}

bool lacks_body(const Evidence& of) {
  return of.credentials.qop == Qop::auth_int && of.request.body_cut_off();
}

void check_time_limited(const Evidence& of, const Secrets& secrets, Choice& choice,
                        Findings& findings) {
  const auto passwords = detail::EphemeralAccess::passwords(*secrets.ephemeral, of.user);
  for (const Password& password : passwords) {
    if (is_right(of, Ha1(hash_of(of.credentials.algorithm), of.user, of.realm, password), secrets,
                 choice))
      return;
  }
  if (lacks_body(of)) return findings.add(Problem::body_missing);
  choice.digest = Check::wrong;
  for (const Password& password : passwords) {
    if (const auto mistake = find_mistake(of, nullptr, password))
      return findings.add(mistake->problem, mistake->detail);
  }
  findings.add(Problem::wrong_password,
               "the web application may have another secret or HMAC than --ephemeral");
}

}  // namespace

void check_digest(Evidence evidence, const Secrets& secrets, Choice& choice, Findings& findings) {
  const detail::CredentialsView& credentials = evidence.credentials;
  if (secrets.ephemeral != nullptr && detail::EphemeralName::parse(evidence.user))
    return check_time_limited(evidence, secrets, choice, findings);
  const Hash hash = hash_of(credentials.algorithm);
  const UserRecord record =
      secrets.users != nullptr
          ? secrets.users->find({evidence.realm, evidence.user, hash, credentials.userhash})
          : UserRecord::unknown();
  const bool known = record.status() == UserRecord::Status::found;
  std::optional<std::string> real_name;
  if (credentials.userhash) {
    real_name = known ? std::string(record.username()) : guess_user(evidence, secrets);
    if (!real_name && secrets.users != nullptr) return findings.add(Problem::unknown_user);
    if (!real_name && secrets.password) findings.add(Problem::hashed_user);
    if (!real_name) return;
    evidence.user = *real_name;
    choice.user = clipped(*real_name);
  }

  std::optional<Password> password;
  if (!secrets.user || secrets.user == evidence.user) password = secrets.password;
  if (secrets.users == nullptr && !password) return;
  std::optional<Ha1> ha1;
  if (const Ha1* stored = record.secrets().find(hash)) {
    ha1 = *stored;
  } else {
    if (secrets.users != nullptr)
      findings.add(known ? Problem::missing_ha1 : Problem::unknown_user,
                   known ? choice.algorithm : about_unknown_user(evidence, secrets, choice));
    if (password) ha1.emplace(hash, evidence.user, evidence.realm, *password);
  }

  if (ha1 && is_right(evidence, *ha1, secrets, choice)) return;
  if (lacks_body(evidence)) return findings.add(Problem::body_missing);
  if (const auto mistake = find_mistake(evidence, secrets.users, password)) {
    findings.add(mistake->problem, mistake->detail);
    choice.digest = Check::wrong;
  } else if (ha1) {
    findings.add(Problem::wrong_password, password
                                              ? ""
                                              : "mistakes in the password, and truncated SHA-512, "
                                                "can be tried only if the password is given");
    choice.digest = Check::wrong;
  }
}

}  // namespace sipauth::explain
