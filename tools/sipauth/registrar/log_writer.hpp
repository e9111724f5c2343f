#pragma once

#include <cstddef>
#include <memory>
#include <string>
#include <string_view>

namespace sipauth::tool {

/// Writes lines to a descriptor, each after the time in UTC, and does not wait for whoever reads
/// them. Lines that find no room are dropped, and a later line says how many. It is thread-safe.
class LogWriter {
 public:
  /// The bytes that may wait for the reader.
  static constexpr std::size_t backlog = std::size_t{1} << 20U;

  explicit LogWriter(int descriptor);
  LogWriter(const LogWriter&) = delete;
  LogWriter& operator=(const LogWriter&) = delete;
  /// Gives the reader a second to take what is left.
  ~LogWriter();

  void write(std::string_view line);

 private:
  class Output;
  class Queue;

  /// A file has no reader to wait for, and is written at once. Anything else is written by a
  /// thread, which shares the queue since it may be stuck in a write until the process ends.
  std::unique_ptr<Output> file_;
  std::shared_ptr<Queue> queue_;
};

}  // namespace sipauth::tool
