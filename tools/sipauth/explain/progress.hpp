#pragma once

#include <chrono>
#include <cstddef>
#include <optional>
#include <set>

#include "sipauth/environment.hpp"
#include "trace/key.hpp"

namespace sipauth::explain {

/// By then a message that was lost has been sent again three times (RFC 3261 §17.1.2.2).
inline constexpr std::chrono::seconds time_to_answer(4);

/// A point in a trace.
struct Moment {
  std::size_t messages = 0;
  std::optional<Time> time{};
};

/// How long a trace went on after a peer was to speak.
enum class Wait {
  too_short,
  /// The trace has no clock, and a later login has come and gone.
  unknown,
  /// A healthy peer would have spoken.
  long_enough,
  /// A client would have stopped waiting (RFC 3261 §17.1.2.2).
  timed_out,
};

/// What a trace shows after the last message of a login.
struct Aftermath {
  Wait wait = Wait::too_short;
  /// Whether it is of many phones. It was then stopped at random, and not because one had failed.
  bool is_crowded = false;
  /// How many messages followed, of any login.
  std::size_t messages = 0;

  [[nodiscard]] bool had_time() const { return wait >= Wait::long_enough; }
  /// Whether even what is rare in a good login, such as a 423, must be expected at its end.
  [[nodiscard]] bool is_random_cut() const { return is_crowded && wait == Wait::too_short; }
};

/// Follows how far a trace has got, so that no peer is blamed for where it was stopped.
class Progress {
 public:
  void tick(Time time);
  void add_message(trace::Key from);
  void note_answer(const Moment& challenged);
  void note_success(const Moment& began);

  [[nodiscard]] const Moment& now() const { return now_; }
  [[nodiscard]] bool has_clock() const { return clock_runs_; }
  [[nodiscard]] Aftermath since(const Moment& then) const;

 private:
  [[nodiscard]] Wait wait_since(const Moment& then) const;

  Moment now_;
  bool clock_runs_ = false;
  /// The first few.
  std::set<trace::Key> senders_;
  /// In messages.
  std::size_t slowest_answer_ = 0;
  std::size_t start_of_last_success_ = 0;
};

}  // namespace sipauth::explain
