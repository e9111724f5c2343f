#pragma once

#include <benchmark/benchmark.h>

#include <algorithm>
#include <chrono>
#include <cstddef>
#include <vector>

namespace sipauth::bench {

/// Few enough that a request is still in the cache, as it is when a stack has just parsed it, and
/// that most batches run without an interruption on a busy machine.
inline constexpr std::size_t batch_size = 32;

/// Times batches of `operate(index)`, each after `prepare()`, which is not timed. The counter "ns"
/// is the time of one operation in the median batch.
template <typename Prepare, typename Operate>
void time_batches(benchmark::State& state, Prepare prepare, Operate operate) {
  using Clock = std::chrono::steady_clock;
  std::vector<std::chrono::duration<double, std::nano>> times;
  while (state.KeepRunningBatch(batch_size)) {
    prepare();
    const Clock::time_point start = Clock::now();
    for (std::size_t index = 0; index < batch_size; ++index) operate(index);
    times.emplace_back(Clock::now() - start);
  }
  const auto median = times.begin() + std::ssize(times) / 2;
  std::ranges::nth_element(times, median);
  state.counters["ns"] = {median->count() / batch_size, benchmark::Counter::kAvgThreads};
}

}  // namespace sipauth::bench
