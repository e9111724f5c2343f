// A phone that does not answer a list with SHA-2 gets MD5 alone, and no other phone does.
#include <sys/wait.h>
#include <unistd.h>

#include <filesystem>
#include <fstream>
#include <random>

#include "digest/phones/fleet.hpp"
#include "harness/scratch.hpp"

namespace sipauth {
namespace {

using namespace std::chrono_literals;

class Fallback : public Fleet {
 protected:
  Fallback() { start({.md5_fallback = true}); }

  /// Sends the request that `phone` describes, and gives the algorithms that it is offered.
  std::string send(std::vector<std::string> credentials = {}) {
    verdict = server.verify(carrying(std::move(credentials)), users);
    std::string offer;
    for (const Header& one : *phones.challenge(server, request, verdict, phone)) {
      const Challenge challenge = *parse_challenge(one.value);
      offer.append(offer.empty() ? "" : ",")
          .append(name(challenge.algorithm.value_or(Algorithm::md5)));
      last_nonce = challenge.nonce;
    }
    if (verdict.username() == phone.user) phones.logged_in(server, request, verdict, phone);
    return offer;
  }

  /// A new request without credentials, after a while.
  std::string knock(std::chrono::milliseconds after = 2s) {
    now += after;
    ++phone.cseq;
    return send();
  }

  std::string_view answer(oracle::Answer with) {
    ++phone.cseq;
    with.nonce = last_nonce;
    send({with.header()});
    return name(verdict.reason());
  }

  void fall_back() {
    ASSERT_EQ(knock(), list);
    ASSERT_EQ(knock(), "MD5");
    ASSERT_EQ(answer({.algorithm = "MD5", .user = std::string(phone.user)}), "authenticated");
  }

  void add_user(const std::string& user) {
    ASSERT_TRUE(users.set("example.com", user, {user, "example.com", Password("pw")}));
  }

  [[nodiscard]] std::array<std::uint64_t, 3> counts() const {
    const PhoneCounts all = phones.counts();
    return {all.sha2, all.md5_by_choice, all.md5_alone};
  }
  using Counts = std::array<std::uint64_t, 3>;

