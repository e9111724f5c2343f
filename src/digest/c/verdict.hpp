#pragma once

#include <span>
#include <string>

#include "digest/c/bridge.hpp"
#include "sipauth/replay.hpp"
#include "sipauth/sipauth.h"
#include "sipauth/verdict.hpp"

struct sipauth_verdict {
  sipauth::Verdict verdict;
  /// Among all of the caller's headers, where the verdict counts only the credentials.
  std::ptrdiff_t header = -1;
  std::string log_line{};
};

struct sipauth_answers {
  std::span<const sipauth::Recorded> recorded;
};

namespace sipauth::bridge {

/// Makes it a 503, so that no failure leaves an earlier request's verdict standing.
void withdraw(sipauth_verdict* verdict);

/// What a member function of the handle's server says of a header. It is 0 for bad arguments.
template <typename Handle, typename Test>
int test_header(const Handle* handle, Test test, sipauth_header header) {
  bool holds = false;
  guarded(nullptr, [&] {
    holds = (needed(handle).server.*test)({view(header.name), view(header.value)});
  });
  return holds ? 1 : 0;
}

}  // namespace sipauth::bridge
