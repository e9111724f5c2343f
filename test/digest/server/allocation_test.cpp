// A program of its own, because it replaces operator new.
#include <cstdlib>
#include <new>

#include "base/message.hpp"
#include "digest/server/realm.hpp"
#include "sipauth/merge.hpp"

namespace {
std::size_t allocations = 0;
std::size_t bytes_allocated = 0;
}  // namespace

[[gnu::noinline]] void* operator new(std::size_t size) {
  ++allocations;
  bytes_allocated += size;
  void* memory = std::malloc(size);
  if (memory == nullptr) throw std::bad_alloc();
  return memory;
}
void* operator new(std::size_t size, const std::nothrow_t& /*tag*/) noexcept {
  return operator new(size);
}
[[gnu::noinline]] void operator delete(void* memory) noexcept { std::free(memory); }
[[gnu::noinline]] void operator delete(void* memory, std::size_t /*size*/) noexcept {
  std::free(memory);
}

// Crypto++ gets its memory from malloc. A sanitizer brings a malloc of its own.
#if defined(__GLIBC__) && !defined(SIPAUTH_SANITIZED)
extern "C" void* __libc_malloc(std::size_t size);
extern "C" void* malloc(std::size_t size) noexcept {
  ++allocations;
  return __libc_malloc(size);
}
#endif

namespace sipauth {
namespace {

TEST_F(Realm, VerifyingAllocatesNothing) {
  server = make({.algorithms = {all_algorithms().begin(), all_algorithms().end()},
                 .qops = {Qop::auth, Qop::auth_int},
                 .offer_userhash = true});
  const std::string body(100'000, 'b');
  request.body = body;
  request.binding = request.retransmission_tag = "192.0.2.1";
  for (const std::string& value :
       {header(), header({.algorithm = "MD5"}),
        header({.algorithm = "SHA-512-256-sess", .qop = "auth-int", .body = body}),
        replaced(header(), "alice", "a\\lice"), header({.uri = "sip:EXAMPLE.com;a=b"}),
        header({.user = "bob"}), header({.nonce = "n"}),
        replaced(header(), "alice", oracle::hash("SHA-256", "alice:example.com")) +
            ", userhash=true",
        std::string("Digest \"")}) {
    carrying({"Bearer x", value});
    const std::size_t before = allocations;
    const Verdict pending = server.begin_verify(request);
    const Verdict first = server.finish_verify(request, pending, users.find(server.query(pending)));
    const Verdict again = server.verify(request, users);
    EXPECT_EQ(allocations, before) << value;
    EXPECT_EQ(first.authenticated(), again.reason() == Reason::retransmission);
    EXPECT_GT(before, 0U);
  }
}

// The bytes that `read` asks for at ten times the size, over those at the usual size.
template <typename Make, typename Read>
double growth(std::size_t usual, Make make, Read read) {
  const auto bytes_at = [&](std::size_t size) {
    const auto input = make(size);
    const std::size_t before = bytes_allocated;
    EXPECT_TRUE(read(input));
    return static_cast<double>(bytes_allocated - before);
  };
  const double ratio = bytes_at(10 * usual) / bytes_at(usual);
  std::printf("%.0f bytes at size %zu, and %.1f times that at ten times\n", bytes_at(usual), usual,
              ratio);
  return ratio;
}

TEST(Memory, GrowsInStepWithTheInput) {
  // Twice ten, because vectors and tables grow by doubling.
  constexpr double most = 20;
  const auto lines = [](const char* rest) {
    return [=](std::size_t count) {
      std::string text;
      for (std::size_t i = 0; i < count; ++i) text.append(std::to_string(i)).append(rest);
      return text;
    };
  };
  const auto challenge = [](std::size_t size) {
    return std::string("Digest realm=r, nonce=").append(size, 'n');
  };
  const std::string usual = challenge(300);
  const auto challenges = [&](std::size_t count) {
    return std::vector<HeaderView>(count, {"WWW-Authenticate", usual});
  };
  const auto merge = [](const std::vector<HeaderView>& headers) {
    const Response branch{401, headers};
    return merge_challenges({&branch, 1});
  };
  const auto parse = [](const std::string& text) {
    return detail::parse_message(text, detail::Origin::wire);
  };
  EXPECT_LE(growth(300, challenge, parse_challenge), most);
  EXPECT_LE(growth(2, challenges, merge), most);
  EXPECT_LE(growth(20, lines(": value\r\n"), parse), most);
  EXPECT_LE(growth(1000, lines(":r:0123456789abcdef0123456789abcdef\n"), Users::parse), most);
}

}  // namespace
}  // namespace sipauth
