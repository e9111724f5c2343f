#pragma once

#include "digest/server/guess_limit.hpp"
#include "digest/server/verdict_state.hpp"

namespace sipauth::detail {

/// Charges one request's guesses to a GuessLimit. Each digest is paid for before it is tested, so
/// that parallel requests cannot share the last guess, and is refunded if it was right.
class GuessMeter {
 public:
  /// `paid` is the tally of the pass before, whose digests this one tests again.
  GuessMeter(const GuessLimit& limit, const Guesser& who, GuessTally paid)
      : limit_(limit), who_(who), paid_(paid) {}

  /// Whether it is worth looking the user up.
  [[nodiscard]] bool has_budget() const;
  /// Whether the next digest may be tested. If so, settle() must follow.
  [[nodiscard]] bool admit();
  void settle(bool was_right);
  /// Ends the pass, whose reason is in the verdict.
  void close(VerdictState& verdict) const;

 private:
  const GuessLimit& limit_;
  Guesser who_;
  GuessTally paid_;
  GuessTally tally_;
};

}  // namespace sipauth::detail
