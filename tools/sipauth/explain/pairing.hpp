#pragma once

#include <functional>

#include "explain/gaps.hpp"
#include "explain/ids.hpp"
#include "explain/inspector.hpp"
#include "explain/transactions.hpp"

namespace sipauth::explain {

/// Sorts a trace's messages into logins, and hands each on when it ends.
class Pairing {
 public:
  using OnLogin = std::function<void(const Login&)>;

  Pairing(const Secrets& secrets, OnLogin on_login)
      : inspector_(secrets),
        on_login_(std::move(on_login)),
        password_is_anyones_(!secrets.user && secrets.users == nullptr) {}
  Pairing(const Pairing&) = delete;
  Pairing& operator=(const Pairing&) = delete;

  /// What a reader is to be given.
  [[nodiscard]] trace::Sink sink();

  /// Ends the logins that are still open, and adds to the warnings.
  void finish(trace::Reading& reading);

  [[nodiscard]] const Coverage& coverage() const { return coverage_; }

 private:
  void add(const trace::Sighting& sighting);
  void on_request(const Seen& request);
  void note_bounce(std::string_view quote);
  void count_copy(const Seen& request);
  void follow_silence(const Ids& ids, Login& login);
  void on_response(const Seen& response);
  void on_challenge(const Seen& response, trace::Key key, Login& login);
  void note_status(const Seen& response, Login& login);
  std::optional<Login> take_challenged(const Ids& ids, const std::vector<trace::Key>& nonces);
  [[nodiscard]] bool was_answered_early(const Ids& ids, const Round& round) const;
  void note_missing_half(Login& login) const;
  void keep(trace::Key key, Login login);
  void drop(Login& login);
  void end(Login& login, bool may_go_on = false);
  void settle(Login& doubtful);

  Inspector inspector_;
  OnLogin on_login_;
  bool password_is_anyones_;
  Coverage coverage_;
  Gaps gaps_;
  std::size_t doubts_ = 0;
  bool saw_response_ = false;
  trace::Key latest_{};
  /// While the trace goes on, if it tells the time.
  std::optional<Time> now_;

  /// By their last transaction.
  trace::Recent<Login> open_{24, [this](Login& login) { drop(login); }};
  Transactions transactions_;
  /// Transactions that were challenged: by thread, by thread and nonce, and by sender and nonce.
  trace::Recent<std::vector<trace::Key>> challenged_{4};
  /// The CSeq of each request whose challenge had not been seen, by thread and nonce.
  trace::Recent<std::size_t> early_answers_{1};
  /// A client's last REGISTER without credentials.
  trace::Recent<trace::Key> last_tries_{1};
  /// How often in a row a sender's credentials were challenged again.
  trace::Recent<std::size_t> failures_{1};
  /// Accepted logins that the password does not fit. It may be another user's.
  trace::Recent<Login> doubtful_{1, [this](Login& login) { settle(login); }};
};

}  // namespace sipauth::explain
