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

/// Batches that are judged together. They take a few milliseconds.
inline constexpr std::ptrdiff_t window_size = 100;

/// Times batches of `operate(index)`, each after `prepare()`, which is not timed. The counter "ns"
/// is the time of one operation in the median batch of the fastest window.
template <typename Prepare, typename Operate>
void time_batches(benchmark::State& state, Prepare prepare, Operate operate) {
  using Clock = std::chrono::steady_clock;
  using Time = std::chrono::duration<double, std::nano>;
  std::vector<Time> times;
  while (state.KeepRunningBatch(batch_size)) {
    prepare();
    const Clock::time_point start = Clock::now();
    for (std::size_t index = 0; index < batch_size; ++index) operate(index);
    times.emplace_back(Clock::now() - start);
  }

  // With several threads, the fastest window would be one in which the others stood still.
  const auto size =
      state.threads() > 1 ? std::ssize(times) : std::min(std::ssize(times), window_size);
  auto best = Time::max();
  for (auto window = times.begin(); times.end() - window >= size; window += size) {
    std::nth_element(window, window + size / 2, window + size);
    best = std::min(best, window[size / 2]);
  }
  state.counters["ns"] = {best.count() / batch_size, benchmark::Counter::kAvgThreads};
}

}  // namespace sipauth::bench
