#pragma once

#include <chrono>
#include <functional>
#include <string>

#include "explain/clients.hpp"
#include "explain/gaps.hpp"
#include "explain/handshakes.hpp"
#include "explain/ids.hpp"
#include "explain/inspector.hpp"
#include "explain/transactions.hpp"

namespace sipauth::explain {

/// Sorts a trace's messages into logins, and hands each on when it ends.
class Pairing {
 public:
  using OnLogin = std::function<void(const Login&)>;

  /// Only the logins that `match` fits are handed on.
  Pairing(const Secrets& secrets, OnLogin on_login, std::string match = {})
      : inspector_(secrets),
        on_login_(std::move(on_login)),
        match_(std::move(match)),
        password_is_anyones_(secrets.password && !secrets.user && secrets.users == nullptr) {}
  Pairing(const Pairing&) = delete;
  Pairing& operator=(const Pairing&) = delete;

  /// What a reader is to be given.
  [[nodiscard]] trace::Sink sink();

  /// For time spent waiting for a live input. It ends the logins whose failure is plain by now.
  void pass_time(std::chrono::milliseconds waited);

  /// Ends the logins that are still open, and adds to the warnings.
  void finish(trace::Reading& reading);

  [[nodiscard]] const Coverage& coverage() const { return coverage_; }

 private:
  void add(const trace::Sighting& sighting);
  void on_request(const Seen& request);
  void note_bounce(std::string_view quote);
  void count_copy(const Seen& request);
  void follow_last_try(const Ids& ids, Login& login);
  void note_old_challenge(trace::Key transaction);
  void await_retry(const Seen& response, trace::Key key, const Login& login,
                   std::span<const Offer> offers);
  void on_response(const Seen& response);
  void on_challenge(const Seen& response, trace::Key key, Login& login);
  void note_status(const Seen& response, Login& login);
  std::optional<Login> take_challenged(const Seen& seen, const std::vector<trace::Key>& nonces);
  [[nodiscard]] bool was_answered_early(const Ids& ids, const Round& round) const;
  void note_missing_half(Login& login) const;
  void keep(trace::Key key, Login&& login);
  [[nodiscard]] bool is_overdue(const Login& login) const;
  void end(Login& login) { end(login, progress_.since(login.moved)); }
  void end(Login& login, Aftermath after);
  void settle(Login& doubtful);

  Inspector inspector_;
  OnLogin on_login_;
  std::string match_;
  bool password_is_anyones_;
  Coverage coverage_;
  Gaps gaps_;
  std::size_t doubts_ = 0;
  bool saw_response_ = false;
  trace::Key latest_{};
  Progress progress_;
  Clients clients_;
  Handshakes handshakes_;
  std::chrono::milliseconds waited_{};

  /// By their last transaction.
  trace::Recent<Login> open_{28, [this](Login& login) { end(login); }};
  Transactions transactions_;
  /// Transactions that await a retry, under each key by which one may be found.
  trace::Recent<std::vector<trace::Key>> challenged_{4};
  /// The CSeq of each request whose challenge had not been seen, by thread and nonce.
  trace::Recent<std::size_t> early_answers_{1};
  /// For a transaction whose retry has the same branch, that retry.
  trace::Recent<trace::Key> branch_reusers_{1};
  /// How often in a row a sender's credentials were challenged again.
  trace::Recent<std::size_t> failures_{1};
  /// Accepted logins that the password does not fit. It may be another user's.
  trace::Recent<Login> doubtful_{1, [this](Login& login) { settle(login); }};
};

}  // namespace sipauth::explain