  const std::string list = "SHA-256,MD5";
  Phone phone{
      .user = "alice", .user_agent = "desk 1.0", .source = "192.0.2.1:5060", .call_id = "c"};
  Verdict verdict;
  std::string last_nonce;
};

TEST_F(Fallback, IsOffUnlessAskedFor) {
  start({.limit_guesses = true});
  for (int i = 0; i < 3; ++i) EXPECT_EQ(knock(), list);
}

TEST_F(Fallback, AlternatesWhileNothingIsAnswered) {
  EXPECT_EQ(knock(), list);
  EXPECT_EQ(knock(1999ms), list);
  EXPECT_EQ(knock(1ms), "MD5");
  EXPECT_EQ(knock(), list);
  EXPECT_EQ(knock(20h), "MD5");
  EXPECT_TRUE(log.empty());
}

TEST_F(Fallback, ARetransmissionIsNoNewRequest) {
  for (const std::string offer : {"SHA-256,MD5", "MD5"}) {
    EXPECT_EQ(knock(), offer);
    now += 16s;
    EXPECT_EQ(send(), offer);
  }
}

TEST_F(Fallback, AWrongPasswordIsAnAnswerWhoeverTheUserIs) {
  for (const char* user : {"alice", "nobody"}) {
    phone.user = user;
    for (const char* algorithm : {"SHA-256", "MD5"}) {
      phone.user_agent = algorithm;
      knock();
      answer({.algorithm = algorithm, .user = user, .password = "x"});
      EXPECT_EQ(knock(), list);
    }
    phone.user_agent = "old";
    knock();
    ASSERT_EQ(knock(), "MD5");
    answer({.algorithm = "MD5", .user = user, .password = "x"});
    EXPECT_EQ(knock(), "MD5");
  }
}

TEST_F(Fallback, AnMd5DigestLabelledSha256IsNoAnswer) {
  knock();
  send({replaced(header({.algorithm = "MD5", .nonce = last_nonce}), "=MD5", "=SHA-256")});
  EXPECT_EQ(knock(), "MD5");
}

TEST_F(Fallback, NoPacketOfAStrangerPinsAPhoneToOneOffer) {
  const std::string junk = header({.user = "nobody", .nonce = "junk"});
  for (int packet = 0; packet < 3; ++packet) {
    phone.user_agent = std::array{"a", "b", "c"}.at(static_cast<std::size_t>(packet));
    knock();
    if (packet == 0) send({junk});
    if (packet == 1) answer({.user = "nobody"});
    if (packet == 2 && knock() == "MD5") answer({.algorithm = "MD5", .password = "x"});
    const std::string first = knock();
    EXPECT_NE(knock(), first) << packet;
  }
}

TEST_F(Fallback, ASlowSha256AnswerAcrossARestartIsNoSilence) {
  knock();
  now += 10s;
  ++phone.cseq;
  EXPECT_EQ(send({header({.nonce = "from-before"})}), list);
}

TEST_F(Fallback, AnAckIsNoUnansweredRequest) {
  request.method = "ACK";
  knock();
  request.method = "REGISTER";
  EXPECT_EQ(knock(), list);
}

TEST_F(Fallback, CountsTheAddressWithoutItsPortUntilTheLogin) {
  knock();
  phone.source = "192.0.2.2:5060";
  EXPECT_EQ(knock(), list);
  phone.source = "192.0.2.1:40000";
  ASSERT_EQ(knock(), "MD5");
  ASSERT_EQ(answer({.algorithm = "MD5"}), "authenticated");
  phone.source = "[2001:db8::1]:5060";
  EXPECT_EQ(knock(), "MD5");
}

TEST_F(Fallback, KeepsAPhoneOnMd5UntilItsUserAgentChanges) {
  phone.user_agent = "desk \"1.0\"\n";
  fall_back();
  EXPECT_EQ(knock(1000h), "MD5");
  EXPECT_EQ(answer({.algorithm = "MD5"}), "authenticated");
  EXPECT_EQ(log, std::vector<std::string>{
                     R"(sipauth: fallback=MD5 source=192.0.2.1:5060 realm="example.com" )"
                     R"(user="alice" user_agent="desk \x221.0\x22\x0a")"});
  phone.user_agent = "desk 2.0";
  EXPECT_EQ(knock(), list);
}

TEST_F(Fallback, APhoneThatHasAnsweredTheListKeepsIt) {
  for (const char* algorithm : {"SHA-256", "MD5"}) {
    phone.user_agent = algorithm;
    knock();
    ASSERT_EQ(answer({.algorithm = algorithm}), "authenticated");
    for (int i = 0; i < 3; ++i) EXPECT_EQ(knock(), list);
  }
  EXPECT_EQ(counts(), (Counts{1, 1, 0}));
  now += 8 * 24h;
  EXPECT_EQ(counts(), Counts{});
}

TEST_F(Fallback, APhoneThatChoseMd5IsTriedAgainUnderAnotherOrder) {
  knock();
  ASSERT_EQ(answer({.algorithm = "MD5"}), "authenticated");
  server = make({.algorithms = {Algorithm::md5, Algorithm::sha256}});
  EXPECT_EQ(knock(), "MD5,SHA-256");
  EXPECT_EQ(knock(), "MD5");
}

TEST_F(Fallback, ANonceFromBeforeSha256WasOfferedMovesNobody) {
  last_nonce =
      parse_challenge(make({.algorithms = {Algorithm::md5}}).challenge()->at(0).value)->nonce;
  const std::string old = header({.algorithm = "MD5", .nonce = last_nonce, .nc = "00000002"});
  ASSERT_EQ(answer({.algorithm = "MD5"}), "authenticated");
  now += 1h;
  EXPECT_EQ(send({old}), list);
  EXPECT_EQ(counts(), Counts{});
}

TEST_F(Fallback, AppliesOnlyToAListWithMd5AndMore) {
  const std::array sha2 = {Algorithm::sha256, Algorithm::sha512_256};
  request.algorithms = sha2;
  for (int i = 0; i < 3; ++i) EXPECT_EQ(knock(), "SHA-256,SHA-512-256");
  const std::array with_md5 = {Algorithm::sha512_256, Algorithm::md5};
  request.algorithms = with_md5;
  EXPECT_EQ(knock(), "SHA-512-256,MD5");
  EXPECT_EQ(knock(), "MD5");
}

TEST_F(Fallback, DoesNotHoldAUserWithoutAnMd5SecretToMd5) {
  ASSERT_TRUE(
      users.set("example.com", "alice", Ha1(Hash::sha256, "alice", "example.com", Password("pw"))));
  knock();
  ASSERT_EQ(knock(), "MD5");
  ASSERT_EQ(answer({.algorithm = "MD5"}), "missing_ha1");
  EXPECT_EQ(answer({}), "authenticated");
}

TEST_F(Fallback, OnlyALoginProvesAnEntry) {
  knock();
  knock();
  answer({.algorithm = "MD5", .password = "x"});
  EXPECT_EQ(counts(), Counts{});
}

TEST_F(Fallback, LetsTheOperatorTryOneUserOrAllAgain) {
  for (const char* user : {"bob", "carol", "alice"}) {
    add_user(user);
    phone.user = user;
    fall_back();
  }
  EXPECT_EQ(phones.try_again("example.org", "alice"), 0U);
  EXPECT_EQ(phones.try_again("example.com", "alice"), 1U);
  EXPECT_EQ(knock(), list);
  EXPECT_EQ(answer({}), "authenticated");
  EXPECT_EQ(counts(), (Counts{1, 0, 2}));
  EXPECT_EQ(phones.try_all_again(), 2U);
  EXPECT_EQ(counts(), (Counts{1, 0, 0}));
}

TEST_F(Fallback, NoFloodPushesAKnownPhoneOut) {
  std::vector<std::string> names(1000);
  for (std::size_t i = 0; i < names.size(); ++i) {
    add_user(names[i] = "u" + std::to_string(i));
    phone.user = names[i];
    fall_back();
  }
  for (unsigned i = 0; i < 20'000; ++i) {
    const std::string stranger = address_number(i);
    (void)phones.challenge(server, {}, {}, {names[i % names.size()], stranger, stranger});
  }
  EXPECT_EQ(counts(), (Counts{0, 0, 1000}));

  // Nor does a subscriber who makes up User-Agents.
  phone.user = "alice";
  for (unsigned i = 0; i < 200; ++i) {
    const std::string agent = std::to_string(i);
    phone.user_agent = agent;
    knock(1h);
    ASSERT_EQ(answer({}), "authenticated");
  }
  EXPECT_EQ(phones.try_all_again(), 1000U);
}

TEST_F(Fallback, IsSharedWithForkedWorkers) {
  const pid_t child = fork();
  if (child == 0) _exit(knock() == list ? 0 : 1);
  int status = -1;
  ASSERT_EQ(waitpid(child, &status, 0), child);
  EXPECT_EQ(status, 0);
  phone.cseq = 7;
  EXPECT_EQ(knock(4s), "MD5");
}

class PhonesFile : public Fallback {
 protected:
  PhonesFile() {
    restart();
    fall_back();
    log.clear();
  }

