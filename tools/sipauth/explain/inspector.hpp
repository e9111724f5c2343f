#pragma once

#include <string>
#include <vector>

#include "base/message.hpp"
#include "explain/login.hpp"
#include "explain/mistakes.hpp"

namespace sipauth::explain {

/// Reads challenges and credentials, and finds what is wrong with each. It remembers nonces,
/// since a client may use one long after its exchange.
class Inspector {
 public:
  explicit Inspector(const Secrets& secrets) : secrets_(secrets), realms_(secrets.realms) {}

  std::vector<Offer> offers_in(const detail::Message& response, Findings& findings);

  /// `request_id` is the same for each copy of a request, on any hop.
  std::vector<Choice> choices_in(const detail::Message& request, trace::Key request_id,
                                 Login& login);

  [[nodiscard]] bool saw_several_users() const { return several_users_; }

 private:
  void remember(const Offer& offer);
  [[nodiscard]] std::vector<Offer> offers_with(trace::Key nonce, const Login& login,
                                               NonceAge& age) const;
  std::optional<Choice> inspect(const detail::Message& request, const HeaderView& header,
                                trace::Key request_id, Login& login);

  const Secrets& secrets_;
  std::vector<std::string> realms_;
  std::optional<std::string> first_user_;
  bool several_users_ = false;
  trace::Recent<std::vector<Offer>> by_nonce_{4};
  /// The request that first had a nonce and count.
  trace::Recent<trace::Key> counts_{2};
};

/// The nonces in a request's credentials.
std::vector<trace::Key> nonces_in(const detail::Message& request);

}  // namespace sipauth::explain
