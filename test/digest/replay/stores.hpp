#pragma once

#include <arpa/inet.h>
#include <gtest/gtest.h>
#include <sys/prctl.h>
#include <sys/wait.h>

#include <csignal>
#include <cstring>
#include <thread>

#include "harness/scratch.hpp"
#include "os/clock.hpp"
#include "os/descriptor.hpp"
#include "sipauth/replay.hpp"

namespace sipauth {

using Store = std::shared_ptr<ReplayStore>;

/// A nonce from this store, as its first use. `number` sets it apart.
inline NonceUse new_use(ReplayStore& store, std::uint64_t number) {
  // Redis judges by its own clock too, so this must be the real time.
  NonceUse use{.ticket = store.issue(), .nonce_count = 1, .now = detail::now({})};
  use.keep_until = use.now + std::chrono::minutes(5);
  std::memcpy(use.id.data(), &number, sizeof number);
  return use;
}

inline NonceUse with_count(NonceUse use, std::uint32_t count) {
  use.nonce_count = count;
  return use;
}

/// A forked process that ends with the object, or with the test program.
class Child {
 public:
  template <typename Work>
  explicit Child(Work work) : pid_(fork()) {
    if (pid_ < 0) throw std::runtime_error("cannot fork");
    if (pid_ != 0) return;
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    work();
    _exit(0);
  }
  Child(const Child&) = delete;
  Child& operator=(const Child&) = delete;
  ~Child() {
    if (pid_ != 0 && kill(pid_, SIGKILL) == 0) wait();
  }

  void signal(int number) const { kill(pid_, number); }
  int wait() {
    int status = 0;
    waitpid(std::exchange(pid_, 0), &status, 0);
    return status;
  }

 private:
  pid_t pid_;
};

/// A real redis-server on loopback, which saves nothing.
class RedisServer {
 public:
  RedisServer() {
    const detail::Descriptor probe(socket(AF_INET, SOCK_STREAM, 0));
    sockaddr_in address{AF_INET, 0, {htonl(INADDR_LOOPBACK)}, {}};
    auto* generic = reinterpret_cast<sockaddr*>(&address);
    socklen_t size = sizeof address;
    EXPECT_EQ(bind(probe.get(), generic, size) + getsockname(probe.get(), generic, &size), 0);
    port_ = std::to_string(ntohs(address.sin_port));
    address_ = address;
  }

  void start() {
    process.emplace([&] {
      execlp("redis-server", "redis-server", "--bind", "127.0.0.1", "--port", port_.c_str(),
             "--save", "", "--logfile", "/dev/null", nullptr);
    });
    for (int tries = 0; tries < 2000; ++tries) {
      const detail::Descriptor probe(socket(AF_INET, SOCK_STREAM, 0));
      if (connect(probe.get(), reinterpret_cast<sockaddr*>(&address_), sizeof address_) == 0)
        return;
      std::this_thread::sleep_for(std::chrono::milliseconds(10));
    }
    throw std::runtime_error("redis-server did not start");
  }

  [[nodiscard]] std::string url() const { return "redis://127.0.0.1:" + port_; }

  std::optional<Child> process;

 private:
  std::string port_;
  sockaddr_in address_{};
};

}  // namespace sipauth
