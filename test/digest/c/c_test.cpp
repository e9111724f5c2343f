// A program of its own, because it replaces operator new.
#include <gtest/gtest.h>

#include <cstdlib>
#include <new>

#include "digest/c/sized.hpp"
#include "harness/scratch.hpp"
#include "sipauth/sipauth.h"

namespace {
// How many allocations may succeed before one fails. Negative for all.
long allocations_left = -1;
}  // namespace

[[gnu::noinline]] void* operator new(std::size_t size) {
  void* memory = allocations_left-- == 0 ? nullptr : std::malloc(size);
  if (memory == nullptr) throw std::bad_alloc();
  return memory;
}
void* operator new(std::size_t size, const std::nothrow_t& /*tag*/) noexcept {
  return std::malloc(size);
}
[[gnu::noinline]] void operator delete(void* memory) noexcept { std::free(memory); }
[[gnu::noinline]] void operator delete(void* memory, std::size_t /*size*/) noexcept {
  std::free(memory);
}

namespace {

// A login through nearly every function: challenge, fork merge, prompt, answer, proof, refresh.
class Login {
 public:
  Login() = default;
  Login(const Login&) = delete;
  Login& operator=(const Login&) = delete;
  ~Login() {
    for (sipauth_headers* one : {challenges, merged, credentials, info}) sipauth_headers_free(one);
    sipauth_client_free(client);
    sipauth_exchange_free(exchange);
    sipauth_store_free(store);
    sipauth_server_free(first);
    sipauth_server_free(server);
    sipauth_users_free(users);
    sipauth_verdict_free(verdict);
    sipauth_message_free(message);
  }

  // False at the first error.
  bool run(const char* replay_file) {
    const sipauth_str keys = sipauth_text(SIPAUTH_TEST_DATA "/keys-v1");
    auto options = sized<sipauth_server_options>();
    options.realm = sipauth_text("example.com");
    options.algorithms = sipauth_text("SHA-512-256-sess, md5");
    if (sipauth_store_file(sipauth_text(replay_file), 10, &store, &error)) return false;
    options.store = store;
    if (sipauth_server_new(&options, &first, &error) ||
        sipauth_server_with_keys(first, keys, &server, &error) ||
        sipauth_users_load(sipauth_text(SIPAUTH_TEST_DATA "/users-v1"), &users, &error) ||
        sipauth_verdict_new(&verdict, &error) ||
        sipauth_message_parse(sipauth_text("REGISTER sip:example.com SIP/2.0\r\nTo: x\r\n\r\n"),
                              &message, &error)) {
      return false;
    }
    sipauth_message_request(message, &request);
    if (sipauth_server_verify(server, &request, users, verdict, &error) ||
        sipauth_server_challenge(server, &request, verdict, &challenges, &error) || !answer())
      return false;

    headers = {request.headers[0], sipauth_headers_items(credentials)[0]};
    request.headers = headers.data();
    request.header_count = headers.size();
    return !sipauth_server_verify(server, &request, users, verdict, &error) &&
           !sipauth_verdict_log_line(verdict, sipauth_text("192.0.2.7"), request.method, &line,
                                     &error) &&
           !sipauth_server_authentication_info(server, &request, verdict, {}, 1, &info, &error) &&
           !sipauth_exchange_on_response(exchange, respond(200, info), &step, &error) &&
           !sipauth_client_sha2_realms(
               client, [](void* count, sipauth_str) { ++*static_cast<int*>(count); }, &sha2_realms,
               &error);
  }

  sipauth_error error{};
  sipauth_store* store = nullptr;
  sipauth_server *first = nullptr, *server = nullptr;
  sipauth_users* users = nullptr;
  sipauth_verdict* verdict = nullptr;
  sipauth_message* message = nullptr;
  sipauth_client* client = nullptr;
  sipauth_exchange* exchange = nullptr;
  sipauth_headers *challenges = nullptr, *merged = nullptr, *credentials = nullptr, *info = nullptr;
  sipauth_request request = sized<sipauth_request>();
  std::array<sipauth_header, 2> headers{};
  sipauth_str line{};
  sipauth_step before_prompt = SIPAUTH_DONE, step = SIPAUTH_GIVE_UP;
  int sha2_realms = 0;

 private:
  const sipauth_response* respond(int status, const sipauth_headers* with) {
    response_ = {
        sizeof response_, status, sipauth_headers_items(with), sipauth_headers_count(with), {}};
    return &response_;
  }

