// A real Redis behind a host name that is slow to look up, or has addresses that do not answer.
#include <dlfcn.h>
#include <netdb.h>

#include <array>
#include <atomic>
#include <deque>
#include <string>

#include "digest/replay/stores.hpp"
#include "sipauth/redis.hpp"

namespace {

// redis.test has this many addresses from 127.0.0.2 on, and after them Redis's own.
std::atomic<int> silent_addresses{0};
std::atomic<int> look_up_ms{0};
std::atomic<bool> is_known{true};

}  // namespace

// Takes the C library's place in this program.
// NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name)
extern "C" int getaddrinfo(const char* host, const char* port, const addrinfo* hints,
                           addrinfo** list) {
  const auto real = reinterpret_cast<decltype(&getaddrinfo)>(dlsym(RTLD_NEXT, "getaddrinfo"));
  if ((hints->ai_flags & AI_NUMERICHOST) != 0) return real(host, port, hints, list);
  if (std::string_view(host) != "redis.test" || !is_known) return EAI_NONAME;
  std::this_thread::sleep_for(std::chrono::milliseconds(look_up_ms));
  for (int i = 0; i < silent_addresses; ++i) {
    real(("127.0.0." + std::to_string(2 + i)).c_str(), port, hints, list);
    list = &(*list)->ai_next;
  }
  return real("127.0.0.1", port, hints, list);
}

namespace sipauth {
namespace {

using namespace std::chrono_literals;

class Dialing : public testing::Test {
 protected:
  Dialing() {
    redis.start();
    silent_addresses = 0;
    look_up_ms = 0;
    is_known = true;
  }

  [[nodiscard]] std::string port() const { return redis.url().substr(redis.url().rfind(':') + 1); }

  void open(std::chrono::milliseconds timeout) {
    store = *make_redis_store({.url = "redis://redis.test:" + port(),
                               .timeout = timeout,
                               .on_problem = [this](std::string_view text) { problems += text; }});
  }

  /// The system drops what comes for a listener whose queue is full.
  void add_silent_address() {
    const auto host = static_cast<std::uint32_t>(INADDR_LOOPBACK + 1) +
                      static_cast<std::uint32_t>(silent_addresses++);
    sockaddr_in address{
        AF_INET, htons(static_cast<std::uint16_t>(std::stoi(port()))), {htonl(host)}, {}};
    const auto* name = reinterpret_cast<sockaddr*>(&address);
    const int listener = sockets.emplace_back(socket(AF_INET, SOCK_STREAM, 0)).get();
    ASSERT_EQ(bind(listener, name, sizeof address), 0);
    ASSERT_EQ(listen(listener, 0), 0);
    const int filler = sockets.emplace_back(socket(AF_INET, SOCK_STREAM, 0)).get();
    ASSERT_EQ(connect(filler, name, sizeof address), 0);
  }

  [[nodiscard]] bool comes_to_record(std::uint64_t first_nonce = 0) {
    for (std::uint64_t tries = 0; tries < 100; ++tries) {
      if (store->record(new_use(*store, first_nonce + tries)) == Recorded::first_use) return true;
      std::this_thread::sleep_for(100ms);
    }
    return false;
  }

  RedisServer redis;
  std::deque<detail::Descriptor> sockets;
  std::string problems;
  Store store;
};

TEST_F(Dialing, ALookUpThatOutlastsTheTimeOutIsBlamedAndThenUsed) {
  look_up_ms = 1500;
  open(1s);
  EXPECT_NE(problems.find("the look-up of its name"), std::string::npos) << problems;
  EXPECT_TRUE(comes_to_record());
}

TEST_F(Dialing, ANewConnectionDoesNotWaitForASlowLookUp) {
  open(10s);
  look_up_ms = 600'000;
  // A forked worker makes its own connection.
  Child worker([&] {
    if (store->record(new_use(*store, 1)) != Recorded::first_use) _exit(1);
  });
  EXPECT_EQ(worker.wait(), 0);
}

TEST_F(Dialing, AWorkerUsesALookUpThatEndsInItsParentAfterTheFork) {
  std::array<int, 2> ends{};
  ASSERT_EQ(pipe(ends.data()), 0);
  const detail::Descriptor hear(ends[0]);
  const detail::Descriptor tell(ends[1]);
  // The first look-up fails, and leaves no thread behind to be forked.
  is_known = false;
  open(2s);
  is_known = true;
  Child worker([&] {
    look_up_ms = 600'000;
    char sign = 0;
    if (read(hear.get(), &sign, 1) != 1 || !comes_to_record(1000)) _exit(1);
  });
  EXPECT_TRUE(comes_to_record());
  ASSERT_EQ(write(tell.get(), "!", 1), 1);
  EXPECT_EQ(worker.wait(), 0);
}

TEST_F(Dialing, AFirstAddressThatIsSilentCostsNoLogin) {
  add_silent_address();
  open(10s);
  EXPECT_EQ(store->record(new_use(*store, 1)), Recorded::first_use);
  EXPECT_EQ(problems, "");
}

TEST_F(Dialing, MoreSilentAddressesThanFitInTheTimeOutAreGotPast) {
  for (int i = 0; i < 6; ++i) add_silent_address();
  open(800ms);
  EXPECT_NE(problems.find("no connection to it"), std::string::npos) << problems;
  EXPECT_TRUE(comes_to_record());
}

TEST_F(Dialing, AnUnknownNameIsBlamed) {
  is_known = false;
  open(10s);
  EXPECT_NE(problems.find("cannot look up its name"), std::string::npos) << problems;
}

}  // namespace
}  // namespace sipauth
