#pragma once

#include <chrono>
#include <optional>
#include <span>
#include <string>

#include "os/descriptor.hpp"
#include "sipauth/result.hpp"

namespace sipauth::tool {

/// A file of any size, or standard input for "-". On a terminal it shows how far it has been read.
class InputStream {
 public:
  explicit InputStream(const std::string& path);
  InputStream(const InputStream&) = delete;
  InputStream& operator=(const InputStream&) = delete;
  ~InputStream() { hide_progress(); }

  /// Whether read() would return at once, after waiting this long at most.
  [[nodiscard]] bool wait(std::chrono::milliseconds longest) const;
  /// 0 at the end, after a failure, and after the first SIGINT or SIGTERM.
  std::size_t read(std::span<char> buffer);
  /// Throws if a read has failed.
  void check() const;
  [[nodiscard]] static bool was_interrupted();
  /// For before other output.
  void hide_progress();

 private:
  void show_progress();

  std::string name_;
  detail::Descriptor file_;
  std::size_t size_ = 0;
  std::size_t done_ = 0;
  std::optional<Error> failure_;
  bool terminal_ = false;
  bool showing_ = false;
  std::chrono::steady_clock::time_point shown_;
};

}  // namespace sipauth::tool
