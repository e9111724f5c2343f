#pragma once

#include <string>
#include <vector>

#include "base/message.hpp"
#include "explain/ids.hpp"
#include "explain/login.hpp"
#include "explain/mistakes.hpp"
#include "trace/recent.hpp"

namespace sipauth::explain {

/// Reads challenges and credentials, and finds what is wrong with each. It remembers nonces,
/// since a client may use one long after its exchange.
class Inspector {
 public:
  explicit Inspector(const Secrets& secrets) : secrets_(secrets), realms_(secrets.realms) {}

  std::vector<Offer> offers_in(const Seen& response, Findings& findings);

  /// For a request that is to be the login's next round.
  std::vector<Choice> choices_in(const Seen& request, Login& login);

  /// For a login that has ended: what the secrets tell about challenges that got no digest.
  void check_unanswered(Login& login) const;
  /// For one that is concluded: what they tell about a SIM that gave no answer.
  void detail_silence(Login& login) const;

  [[nodiscard]] bool saw_several_users() const { return several_users_; }

 private:
  struct Sent;

  void remember(const Offer& offer);
  [[nodiscard]] std::vector<Offer> offers_with(trace::Key nonce, const Login& login,
                                               NonceAge& age) const;
  std::optional<Choice> inspect(const Seen& seen, const HeaderView& header, Login& login);
  std::optional<Choice> read(Sent& sent, HeaderKind kind, Login& login) const;
  bool settle_as_edited(const Sent& sent, Choice& choice, Login& login) const;
  void judge(Sent& sent, Choice& choice, Login& login);
  void note_empty_response(const detail::Parameters& parameters, Login& login) const;
  [[nodiscard]] bool implies_akav1(const detail::Parameters& parameters, const Login& login) const;
  void note_count(const Seen& seen, const detail::CredentialsView& credentials,
                  const Choice& choice, Findings& findings);
  void check(const Sent& sent, Choice& choice, Findings& findings) const;

  const Secrets& secrets_;
  std::vector<std::string> realms_;
  std::optional<std::string> first_user_;
  bool several_users_ = false;
  trace::Recent<std::vector<Offer>> by_nonce_{4};
  /// The request that first had a nonce and count.
  trace::Recent<trace::Key> counts_{2};
};

/// The schemes other than Digest, such as Bearer, in a message's challenges or its credentials.
std::vector<std::string> other_schemes_in(const detail::Message& message);

/// The nonces in a request's credentials.
std::vector<trace::Key> nonces_in(const detail::Message& request);

}  // namespace sipauth::explain
