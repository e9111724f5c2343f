#pragma once

#include <map>
#include <set>
#include <string>

#include "explain/gaps.hpp"
#include "explain/login.hpp"

namespace sipauth::explain {

struct Summary {
  /// All that send one User-Agent.
  struct Device {
    std::size_t exchanges = 0;
    /// If not, it is the server that keeps them on MD5.
    bool offered_sha2 = false;
    /// The first few.
    std::set<std::string> users{};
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
  /// Exchanges that have no verdict, because a part of them could not be read.
  std::size_t unread = 0;
  Coverage coverage;
  /// Why the trace does not show that no login failed. Empty if it does, or if one has failed.
  std::string no_verdict;
  std::map<Problem, std::size_t> findings;
  std::map<std::string, Device> md5_devices;
};

}  // namespace sipauth::explain
