#pragma once

#include <map>
#include <set>
#include <string>

#include "explain/failures.hpp"
#include "explain/gaps.hpp"
#include "explain/login.hpp"

namespace sipauth::explain {

/// Why a login has no verdict. Empty if it has one.
std::string lack_of_verdict(const Login& login);

class Summary {
 public:
  /// All that send one User-Agent, or are of one model.
  struct Device {
    std::size_t exchanges = 0;
    /// If not, it is the server that keeps them on MD5.
    bool offered_sha2 = false;
    /// The first few.
    std::set<std::string> users{};
    /// The first few that it came from.
    std::set<trace::Key> addresses{};
  };

  void add(const Login& login);
  /// For when all logins have been added.
  void finish(const Coverage& read, const trace::Reading& reading);

  std::size_t exchanges = 0;
  std::size_t authenticated = 0;
  std::size_t failed = 0;
  /// Those that have not failed, and whose last request has no response.
  std::size_t unanswered = 0;
  std::size_t unchecked = 0;
  /// Those that were under way when the trace was stopped. They do not count as unanswered.
  std::size_t cut_short = 0;
  Coverage coverage;
  /// Why the trace does not show that no login failed. Empty if it does, or if one has failed.
  std::string no_verdict;
  std::map<Problem, std::size_t> findings;
  std::map<std::string, Device> md5_devices;
  /// Once it is finished, this leaves out what only scanners call themselves.
  std::map<std::string, Device> md5_models;
  Ranking ranking;

 private:
  void add_to_devices(const Login& login);
  void drop_scanners_models();

  Failures failures_;
  /// Why there is no verdict, unless a login has worked.
  std::string doubt_;
};

}  // namespace sipauth::explain
