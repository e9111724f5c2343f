#pragma once

#include <cstddef>
#include <memory>

#include "trace/trace.hpp"

namespace sipauth::trace {

/// Finds the SIP in text, which may come in several files.
class Log {
 public:
  explicit Log(const Sink& sink);
  Log(const Log&) = delete;
  Log& operator=(const Log&) = delete;
  ~Log();

  /// The file's lines are numbered on from `position`.
  Result<void> read(const Input& input, std::size_t position);
  [[nodiscard]] std::size_t position() const { return position_; }
  void finish(Reading& reading);

 private:
  struct Stages;

  const Sink& sink_;
  std::unique_ptr<Stages> stages_;
  std::size_t position_ = 0;
};

}  // namespace sipauth::trace
