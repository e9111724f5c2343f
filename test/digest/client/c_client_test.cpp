#include <gtest/gtest.h>

#include <array>
#include <cstddef>
#include <memory>
#include <string>
#include <vector>

#include "digest/c/sized.hpp"

namespace {

template <typename Handle>
using Held = std::unique_ptr<Handle, void (*)(Handle*)>;

sipauth_account account_for(const char* user, const char* password) {
  auto account = sized<sipauth_account>();
  account.username = sipauth_text(user);
  account.password = sipauth_text(password);
  return account;
}

sipauth_outgoing outgoing(const char* method, const char* uri, const char* peer = "") {
  return {
      sizeof(sipauth_outgoing), sipauth_text(method), sipauth_text(uri), {}, sipauth_text(peer)};
}

std::string lines_of(sipauth_headers* given) {
  const Held<sipauth_headers> headers(given, sipauth_headers_free);
  std::string lines;
  for (std::size_t i = 0; i < sipauth_headers_count(given); ++i) {
    const sipauth_header header = sipauth_headers_items(given)[i];
    lines.append(text_of(header.name)).append(": ").append(text_of(header.value));
  }
  return lines;
}

class CPhone {
 public:
  explicit CPhone(const sipauth_client_options& options) {
    EXPECT_EQ(sipauth_client_new(&options, &client_, nullptr), SIPAUTH_OK);
    add("alice", "a");
  }
  CPhone(const CPhone&) = delete;
  CPhone& operator=(const CPhone&) = delete;
  ~CPhone() { sipauth_client_free(client_); }

  void add(const char* user, const char* peer) {
    const sipauth_str peers = sipauth_text(peer);
    auto account = account_for(user, "pw");
    account.realm = sipauth_text("asterisk");
    account.peers = &peers;
    account.peer_count = 1;
    EXPECT_EQ(sipauth_client_add_account(client_, &account, nullptr), SIPAUTH_OK);
  }

  /// The tries of a registration at a server that challenges the first few, each with a new nonce.
  std::vector<std::string> tries(std::size_t challenges, const char* peer = "a") {
    sipauth_exchange* exchange = nullptr;
    EXPECT_EQ(sipauth_exchange_new(client_, {}, &exchange, nullptr), SIPAUTH_OK);
    const Held<sipauth_exchange> held(exchange, sipauth_exchange_free);
    const sipauth_outgoing request = outgoing("REGISTER", "sip:pbx", peer);
    std::vector<std::string> sent;
    for (sipauth_step step = SIPAUTH_RETRY; step == SIPAUTH_RETRY;) {
      sipauth_headers* headers = nullptr;
      EXPECT_EQ(sipauth_exchange_authorize(exchange, &request, &headers, nullptr), SIPAUTH_OK);
      sent.push_back(lines_of(headers));
      const std::string value = "Digest realm=asterisk, nonce=" + std::to_string(++nonces_);
      const sipauth_header header{sipauth_text("WWW-Authenticate"), sipauth_text(value.c_str())};
      const sipauth_response response{
          sizeof response, sent.size() > challenges ? 200 : 401, &header, 1, {}};
      EXPECT_EQ(sipauth_exchange_on_response(exchange, &response, &step, nullptr), SIPAUTH_OK);
    }
    return sent;
  }

 private:
  sipauth_client* client_ = nullptr;
  int nonces_ = 0;
};

TEST(CClient, HasTheChoicesOnlyInAStructThatHoldsThem) {
  auto options = sized<sipauth_client_options>();
  options.no_send_ahead = options.retry_on_new_nonce = 1;
  for (const bool released_size : {false, true}) {
    if (released_size) options.struct_size = offsetof(sipauth_client_options, no_send_ahead);
    CPhone phone(options);
    EXPECT_EQ(phone.tries(9).size(), released_size ? 2U : 3U);
    phone.tries(1);
    EXPECT_EQ(phone.tries(0).front().empty(), !released_size);
  }
}

TEST(CClient, KeepsTwoProvidersWithOneRealm) {
  CPhone phone(sized<sipauth_client_options>());
  phone.add("bob", "b");
  EXPECT_TRUE(phone.tries(1, "a").back().starts_with("Authorization: Digest username=\"alice\""));
  EXPECT_TRUE(phone.tries(1, "b").back().starts_with("Authorization: Digest username=\"bob\""));
}

// The challenges and answers of RFC 7616 §3.9.1.
class CStateless : public testing::Test {
 protected:
  sipauth_code select(const sipauth_client_options* options = nullptr,
                      int (*can_answer)(void*, const sipauth_challenge*) = nullptr) {
    const std::string start = R"(Digest realm="http-auth@example.org", qop="auth, auth-int", )"
                              R"(nonce="7ypf/xlj9XXwfDPEoM4URrv/xwf94BcCAzFZH4GiTo0v", algorithm=)";
    const std::string sha256 = start + "SHA-256";
    const std::string md5 = start + "MD5, stale=true";
    const std::array<sipauth_header, 2> headers = {
        {{sipauth_text("Proxy-Authenticate"), sipauth_text(sha256.c_str())},
         {sipauth_text("Proxy-Authenticate"), sipauth_text(md5.c_str())}}};
    const sipauth_response response{sizeof response, 407, headers.data(), headers.size(), {}};
    sipauth_selection* made = nullptr;
    const sipauth_code code =
        sipauth_select_challenges(&response, options, can_answer, &asked, &made, nullptr);
    selection.reset(made);
    return code;
  }

