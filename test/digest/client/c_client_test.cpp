#include <array>
#include <cstddef>

#include "digest/client/c_phone.hpp"

namespace c_phone {
namespace {

std::string asks(const std::string& nonce, const std::string& algorithm = "MD5",
                 const std::string& kind = "WWW", const std::string& realm = "asterisk") {
  return kind + "-Authenticate: Digest realm=" + realm + ", nonce=" + nonce +
         ", qop=auth, algorithm=" + algorithm;
}

// The digest for a request's first use of its nonce, or with an empty method its rspauth.
std::string digest_for(const Request& request, const std::string& algorithm,
                       const std::string& method, const std::string& password = "pw") {
  return oracle::Answer{.algorithm = algorithm,
                        .user = request.parameter("username"),
                        .realm = "asterisk",
                        .password = password,
                        .method = method,
                        .uri = "sip:pbx",
                        .nonce = request.parameter("nonce"),
                        .cnonce = request.parameter("cnonce")}
      .response();
}

void log_in(Request request, const std::string& challenge) {
  ASSERT_EQ(request.gets(401, {challenge}), "retry");
  ASSERT_EQ(request.gets(200), "done");
}

TEST(CClient, HasTheChoicesOnlyInAStructThatHoldsThem) {
  auto options = sized<sipauth_client_options>();
  options.no_send_ahead = options.retry_on_new_nonce = 1;
  for (const bool released_size : {false, true}) {
    if (released_size) options.struct_size = offsetof(sipauth_client_options, no_send_ahead);
    const Phone phone(&options);
    Request refused = phone.begin();
    refused.gets(401, {asks("1")});
    EXPECT_EQ(refused.gets(401, {asks("2")}), released_size ? "wrong_password" : "retry");
    log_in(phone.begin(), asks("3"));
    EXPECT_EQ(phone.begin().sent.empty(), !released_size);
  }
}

TEST(CClient, KeepsTwoProvidersWithOneRealm) {
  const Phone phone;
  phone.add(account_for("bob", "pw"), "b");
  for (const auto& [peer, user] : {std::pair{"a", "alice"}, {"b", "bob"}}) {
    Request request = phone.begin("REGISTER", peer);
    request.gets(401, {asks("1")});
    EXPECT_EQ(request.parameter("username"), user);
  }
}

TEST(CClient, KeepsTheNamesNoncesAndDowngradeMemoriesOfTwoLinesApart) {
  const Phone phone;
  phone.add(account_for("bob", "pw"));
  log_in(phone.begin_as("alice"), asks("for-alice", "SHA-256"));
  log_in(phone.begin_as("bob"), asks("for-bob"));
  for (const std::string user : {"alice", "bob"}) {
    const Request refresh = phone.begin_as(user.c_str());
    EXPECT_EQ(refresh.parameter("username"), user);
    EXPECT_EQ(refresh.parameter("nonce"), "for-" + user);
  }
  EXPECT_EQ(phone.sha2_realms(), Texts{"asterisk at a as alice"});
  EXPECT_EQ(phone.begin_as("alice").gets(401, {asks("1")}), "downgrade");
  EXPECT_EQ(phone.begin_as(nullptr).gets(401, {asks("1")}), "missing_secret");

  const sipauth_str realm = sipauth_text("asterisk");
  ASSERT_EQ(sipauth_client_set_sha2_realms(phone.client, &realm, 1, nullptr), SIPAUTH_OK);
  EXPECT_EQ(phone.begin_as("bob").gets(401, {asks("1")}), "downgrade");
  for (const sipauth_code code : {SIPAUTH_OK, SIPAUTH_NOT_FOUND})
    EXPECT_EQ(sipauth_client_remove_account_of(phone.client, realm, sipauth_text("bob"), nullptr),
              code);
  EXPECT_EQ(phone.begin_as("bob").gets(401, {asks("1", "SHA-256")}), "missing_secret");
  EXPECT_EQ(phone.begin_as("alice").gets(401, {asks("1", "SHA-256")}), "retry");
}

TEST(CClient, LearnsSha2FromAByeOnlyWithARightRspauth) {
  const Phone phone;
  log_in(phone.begin("BYE"), asks("1", "SHA-256"));
  EXPECT_EQ(phone.sha2_realms(), Texts());
  log_in(phone.begin(), asks("2"));

  Request bye = phone.begin("BYE");
  bye.gets(401, {asks("3", "SHA-256")});
  EXPECT_EQ(bye.gets(200, {"Authentication-Info: rspauth=" + digest_for(bye, "SHA-256", "")}),
            "done");
  EXPECT_EQ(phone.sha2_realms(), Texts{"asterisk"});
}

TEST(CClient, DropsTheNonceOfAWrongRspauthUnlessThatIsMeantForAnotherHop) {
  for (const bool proxy : {false, true}) {
    const Phone phone;
    Request request = phone.begin();
    request.gets(proxy ? 407 : 401, {asks("1", "MD5", proxy ? "Proxy" : "WWW")});
    const std::string wrong = digest_for(request, "MD5", "", "another");
    EXPECT_EQ(request.gets(200, {"Authentication-Info: rspauth=" + wrong}),
              proxy ? "done" : "bad_rspauth");
    EXPECT_EQ(phone.begin().parameter("nonce"), proxy ? "1" : "");
  }
}

TEST(CClient, UsesTheHa1sOfAnAccountWhosePasswordIsNullOrEmpty) {
  const std::string ha1 = oracle::hash("MD5", "alice:asterisk:pw");
  auto ha1s = sized<sipauth_ha1s>();
  ha1s.md5 = sipauth_text(ha1.c_str());
  for (const sipauth_str password : {sipauth_str{}, sipauth_text(nullptr), sipauth_text("")}) {
    const Phone phone;
    auto account = account_for("alice", nullptr);
    account.password = password;
    account.ha1s = &ha1s;
    phone.add(account);
    Request request = phone.begin();
    request.gets(401, {asks("1", "SHA-256"), asks("1")});
    EXPECT_EQ(request.parameter("response"), digest_for(request, "MD5", "REGISTER"));
  }
}

TEST(CClient, TakesANullPasswordForNoneAndAnEmptyOneForWhatItIs) {
  const Phone phone;
  phone.add(account_for("alice", nullptr));
  EXPECT_EQ(phone.begin().gets(401, {asks("1")}), "missing_secret");
  phone.add(account_for("alice", ""));
  Request request = phone.begin();
  request.gets(401, {asks("1")});
  EXPECT_EQ(request.parameter("response"), digest_for(request, "MD5", "REGISTER", ""));
  EXPECT_STREQ(sipauth_text(nullptr).data, "");
}

TEST(CClient, NamesTheRealmsOfAForkThatLackASecret) {
  const Phone phone;
  Request request = phone.begin("INVITE");
  ASSERT_EQ(
      request.gets(401, {asks("1", "MD5", "WWW", "x"), asks("2"), asks("3", "MD5", "Proxy", "y")}),
      "retry");
  const sipauth_exchange* exchange = request.exchange.get();
  ASSERT_EQ(sipauth_exchange_missing_secret_count(exchange), 2U);
  EXPECT_EQ(text_of(sipauth_exchange_missing_secret(exchange, 0)), "x");
  EXPECT_EQ(text_of(sipauth_exchange_missing_secret(exchange, 1)), "y");
  EXPECT_EQ(text_of(sipauth_exchange_missing_secret(exchange, 2)), "");
  request.gets(200);
  EXPECT_EQ(sipauth_exchange_missing_secret_count(exchange), 0U);
}

std::string make_ha1(const char* hash, sipauth_str password, std::size_t size = SIPAUTH_HA1_SIZE) {
  std::vector<char> hex(size, 'x');
  sipauth_error error{};
  if (sipauth_make_ha1(sipauth_text(hash), sipauth_text("alice"), sipauth_text("r"), password,
                       hex.data(), size, &error) == SIPAUTH_OK) {
    return hex.data();
  }
  EXPECT_TRUE(size == 0 || hex[0] == 0);
  return error.message;
}

TEST(CHa1, IsMadeForEachHashFunctionFromAnyBytes) {
  const std::string password("p\0w", 3);
  for (const char* hash : {"MD5", "SHA-256", "SHA-512-256", "SHA-256-sess"}) {
    EXPECT_EQ(make_ha1(hash, {password.data(), password.size()}),
              oracle::hash(hash, "alice:r:" + password));
  }
  EXPECT_EQ(make_ha1("md5", sipauth_text("pw"), 33), oracle::hash("MD5", "alice:r:pw"));
}

TEST(CHa1, IsNotMadeWithoutAPasswordAKnownHashOrRoom) {
  for (const sipauth_str password : {sipauth_str{}, sipauth_text(nullptr), sipauth_text("")})
    EXPECT_EQ(make_ha1("MD5", password), "the password is empty");
  EXPECT_TRUE(make_ha1("SHA-1", sipauth_text("pw")).starts_with("the hash function is none of"));
  for (const std::size_t size : {0U, 64U})
    EXPECT_TRUE(make_ha1("SHA-256", sipauth_text("pw"), size).starts_with("there is no room"));
}

TEST(CMessage, ShowsItsPartsOnlyAsWhatItIs) {
  for (const bool is_response : {false, true}) {
    const std::string text = std::string(is_response ? "SIP/2.0 200 OK" : "BYE sip:a SIP/2.0") +
                             "\r\nAuthorization: x\r\nl: 3\r\n\r\nv=0";
    sipauth_message* message = nullptr;
    ASSERT_EQ(sipauth_message_parse(sipauth_text(text.c_str()), &message, nullptr), SIPAUTH_OK);
    const Held<sipauth_message> held(message, sipauth_message_free);
    auto request = sized<sipauth_request>();
    auto response = sized<sipauth_response>();
    sipauth_message_request(message, &request);
    sipauth_message_response(message, &response);
    EXPECT_EQ(response.status, is_response ? 200 : 0);
    EXPECT_EQ(response.header_count, is_response ? 2U : 0U);
    EXPECT_EQ(text_of(response.body), is_response ? "v=0" : "");
    EXPECT_EQ(text_of(request.method), is_response ? "" : "BYE");
    EXPECT_EQ(request.header_count, is_response ? 0U : 2U);
    EXPECT_EQ(text_of(request.body), is_response ? "" : "v=0");
  }
}

TEST(CMessage, IsRefusedUnlessWhole) {
  for (const char* text :
       {"To: x\r\n\r\n", "SIP/2.0 200 OK\r\nTo: x\r\n", "SIP/2.0 200 OK\r\nl: 3\r\n\r\nv"}) {
    sipauth_message* message = nullptr;
    EXPECT_EQ(sipauth_message_parse(sipauth_text(text), &message, nullptr), SIPAUTH_MALFORMED)
        << text;
  }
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
}  // namespace c_phone
