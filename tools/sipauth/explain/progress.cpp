#include "explain/progress.hpp"

#include <algorithm>

#include "sipauth/replay.hpp"

namespace sipauth::explain {
namespace {

constexpr std::size_t smallest_crowd = 3;

}  // namespace

void Progress::tick(Time time) {
  clock_runs_ = clock_runs_ || time != now_.time.value_or(time);
  now_.time = time;
}

void Progress::add_message(trace::Key from) {
  ++now_.messages;
  if (senders_.size() < smallest_crowd) senders_.insert(from);
}

void Progress::note_answer(const Moment& challenged) {
  slowest_answer_ = std::max(slowest_answer_, now_.messages - challenged.messages);
}

void Progress::note_success(const Moment& began) {
  start_of_last_success_ = std::max(start_of_last_success_, began.messages);
}

Aftermath Progress::since(const Moment& then) const {
  return {wait_since(then), senders_.size() == smallest_crowd, now_.messages - then.messages};
}

Wait Progress::wait_since(const Moment& then) const {
  if (clock_runs_ && now_.time && then.time) {
    const auto passed = *now_.time - *then.time;
    if (passed >= retransmission_window) return Wait::timed_out;
    return passed >= time_to_answer ? Wait::long_enough : Wait::too_short;
  }
  if (now_.messages - then.messages >= 100 + 10 * slowest_answer_) return Wait::long_enough;
  return start_of_last_success_ > then.messages ? Wait::unknown : Wait::too_short;
}

}  // namespace sipauth::explain
