#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <string_view>

#include "sipauth/export.h"
#include "sipauth/verdict.hpp"

// What an operator watches. The library itself logs and counts nothing.
namespace sipauth {

/// One line, without a line end, in a form that later releases only add to at the end:
///
///     sipauth: verdict=wrong_password status=401 source=192.0.2.7:5060 method=REGISTER
///     algorithm=SHA-256 user="alice"
///
/// An absent value is "-". Blanks, quotes and control characters in a value become `\xHH`, so text
/// from the network cannot pass for another field or line. Of a spell of Reason::too_many_guesses
/// only the first verdict has a line. For the others it is empty, and is not to be logged.
SIPAUTH_API std::string log_line(const Verdict& verdict, std::string_view source,
                                 std::string_view method);

/// How many verdicts there were for each reason. Threads may share it, and copies count together.
class SIPAUTH_API VerdictCounters {
 public:
  VerdictCounters();

  void add(const Verdict& verdict) noexcept;
  [[nodiscard]] std::uint64_t count(Reason reason) const noexcept;

 private:
  struct Counts;
  std::shared_ptr<Counts> counts_;
};

}  // namespace sipauth
