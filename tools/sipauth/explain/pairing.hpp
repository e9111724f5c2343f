#pragma once

#include <functional>

#include "explain/inspector.hpp"

namespace sipauth::explain {

/// Sorts a trace's messages into logins, and hands each on when it ends.
class Pairing {
 public:
  using OnLogin = std::function<void(const Login&)>;

  Pairing(const Secrets& secrets, OnLogin on_login)
      : inspector_(secrets), on_login_(std::move(on_login)) {}
  Pairing(const Pairing&) = delete;
  Pairing& operator=(const Pairing&) = delete;

  void add(const trace::Sighting& sighting);

  /// Ends the logins that are still open, and adds to the warnings.
  void finish(trace::Reading& reading);

  [[nodiscard]] std::size_t messages() const { return messages_; }

 private:
  struct Ids;

  void on_request(const detail::Message& request, const Ids& ids, const trace::Sighting& sighting);
  void on_response(const detail::Message& response, const Ids& ids,
                   const trace::Sighting& sighting);
  std::optional<Login> take_challenged(const detail::Message& request, const Ids& ids);
  void keep(trace::Key key, Login login);
  void end(Login& login, bool may_go_on = false);

  Inspector inspector_;
  OnLogin on_login_;
  std::size_t messages_ = 0;
  std::size_t unreadable_ = 0;
  trace::Key latest_{};
  trace::Recent<Login> open_{16, [this](Login& login) { end(login); }};
  /// Requests and transactions that were seen, by which to know a retransmission.
  trace::Recent<bool> seen_{4};
  /// The open login in which a sender was given a nonce.
  trace::Recent<trace::Key> challenged_{2};
};

}  // namespace sipauth::explain
