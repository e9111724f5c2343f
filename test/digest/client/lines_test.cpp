#include "digest/client/provider.hpp"

namespace sipauth {
namespace {

// One PBX, which judges each line with its own name, password and algorithm.
class TwoLines : public testing::Test {
 protected:
  using Entries = std::vector<std::string>;

  static Account line(const std::string& user, const std::string& password,
                      const std::string& peer = "pbx") {
    return {"asterisk", user, Password(password), {}, {peer}};
  }

  Journey registers(Hop& pbx) {
    Journey journey(client.begin_as(pbx.user), {&pbx}, request);
    journey.finish();
    return journey;
  }

  static constexpr OutgoingRequest request{"REGISTER", "sip:pbx", "", "pbx"};
  Client client{{line("alice", "pw-a"), line("bob", "pw-b")}};
  Hop for_alice{.realm = "asterisk", .password = "pw-a"};
  Hop for_bob{.realm = "asterisk", .password = "pw-b", .user = "bob", .issued = 100};
};

TEST_F(TwoLines, EachRegistersUnderItsOwnNameAndSendsItsOwnNonceAhead) {
  for (const Statuses& statuses : {Statuses{401, 200}, Statuses{200}}) {
    for (Hop* pbx : {&for_alice, &for_bob}) {
      const Journey journey = registers(*pbx);
      EXPECT_EQ(journey.statuses, statuses);
      ASSERT_EQ(journey.tries.back().size(), 1U);
      EXPECT_EQ(parse_credentials(journey.tries.back()[0].value)->username, pbx->user);
    }
  }
}

TEST_F(TwoLines, AnExchangeWithoutANameGetsTheNewestAccount) {
  registers(for_alice);
  EXPECT_EQ(statuses_of(client, {&for_bob}, request), (Statuses{401, 200}));
  EXPECT_EQ(registers(for_bob).statuses, Statuses{200});
}

TEST_F(TwoLines, ANameWithoutAnAccountBorrowsNone) {
  registers(for_bob);
  for (const char* user : {"carol", ""}) {
    Call call(client.begin_as(user), request);
    EXPECT_TRUE(call.sent.empty());
    EXPECT_EQ(call.gets(401, {asks("n", "qop=auth", "asterisk")}), Outcome::missing_secret);
  }
}

TEST_F(TwoLines, EmptyCredentialsNameTheLine) {
  const Call call(client.begin_as("alice", {.empty_credentials_realm = "asterisk"}), request);
  EXPECT_EQ(call.credentials().username, "alice");
}

TEST_F(TwoLines, ARefusalOfOneLeavesTheOthersNonce) {
  registers(for_alice);
  for_bob.password = "changed";
  EXPECT_EQ(registers(for_bob).step.outcome, Outcome::wrong_password);
  for_bob.kind = HeaderKind::proxy;
  registers(for_bob);
  EXPECT_EQ(registers(for_alice).statuses, Statuses{200});
}

TEST_F(TwoLines, NeverRepeatACountOfANonceThatBothWereGiven) {
  Call first(client.begin_as("alice"), request);
  Call second(client.begin_as("bob"), request);
  for (Call* call : {&first, &second}) call->gets(401, {asks("n", "qop=auth", "asterisk")});
  EXPECT_EQ(first.counts() + ' ' + second.counts(), "n/1 n/2");
}

TEST_F(TwoLines, AreChangedAndRemovedApart) {
  registers(for_bob);
  for (const auto change : {&Client::set_account, &Client::add_account}) {
    for_alice.password += '!';
    (client.*change)(line("alice", for_alice.password));
    EXPECT_EQ(registers(for_alice).statuses, (Statuses{401, 200}));
    EXPECT_EQ(registers(for_bob).statuses, Statuses{200});
  }
  EXPECT_TRUE(client.remove_account_of("asterisk", "alice"));
  EXPECT_FALSE(client.remove_account_of("asterisk", "alice"));
  EXPECT_EQ(registers(for_alice).step.outcome, Outcome::missing_secret);
  EXPECT_EQ(registers(for_bob).statuses, Statuses{200});
}

TEST_F(TwoLines, AreBothReplacedBySettingAnotherUser) {
  client.set_account(line("carol", "pw-c", "elsewhere"));
  EXPECT_EQ(Journey(client, {&for_bob}, request).finish().step.outcome, Outcome::untrusted_peer);
  EXPECT_EQ(registers(for_alice).step.outcome, Outcome::missing_secret);
}

TEST_F(TwoLines, HaveADowngradeMemoryEachThatOutlastsARestart) {
  // Also where the second line comes only after the first has registered.
  client = Client({line("alice", "pw-a")});
  for_alice.algorithm = "SHA-256";
  ASSERT_TRUE(registers(for_alice).succeeded());
  const Entries saved = client.sha2_realms();
  EXPECT_EQ(saved, Entries{"asterisk at pbx as alice"});

  client = Client({line("bob", "pw-b"), line("alice", "pw-a")});
  client.set_sha2_realms(saved);
  for_alice.algorithm = "MD5";
  EXPECT_TRUE(registers(for_bob).succeeded());
  EXPECT_EQ(registers(for_alice).step.outcome, Outcome::downgrade);
  EXPECT_EQ(Journey(client, {&for_alice}, request).finish().step.outcome, Outcome::downgrade);
}

TEST_F(TwoLines, AnExchangeWithoutANameLocksNoOtherLineOut) {
  for_bob.algorithm = "SHA-256";
  ASSERT_TRUE(Journey(client, {&for_bob}, request).finish().succeeded());
  EXPECT_TRUE(registers(for_alice).succeeded());
}

TEST_F(TwoLines, BothObeyASavedEntryThatNamesNoUser) {
  for (const char* entry : {"asterisk", "asterisk at pbx"}) {
    client.set_sha2_realms({entry});
    EXPECT_EQ(registers(for_alice).step.outcome, Outcome::downgrade);
    EXPECT_EQ(registers(for_bob).step.outcome, Outcome::downgrade);
  }
}

}  // namespace
}  // namespace sipauth