  bool answer() {
    auto account = sized<sipauth_account>();
    account.username = sipauth_text("alice");
    account.password = sipauth_text("pw");
    const sipauth_outgoing outgoing{sizeof outgoing, request.method, request.uri, {}, {}};
    const sipauth_response* branch = respond(sipauth_verdict_status(verdict), challenges);
    int status = 0;
    return !sipauth_merge(&branch, 1, &status, &merged, &error) &&
           !sipauth_client_new(nullptr, &client, &error) &&
           !sipauth_exchange_new(client, {}, &exchange, &error) &&
           !sipauth_exchange_on_response(exchange, respond(status, merged), &before_prompt,
                                         &error) &&
           !sipauth_client_set_account(client, &account, &error) &&
           !sipauth_exchange_resume(exchange, &step, &error) &&
           !sipauth_exchange_authorize(exchange, &outgoing, &credentials, &error);
  }

  sipauth_response response_{};
};

class CInterface : public testing::Test {
 protected:
  sipauth::Scratch folder;
  std::string replay = folder / "replay";
};

TEST_F(CInterface, TakesALoginFromChallengeToProof) {
  Login login;
  ASSERT_TRUE(login.run(replay.c_str())) << login.error.message;
  EXPECT_EQ(login.before_prompt, SIPAUTH_GIVE_UP);
  EXPECT_EQ(login.step, SIPAUTH_DONE);
  EXPECT_EQ(sipauth_exchange_server_authenticated(login.exchange), 1);
  EXPECT_EQ(login.sha2_realms, 1);
  EXPECT_EQ(text_of(login.line),
            "sipauth: verdict=authenticated status=- source=192.0.2.7 method=REGISTER "
            "algorithm=SHA-512-256-sess user=\"alice\"");
  EXPECT_STREQ(sipauth_verdict_hash(login.verdict), "SHA-512-256");
  EXPECT_EQ(sipauth_verdict_header(login.verdict), 1);
  EXPECT_EQ(sipauth_server_consumes(login.server, login.headers[0]), 0);
  EXPECT_EQ(sipauth_server_consumes(login.server, login.headers[1]), 1);

  allocations_left = 0;
  const sipauth_code code =
      sipauth_server_verify(login.server, &login.request, login.users, login.verdict, nullptr);
  allocations_left = -1;
  EXPECT_EQ(code, SIPAUTH_OK);
  EXPECT_STREQ(sipauth_verdict_reason(login.verdict), "replay");
}

TEST_F(CInterface, ReportsAFailureOfAnyAllocation) {
  long failures = 0;
  for (bool done = false; !done; ++failures) {
    Login login;
    allocations_left = failures;
    done = login.run(replay.c_str());
    const bool none_failed = allocations_left >= 0;
    allocations_left = -1;
    ASSERT_EQ(done, none_failed) << failures << ": " << login.error.message;
    ASSERT_EQ(login.error.code, done ? SIPAUTH_OK : SIPAUTH_NO_MEMORY) << login.error.message;
  }
  EXPECT_GT(failures, 100);
}

TEST_F(CInterface, LeavesNoEarlierVerdictStandingAfterAnError) {
  Login login;
  ASSERT_TRUE(login.run(replay.c_str()));
  EXPECT_EQ(
      sipauth_server_finish_verify(login.server, &login.request, nullptr, login.verdict, nullptr),
      SIPAUTH_INVALID_ARGUMENT);
  EXPECT_EQ(sipauth_verdict_decision(login.verdict), SIPAUTH_REFUSE);
  EXPECT_EQ(sipauth_verdict_status(login.verdict), 503);
}

TEST_F(CInterface, ChecksPointersAndStructSizes) {
  struct {
    sipauth_server_options known;
    std::size_t later;
  } options{};
  options.known.realm = sipauth_text("r");
  sipauth_server* server = nullptr;
  EXPECT_EQ(sipauth_server_new(nullptr, &server, nullptr), SIPAUTH_INVALID_ARGUMENT);
  EXPECT_EQ(sipauth_server_new(&options.known, &server, nullptr), SIPAUTH_INVALID_ARGUMENT);
  options.known.struct_size = sizeof options;
  EXPECT_EQ(sipauth_server_new(&options.known, &server, nullptr), SIPAUTH_OK);
  sipauth_server_free(server);
  options.later = 1;
  EXPECT_EQ(sipauth_server_new(&options.known, &server, nullptr), SIPAUTH_UNSUPPORTED_VERSION);
  EXPECT_EQ(server, nullptr);
}

}  // namespace
