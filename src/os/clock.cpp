#include "os/clock.hpp"

#include <ctime>

namespace sipauth::detail {

Time now(const Clock& clock) {
  if (clock) return clock();
  // The coarse clock is a few milliseconds behind at most, and never needs a system call.
  timespec time{};
  clock_gettime(CLOCK_REALTIME_COARSE, &time);
  return Time(std::chrono::seconds(time.tv_sec) +
              std::chrono::milliseconds(time.tv_nsec / 1'000'000));
}

}  // namespace sipauth::detail