  std::string answer(std::size_t index, const sipauth_answer_options* options) {
    const sipauth_account account = account_for("Mufasa", "Circle of Life");
    const sipauth_outgoing request = outgoing("GET", "/dir/index.html");
    sipauth_headers* headers = nullptr;
    sipauth_error error{};
    const sipauth_code code = sipauth_answer_challenge(selection.get(), index, &account, &request,
                                                       options, &headers, &error);
    return code == SIPAUTH_OK ? lines_of(headers) : error.message;
  }

  sipauth_answer_options turn{sizeof turn, 0,
                              sipauth_text("f2/wE4q74E6zIJEtWaHKaf5wv/H5QzzpXusqGemxURZJ")};
  Held<sipauth_selection> selection{nullptr, sipauth_selection_free};
  int asked = 0;
};

TEST_F(CStateless, AnswersTheTopmostChallenge) {
  ASSERT_EQ(select(), SIPAUTH_OK);
  ASSERT_EQ(sipauth_selection_count(selection.get()), 1U);
  const sipauth_challenge& chosen = *sipauth_selection_item(selection.get(), 0);
  EXPECT_EQ(text_of(chosen.realm), "http-auth@example.org");
  EXPECT_EQ(text_of(chosen.nonce), "7ypf/xlj9XXwfDPEoM4URrv/xwf94BcCAzFZH4GiTo0v");
  EXPECT_EQ(text_of(chosen.algorithm), "SHA-256");
  EXPECT_TRUE(chosen.proxy != 0 && chosen.stale == 0);
  EXPECT_TRUE(answer(0, nullptr).starts_with("Proxy-Authorization: Digest "));
  EXPECT_NE(
      answer(0, &turn).find("753927fa0e85d155564e2e272a28d1802ca10daf4496794697cf8db5856cb6c1"),
      std::string::npos);
  turn.nonce_count = 26;
  EXPECT_TRUE(answer(0, &turn).ends_with("nc=0000001a"));
}

TEST_F(CStateless, AsksWhetherThereIsASecret) {
  const auto only_md5 = [](void* count, const sipauth_challenge* challenge) {
    ++*static_cast<int*>(count);
    return text_of(challenge->algorithm) == "MD5" ? 1 : 0;
  };
  ASSERT_EQ(select(nullptr, only_md5), SIPAUTH_OK);
  EXPECT_EQ(asked, 2);
  EXPECT_EQ(sipauth_selection_item(selection.get(), 0)->stale, 1);
  EXPECT_NE(answer(0, &turn).find("8ca523f5e9506fed4657c9700eebdbec"), std::string::npos);
}

TEST_F(CStateless, HoldsBothStepsToThePolicy) {
  auto options = sized<sipauth_client_options>();
  options.qops = sipauth_text("auth-int");
  ASSERT_EQ(select(&options), SIPAUTH_OK);
  EXPECT_NE(answer(0, nullptr).find("qop=auth-int"), std::string::npos);
  options.algorithms = sipauth_text("SHA-512-256");
  EXPECT_EQ(select(&options), SIPAUTH_INVALID_ARGUMENT);
  EXPECT_EQ(selection, nullptr);
}

TEST_F(CStateless, RefusesAMissingSelectionOrIndex) {
  EXPECT_EQ(answer(0, nullptr), "a required pointer is NULL");
  ASSERT_EQ(select(), SIPAUTH_OK);
  EXPECT_EQ(sipauth_selection_item(selection.get(), 1), nullptr);
  EXPECT_EQ(answer(1, nullptr), "the selection has no such index");
}

}  // namespace
