#include "registrar/log_writer.hpp"

#include <poll.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <chrono>
#include <condition_variable>
#include <csignal>
#include <cstdint>
#include <ctime>
#include <mutex>
#include <thread>
#include <utility>
#include <vector>

namespace sipauth::tool {
namespace {

std::string stamped(std::string_view line) {
  const std::time_t now = std::time(nullptr);
  std::tm utc{};
  std::array<char, 32> stamp{};
  const std::size_t size =
      std::strftime(stamp.data(), stamp.size(), "%FT%TZ ", gmtime_r(&now, &utc));
  return std::string(stamp.data(), size).append(line).append("\n");
}

bool write_whole(int descriptor, std::string_view text) {
  while (!text.empty()) {
    const ssize_t written = write(descriptor, text.data(), text.size());
    if (written > 0) {
      text.remove_prefix(static_cast<std::size_t>(written));
    } else if (written < 0 && (errno == EAGAIN || errno == EINTR)) {
      pollfd room{descriptor, POLLOUT, 0};
      poll(&room, 1, -1);
    } else {
      return false;
    }
  }
  return true;
}

// The thread must take no signal, since the registrar reads them from a descriptor.
template <typename Work>
void start_without_signals(Work work) {
  sigset_t all;
  sigset_t before;
  sigfillset(&all);
  pthread_sigmask(SIG_SETMASK, &all, &before);
  std::thread(std::move(work)).detach();
  pthread_sigmask(SIG_SETMASK, &before, nullptr);
}

}  // namespace

/// The descriptor, and the count of the lines that did not reach it.
class LogWriter::Output {
 public:
  explicit Output(int descriptor) : descriptor_(descriptor) {}

  void put(std::string_view text) {
    const std::lock_guard lock(mutex_);
    if (!report_dropped() || !write_whole(descriptor_, text)) ++dropped_;
  }

  void note_dropped(std::uint64_t lines) {
    const std::lock_guard lock(mutex_);
    dropped_ += lines;
    report_dropped();
  }

 private:
  bool report_dropped() {
    if (dropped_ == 0) return true;
    try {
      const std::string count = std::to_string(dropped_);
      if (!write_whole(descriptor_, stamped("sipauth: dropped " + count + " lines of this log")))
        return false;
    } catch (const std::bad_alloc&) {
      return false;
    }
    dropped_ = 0;
    return true;
  }

  const int descriptor_;
  std::mutex mutex_;
  std::uint64_t dropped_ = 0;
};

/// The lines that wait for the thread.
class LogWriter::Queue {
 public:
  void add(std::string text) {
    const std::lock_guard lock(mutex_);
    // After one is dropped, all are until the thread comes back, so that the log has one gap.
    if (waiting_.dropped != 0 || waiting_.bytes + text.size() > backlog) {
      ++waiting_.dropped;
    } else {
      waiting_.bytes += waiting_.lines.emplace_back(std::move(text)).size();
    }
    state_ = State::busy;
    changed_.notify_all();
  }

  [[noreturn]] void drain_into(Output& output) {
    while (true) {
      const Batch batch = take();
      // Each by itself, so that other writers to the same pipe do not break into a line.
      for (const std::string& text : batch.lines) output.put(text);
      output.note_dropped(batch.dropped);
    }
  }

  void await_empty(std::chrono::seconds longest) {
    std::unique_lock lock(mutex_);
    changed_.wait_for(lock, longest, [this] { return state_ == State::empty; });
  }

 private:
  enum class State : std::uint8_t { empty, busy };

  struct Batch {
    std::vector<std::string> lines;
    std::size_t bytes = 0;
    /// They came after the others.
    std::uint64_t dropped = 0;
  };

  Batch take() {
    std::unique_lock lock(mutex_);
    if (waiting_.lines.empty() && waiting_.dropped == 0) {
      state_ = State::empty;
      changed_.notify_all();
      changed_.wait(lock, [this] { return state_ == State::busy; });
    }
    return std::exchange(waiting_, {});
  }

  std::mutex mutex_;
  std::condition_variable changed_;
  State state_ = State::empty;
  Batch waiting_;
};

LogWriter::LogWriter(int descriptor) {
  struct stat status {};
  if (fstat(descriptor, &status) == 0 && S_ISREG(status.st_mode)) {
    file_ = std::make_unique<Output>(descriptor);
    return;
  }
  queue_ = std::make_shared<Queue>();
  start_without_signals([queue = queue_, descriptor] {
    Output output(descriptor);
    queue->drain_into(output);
  });
}

LogWriter::~LogWriter() {
  if (queue_) queue_->await_empty(std::chrono::seconds(1));
}

void LogWriter::write(std::string_view line) {
  if (file_) return file_->put(stamped(line));
  queue_->add(stamped(line));
}

}  // namespace sipauth::tool
