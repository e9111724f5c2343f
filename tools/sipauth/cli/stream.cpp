#include "cli/stream.hpp"

#include <fcntl.h>
#include <poll.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <csignal>
#include <iostream>

#include "cli/command.hpp"
#include "cli/input.hpp"
#include "os/error.hpp"

namespace sipauth::tool {
namespace {

volatile std::sig_atomic_t interrupted = 0;

}  // namespace

InputStream::InputStream(const std::string& path)
    : name_(input_name(path)),
      file_(path == "-" ? dup(STDIN_FILENO) : open(path.c_str(), O_RDONLY | O_CLOEXEC)) {
  struct stat status {};
  if (!file_ || fstat(file_.get(), &status) != 0) throw Trouble(detail::errno_error(name_).message);
  terminal_ = isatty(STDERR_FILENO) == 1;
  if (S_ISREG(status.st_mode)) size_ = static_cast<std::size_t>(status.st_size);
  // Ctrl-C is how a live capture ends, and what is known by then must still be told.
  struct sigaction stop {};
  stop.sa_handler = [](int) { interrupted = 1; };
  stop.sa_flags = static_cast<int>(SA_RESETHAND | SA_RESTART);
  for (const int number : {SIGINT, SIGTERM}) sigaction(number, &stop, nullptr);
}

bool InputStream::was_interrupted() { return interrupted != 0; }

bool InputStream::wait(std::chrono::milliseconds longest) const {
  // A live capture may now keep us waiting, so show what is known.
  if (size_ == 0) std::cout.flush();
  pollfd ready{file_.get(), POLLIN, 0};
  return was_interrupted() || poll(&ready, 1, static_cast<int>(longest.count())) > 0;
}

std::size_t InputStream::read(std::span<char> buffer) {
  while (!wait(std::chrono::milliseconds(200))) {
  }
  if (was_interrupted()) return 0;
  const ssize_t count = ::read(file_.get(), buffer.data(), buffer.size());
  if (count < 0) {
    failure_ = detail::errno_error(name_);
    return 0;
  }
  done_ += static_cast<std::size_t>(count);
  if (terminal_ && done_ >= 1'000'000) show_progress();
  return static_cast<std::size_t>(count);
}

void InputStream::check() const {
  if (failure_) throw Trouble(failure_->message);
}

void InputStream::show_progress() {
  const auto now = std::chrono::steady_clock::now();
  if (now - shown_ < std::chrono::milliseconds(100)) return;
  shown_ = now;
  showing_ = true;
  std::cerr << "\rsipauth: read " << done_ / 1'000'000 << " MB";
  if (size_ != 0) std::cerr << " (" << 100 * done_ / size_ << "%)";
}

void InputStream::hide_progress() {
  if (std::exchange(showing_, false)) std::cerr << "\r\x1b[K";
}

}  // namespace sipauth::tool