  void restart(std::size_t capacity = 1000) {
    start({.md5_fallback = true, .file = path, .capacity = capacity});
  }
  [[nodiscard]] std::string content() const {
    std::string bytes(static_cast<std::size_t>(std::filesystem::file_size(path)), 0);
    std::ifstream(path).read(bytes.data(), static_cast<std::streamsize>(bytes.size()));
    return bytes;
  }

  Scratch folder;
  std::string path = folder / "phones";
};

TEST_F(PhonesFile, OutlastsARestartAndANewKeyAndHoldsNoName) {
  keys = KeyRing::generate();
  restart(5);
  EXPECT_EQ(knock(), "MD5");
  EXPECT_TRUE(log.empty());
  for (const char* text : {"alice", "example", "desk", "192.0"})
    EXPECT_EQ(content().find(text), std::string::npos) << text;
}

TEST_F(PhonesFile, IsReplacedIfDamaged) {
  const std::string good = content();
  const auto overwritten = [&](std::size_t at) {
    return std::string(good).replace(at, 16, "0123456789abcdef");
  };
  for (const std::string& damaged :
       {overwritten(0), overwritten(16), overwritten(32), overwritten(64), overwritten(15'000),
        good.substr(0, 20), good.substr(0, 5000), good + 'x'}) {
    start({});
    std::ofstream(path) << damaged;
    log.clear();
    restart();
    ASSERT_EQ(log.size(), 1U);
    EXPECT_NE(log[0].find(path), std::string::npos);
    fall_back();
  }
  EXPECT_EQ(std::filesystem::file_size(path + ".damaged"), good.size());
}

TEST_F(PhonesFile, TakesAtMost32MegabytesForAMillion) {
  std::filesystem::remove(path);
  ASSERT_TRUE(Phones::create({.file = path, .capacity = 1'000'000}));
  EXPECT_LE(std::filesystem::file_size(path), 32'000'000U);
}

// The ways in which real clients read a challenge: the algorithm that one picks, or "" if it gives
// up.
using Model = std::string (*)(const std::string& offer);
constexpr std::array<Model, 6> models = {
    [](const std::string& offer) { return offer.substr(0, offer.find(',')); },
    [](const std::string& offer) -> std::string { return offer == "MD5" ? "" : "SHA-256"; },
    [](const std::string&) -> std::string { return "MD5"; },
    [](const std::string& offer) -> std::string { return offer.ends_with("MD5") ? "MD5" : ""; },
    [](const std::string& offer) -> std::string { return offer.starts_with("MD5") ? "MD5" : ""; },
    [](const std::string& offer) -> std::string { return offer == "MD5" ? "MD5" : ""; }};

TEST_F(Fallback, EveryPhoneGetsInDespiteLostPacketsAndNoneIsMovedBack) {
  for (unsigned seed = 0; seed < 300; ++seed) {
    std::mt19937 random(seed);
    const auto lost = [&] { return random() % 3 == 0; };
    const Model model = models[seed % models.size()];
    start({.md5_fallback = true}, seed / models.size() % 2 == 0
                                      ? std::vector{Algorithm::sha256, Algorithm::md5}
                                      : std::vector{Algorithm::md5, Algorithm::sha256});
    bool used_sha2 = false;
    int logins = 0;
    for (int attempt = 0; attempt < 14; ++attempt) {
      // Over the last attempts the network is sound, and the phone has one address.
      const bool lossy = attempt < 10;
      const std::string source = address_number(lossy ? random() % 2 : 0);
      phone.source = source;
      std::string offer = knock(std::chrono::seconds(2 + random() % 3600));
      for (; lossy && lost(); offer = send()) now += 4s;
      ASSERT_FALSE(used_sha2 && offer == "MD5") << "seed " << seed;
      const std::string algorithm = model(offer);
      if (algorithm.empty() || (lossy && lost())) continue;
      ASSERT_EQ(answer({.algorithm = algorithm}), "authenticated") << "seed " << seed;
      used_sha2 = used_sha2 || algorithm != "MD5";
      logins += lossy ? 0 : 1;
    }
    ASSERT_GE(logins, 3) << "seed " << seed;
  }
}

}  // namespace
}  // namespace sipauth
