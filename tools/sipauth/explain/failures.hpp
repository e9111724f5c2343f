#pragma once

#include <cstddef>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <string_view>
#include <vector>

#include "explain/login.hpp"
#include "trace/recent.hpp"

namespace sipauth::explain {

/// The failed logins of a trace, counted in three ways. Each list has the largest count first.
struct Ranking {
  struct Cause {
    std::string_view name;
    std::size_t failed = 0;
    std::size_t by_scanners = 0;
  };

  /// An address without its port, or a user.
  struct Party {
    std::string name;
    std::size_t failed = 0;
    /// The most frequent.
    std::string_view cause{};
  };

  struct Source : Party {
    std::size_t authenticated = 0;
    /// How many different names failed from there.
    std::size_t users = 0;
    /// Of its first failure.
    std::string device{};
  };

  std::vector<Cause> causes;
  std::vector<Source> scanners;
  /// These two leave the scanners out.
  std::vector<Source> addresses;
  std::vector<Party> users;
};

/// Counts failures in bounded memory, and tells scanners from customers.
class Failures {
 public:
  void add(const Login& login);
  [[nodiscard]] Ranking ranking() const;

 private:
  using Causes = std::map<std::string_view, std::size_t>;

  struct Source {
    Causes causes;
    std::map<std::string, Causes> users;
    /// The first few addresses in Via, which tell apart the phones behind one NAT.
    std::set<trace::Key> phones;
    std::string device;
    bool has_scanners_name = false;
    std::size_t authenticated = 0;
    /// Credentials that were sent in failed logins, and when the first and the last were.
    std::size_t guesses = 0;
    std::optional<Time> first;
    std::optional<Time> last;

    [[nodiscard]] bool is_scanner() const;
  };

  void add_failure(const Login& login, Source& source);

  Causes causes_;
  std::map<std::string, Source> sources_;
  std::size_t users_kept_ = 0;
  /// Of addresses that have no failure yet.
  trace::Recent<std::size_t> successes_{1};
};

}  // namespace sipauth::explain
