#pragma once

#include <span>
#include <string>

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

}  // namespace sipauth::bridge
