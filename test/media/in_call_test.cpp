// What comes after the first offer and answer.
#include "harness/scratch.hpp"
#include "phones.hpp"

namespace sipauth::media::phones {
namespace {

using namespace std::chrono_literals;
using enum CallState;
using enum FingerprintHash;
using Actions = std::vector<Do>;

class InCall : public testing::Test, public TwoPhones {
 protected:
  static std::string value_in(const std::string& sdp, const std::string& attribute) {
    std::smatch found;
    std::regex_search(sdp, found, std::regex("a=" + attribute + ":(\\S+)"));
    return found[1];
  }

  static void tell(Phone& phone, ConnectionEvent event) {
    phone.obey(phone.call.on_connection(phone.on(0)->terms.id, event));
  }

  void add_video() {
    for (Phone* phone : {&alice, &bob}) phone->streams.push_back({"video", 4002});
  }

  // A hold, with nothing else changed.
  void reoffer(Phone& phone) {
    phone.offer("INVITE");
    run();
  }

  /// How many connections each has made, if they hear each other in a confidential call.
  int connections_made() {
    return are(confidential) && hear() && alice.opened == bob.opened ? alice.opened : -1;
  }
};

TEST_F(InCall, HoldAndResumeKeepTheConnectionItsRolesAndItsTlsId) {
  connect();
  const std::string id = value_in(alice.last_sdp, "tls-id");
  EXPECT_TRUE(std::regex_match(id, std::regex("[A-Za-z0-9+/_-]{20,255}"))) << id;
  EXPECT_NE(id, value_in(bob.last_sdp, "tls-id"));
  for (Phone* phone : {&alice, &bob, &alice}) {
    phone->streams[0].more = phone->streams[0].more.empty() ? "a=sendonly\r\n" : "";
    reoffer(*phone);
    EXPECT_EQ(value_in(alice.last_sdp, "tls-id"), id);
    EXPECT_EQ(value_in(alice.last_sdp, "setup"), phone == &alice ? "actpass" : "passive");
    EXPECT_EQ(connections_made(), 1);
  }
  EXPECT_EQ(alice.actions.size() + bob.actions.size(), 0U);
}

TEST_F(InCall, AnAnswerThatIsPlainHasKeysOrIsOfAnotherTypeEndsTheCall) {
  for (const auto& [pattern, text] : {std::pair("UDP/TLS/RTP/SAVP", "RTP/AVP"),
                                      {"a=setup", "a=crypto:1 x inline:y\r\na=setup"},
                                      {"m=audio", "m=video"},
                                      {"a=fingerprint", "a=x"},
                                      {"a=setup", "m=audio 0 RTP/AVP 0\r\na=setup"},
                                      {"setup:active", "setup:holdconn"},
                                      {"v=0", "nonsense"},
                                      {"[^]+", ""}}) {
    for (const CallPolicy policy : {CallPolicy::mandatory, CallPolicy::opportunistic}) {
      TwoPhones two(policy);
      two.connect();
      two.rewrite(200, pattern, text);
      two.alice.offer("INVITE");
      two.run();
      EXPECT_EQ(two.alice.actions, Actions{Do::hang_up}) << text;
      EXPECT_TRUE(two.alice.associations.empty());
    }
  }
}

TEST_F(InCall, A200CannotTakeBackTheAnswerOfThe183) {
  on_path = [](Wire& message) {
    if (message.method == "INVITE" && message.status == 200) message.body = "m=audio 9 RTP/AVP 0";
  };
  alice.offer("INVITE");
  run();
  EXPECT_EQ(alice.call.state(), failed);
}

// RFC 8842 §5.1.
TEST_F(InCall, AnOfferOfDtlsWithHoldconnIsRefused) {
  connect();
  rewrite(0, "actpass", "holdconn");
  reoffer(alice);
  EXPECT_EQ(connections_made(), 1);
}

// RFC 3311 §5.1.
TEST_F(InCall, AReliable180WithoutSdpNeitherHoldsThe2xxNorAllowsAnUpdate) {
  for (const int status : {200, 183}) {
    TwoPhones two;
    two.alice.offer("INVITE");
    two.bob.tell(two.alice.outbox.front());
    two.alice.outbox.clear();
    two.bob.send({"INVITE", 180});
    two.bob.tell({"PRACK"});
    EXPECT_FALSE(two.bob.call.on_sent({"PRACK", 200}).hold_2xx);
    two.alice.tell(two.bob.outbox.front());
    two.bob.outbox.clear();
    two.bob.send({"INVITE", status, *two.bob.call.answer(two.bob.draft())});
    EXPECT_EQ(two.bob.actions, status == 200 ? Actions{Do::send_update} : Actions{});
    two.run();
    EXPECT_TRUE(two.are(confidential) && two.hear()) << status;
  }
}

TEST_F(InCall, TheTimerOfAnEarlyDialogThatHasEndedLetsTheNextPhoneRing) {
  for (const auto& [status, has_signed] : {std::pair(199, false), {199, true}, {407, false}}) {
    TwoPhones two;
    two.on_path = [signs = has_signed](Wire& message) {
      const bool is_2xx = message.method == "INVITE" && message.status == 200;
      if (is_2xx || (message.method == "UPDATE" && !signs)) message = {"BYE", 200};
    };
    two.alice.offer("INVITE");
    two.run();
    ASSERT_EQ(two.alice.timer, 32s);
    two.alice.tell({"INVITE", status});
    if (status == 407) two.alice.offer("INVITE");
    two.alice.tell({"INVITE", 180});
    EXPECT_EQ(two.alice.call.on_timer().action, Do::proceed) << status;
    // The application may still give up by itself.
    EXPECT_EQ(two.alice.call.on_timer().action, Do::hang_up);
  }
}

TEST_F(InCall, AnOfferThatWasAskedForMayFollowThePeersOwn) {
  connect();
  const unsigned id = alice.on(0)->terms.id;
  ASSERT_EQ(alice.call.on_connection(id, ConnectionEvent::consent_lost).action, Do::reconnect);
  bob.offer("UPDATE");
  alice.tell(bob.outbox.front());
  bob.outbox.clear();
  EXPECT_FALSE(alice.call.offer(alice.draft()));
  alice.send({"UPDATE", 200, *alice.call.answer(alice.draft())});
  ++alice.ufrag;
  alice.offer("UPDATE");
  run();
  tell(alice, ConnectionEvent::consent_regained);
  EXPECT_EQ(connections_made(), 1);
}

TEST_F(InCall, AnOfferInA200MustBeProtected) {
  connect();
  alice.send({"INVITE"});
  run();
  EXPECT_EQ(connections_made(), 1);
  rewrite(200, "UDP/TLS/RTP/SAVP", "RTP/AVP");
  alice.send({"INVITE"});
  run();
  EXPECT_EQ(alice.actions, Actions{Do::hang_up});
  EXPECT_FALSE(alice.call.may_send_media());
}

TEST_F(InCall, OurOwnSdpMustBeProtectedToo) {
  connect();
  alice.streams[0].proto = "RTP/AVP";
  EXPECT_FALSE(alice.call.offer(alice.draft()));
  EXPECT_EQ(alice.call.on_sent({"UPDATE", 0, {}, alice.draft()}).action, Do::hang_up);
}

TEST_F(InCall, AnAnswererWithANewCertificateSignsIt) {
  connect();
  bob.streams[0].credential = *Credential::generate();
  on_path = [&](const Wire& message) {
    // Until the signature has come, Alice has nothing to send on.
    if (message.method != "UPDATE" || message.status != 0) return;
    EXPECT_TRUE(alice.call.state() == signed_both_ways && alice.associations.empty());
  };
  reoffer(alice);
  EXPECT_EQ(bob.actions, Actions{Do::send_update});
  EXPECT_EQ(connections_made(), 2);
}

TEST_F(InCall, KeysThatAreNeverSignedEndTheCallInTime) {
  connect();
  rewrite(200, "(tls-id:|sha-256 )", "$0100:");
  alice.timer.reset();
  reoffer(alice);
  EXPECT_TRUE(alice.associations.empty());
  EXPECT_EQ(alice.timer, 32s);
  EXPECT_EQ(alice.call.on_timer().action, Do::hang_up);
}

TEST_F(InCall, OtherHashesOfTheSameCertificateGetANewConnection) {
  alice.streams[0].hashes = {sha1};
  connect();
  int count = 1;
  for (const auto& hashes : {std::vector{sha256}, {sha256, sha512}, {sha512}}) {
    alice.streams[0].hashes = hashes;
    reoffer(alice);
    EXPECT_EQ(connections_made(), ++count);
  }
}

TEST_F(InCall, VideoWithItsOwnCertificateComesAndGoesBesideTheAudio) {
  connect();
  add_video();
  on_path = [&](const Wire&) { EXPECT_TRUE(hear(0)); };
  reoffer(alice);
  EXPECT_TRUE(connections_made() == 2 && hear(1));
  alice.streams[1].port = 0;
  alice.streams[1].hashes.clear();
  reoffer(alice);
  EXPECT_EQ(connections_made(), 2);
  EXPECT_FALSE(alice.on(1) || bob.on(1));
}

TEST_F(InCall, ANewTlsIdMakesANewAssociationOnBothSides) {
  connect();
  const std::string hers = value_in(alice.last_sdp, "tls-id"),
                    his = value_in(bob.last_sdp, "tls-id");
  tell(alice, ConnectionEvent::closed);
  EXPECT_EQ(alice.actions, Actions{Do::reconnect});
  EXPECT_EQ(alice.call.state(), signed_both_ways);
  bob.receive(alice.outbox.front());
  alice.outbox.clear();
  EXPECT_EQ(bob.call.state(), signed_both_ways);
  run();
  EXPECT_EQ(connections_made(), 2);
  EXPECT_NE(value_in(alice.last_sdp, "tls-id"), hers);
  EXPECT_NE(value_in(bob.last_sdp, "tls-id"), his);
}

// RFC 8842 §4 and §5.3.
TEST_F(InCall, WithoutTlsIdANewPortIsANewAssociationUnlessThereIsIce) {
  for (const auto& [ufrag, has_ids, count] :
       {std::tuple(0, false, 2), {1, false, 1}, {0, true, 1}}) {
    TwoPhones two;
    two.alice.ufrag = two.bob.ufrag = ufrag;
    if (!has_ids) two.rewrite(-1, "a=tls-id", "a=x");
    two.connect();
    EXPECT_EQ(value_in(two.alice.last_sdp, "tls-id").empty(), !has_ids);
    two.alice.streams[0].port += 2;
    two.alice.ufrag *= 2;
    two.alice.offer("INVITE");
    two.run();
    EXPECT_TRUE(two.hear() && two.alice.opened == count) << ufrag << has_ids;
  }
}

TEST_F(InCall, AChangeOfRolesIsANewAssociation) {
  connect();
  alice.send(
      {"INVITE", 0,
       std::regex_replace(*alice.call.offer(alice.draft()), std::regex("actpass"), "active")});
  run();
  EXPECT_EQ(connections_made(), 2);
  EXPECT_EQ(bob.on(0)->terms.role, media::Setup::passive);
}

TEST_F(InCall, ABundleIsOneConnectionAndOutlivesItsTaggedStream) {
  for (Phone* phone : {&alice, &bob}) {
    phone->session_lines = "a=group:BUNDLE a v\r\n";
    phone->streams[0].more = "a=mid:a\r\n";
    phone->streams.push_back({"video", 4000, phone->streams[0].credential});
    phone->streams[1].more = "a=mid:v\r\n";
  }
  connect();
  EXPECT_EQ(alice.on(0)->terms.streams, (std::vector<std::size_t>{0, 1}));
  const std::string id = value_in(alice.last_sdp, "tls-id");
  EXPECT_NE(alice.last_sdp.find(id), alice.last_sdp.rfind(id));
  alice.session_lines = bob.session_lines = "a=group:BUNDLE v\r\n";
  alice.streams[0].port = bob.streams[0].port = 0;
  reoffer(alice);
  EXPECT_TRUE(hear(1) && !hear(0) && alice.opened == 1 && bob.opened == 1);
}

// It has no tls-id, and its second stream is stopped.
TEST_F(InCall, ChromiumsBundleIsOneConnectionThatALaterOfferKeeps) {
  const std::string sdp = content_of(SIPAUTH_TEST_DATA "/media/chromium-reoffer.sdp");
  Call call = *Call::create({Side::callee, CallPolicy::opportunistic, {bob.uri}});
  for (const auto action : {ConnectionStep::Action::open, ConnectionStep::Action::keep}) {
    EXPECT_EQ(call.on_received({"INVITE", 0, {}, sdp}, bob.verifier).action, Do::proceed);
    const std::string answer = *call.answer(sdp);
    EXPECT_EQ(value_in(answer, "tls-id") + value_in(answer, "setup"), "active");
    const MediaStep step = call.on_sent({"INVITE", 200, {}, answer});
    ASSERT_EQ(step.connections.size(), 1U);
    EXPECT_EQ(step.connections[0].action, action);
    EXPECT_EQ(step.connections[0].streams, (std::vector<std::size_t>{0, 2, 3}));
  }
}

// RFC 4145 §5, RFC 8842 §7.
TEST_F(InCall, ATcpConnectionIsKeptAsExistingUntilItCloses) {
  for (Phone* phone : {&alice, &bob}) {
    phone->ufrag = 0;
    phone->streams[0].proto = "TCP/TLS/MSRP";
  }
  connect();
  reoffer(bob);
  EXPECT_EQ(value_in(alice.last_sdp, "connection"), "existing");
  EXPECT_EQ(connections_made(), 1);
  alice.streams[0].credential = *Credential::generate();
  reoffer(bob);
  EXPECT_EQ(connections_made(), 2);
  tell(bob, ConnectionEvent::closed);
  run();
  EXPECT_EQ(value_in(alice.last_sdp, "connection"), "new");
  EXPECT_EQ(connections_made(), 3);
}

// RFC 7675 §5.1.
TEST_F(InCall, ConsentComesBackOnlyAfterAnIceRestart) {
  connect();
  tell(alice, ConnectionEvent::consent_lost);
  tell(alice, ConnectionEvent::consent_regained);
  EXPECT_EQ(alice.actions, Actions{Do::reconnect});
  run();
  EXPECT_TRUE(bob.actions.empty());
  EXPECT_FALSE(hear() || alice.call.may_send_media());
  tell(alice, ConnectionEvent::consent_regained);
  EXPECT_EQ(connections_made(), 1);
}

TEST_F(InCall, ConsentComesBackToAConnectionThatWaitsForItsSignature) {
  connect();
  bob.streams[0].credential = *Credential::generate();
  alice.offer("INVITE");
  tell(alice, ConnectionEvent::consent_lost);
  run();
  // Their UPDATEs have crossed. Her restart now comes before his signature.
  alice.obey(alice.call.on_timer());
  run();
  EXPECT_EQ(connections_made(), 2);
}

// RFC 3261 §14.1.
TEST_F(InCall, OffersThatCrossAreMadeAgainInTurn) {
  connect();
  for (Phone* phone : {&alice, &bob}) tell(*phone, ConnectionEvent::closed);
  EXPECT_FALSE(alice.call.offer(alice.draft()));
  run();
  EXPECT_TRUE(bob.timer <= 2s && alice.timer >= 2100ms && alice.timer <= 4s);
  bob.obey(bob.call.on_timer());
  run();
  EXPECT_EQ(connections_made(), 2);
}

TEST_F(InCall, AnOfferThatDoesNotHelpIsNotAskedForForEver) {
  connect();
  tell(alice, ConnectionEvent::consent_lost);
  for (int round = 0; round < 20 && alice.call.state() != failed; ++round) {
    if (!std::exchange(alice.outbox, {}).empty()) alice.tell({"UPDATE", 488});
    alice.obey(alice.call.on_timer());
  }
  EXPECT_EQ(alice.actions.back(), Do::hang_up);
}

TEST_F(InCall, AnOfferThatWeRefuseChangesNothing) {
  connect();
  const Stream before = std::exchange(alice.streams[0], {"image"});
  reoffer(alice);
  EXPECT_EQ(connections_made(), 1);
  EXPECT_EQ(bob.call.peer().value().sdp.media.at(0).media, "audio");
  alice.streams[0] = before;
  reoffer(bob);
  EXPECT_EQ(connections_made(), 1);
}

// RFC 3311 §5.2.
TEST_F(InCall, ASecondUpdateGets500AndLeavesTheFirstOpen) {
  connect();
  alice.offer("UPDATE");
  EXPECT_EQ(bob.tell(alice.outbox.front()).action, Do::proceed);
  bob.receive(alice.outbox.front());
  EXPECT_EQ(bob.outbox.back().status, 500);
  EXPECT_TRUE(bob.call.answer(bob.draft()));
}

TEST_F(InCall, ASecondForkBecomesConfidential) {
  alice.offer("INVITE");
  const Wire invite = alice.outbox.front();
  run();
  TwoPhones other;
  other.alice.call = alice.call.fork();
  other.alice.streams = alice.streams;
  other.bob.verifier = bob.verifier;
  EXPECT_FALSE(other.alice.call.peer());
  other.bob.receive(invite);
  other.run();
  EXPECT_TRUE(other.are(confidential) && other.hear());
  EXPECT_EQ(connections_made(), 1);
}

TEST_F(InCall, TheEndOfAnEarlyDialogClosesItsConnections) {
  for (const int status : {199, 407}) {
    TwoPhones two;
    two.on_path = [&](Wire& message) {
      if (message.method != "INVITE" || message.status != 200) return;
      EXPECT_TRUE(two.alice.on(0));
      message = {"BYE", 200};
    };
    two.alice.offer("INVITE");
    two.run();
    ASSERT_TRUE(two.hear());
    EXPECT_EQ(two.alice.tell({"INVITE", status}).action, Do::proceed);
    EXPECT_TRUE(two.alice.associations.empty() && two.alice.call.state() == pending);
    // After a 199, the offer is still open for another phone to answer.
    EXPECT_EQ(!two.alice.call.offer(two.alice.draft()), status == 199);
  }
}

// RFC 8224 §4.1.
TEST_F(InCall, ASignatureWithoutSdpVerifiesAndVouchesForNoMedia) {
  alice.send({"INVITE"});
  const MediaStep step = bob.tell(alice.outbox.front());
  EXPECT_TRUE(step.action == Do::proceed && step.verdict.value().verified);
  EXPECT_FALSE(bob.call.peer());
  alice.outbox.clear();
  bob.send({"INVITE", 200, *bob.call.offer(bob.draft())});
  on_path = [&](const Wire& message) {
    if (message.method != "UPDATE" || message.status != 0) return;
    EXPECT_TRUE(bob.associations.empty());
  };
  run();
  EXPECT_EQ(connections_made(), 1);
}

TEST_F(InCall, ARefreshWithoutSdpGoesOnSignedOrNot) {
  connect();
  for (const bool signs : {true, false}) {
    for (const char* method : {"UPDATE", "INVITE"}) {
      alice.signs = signs;
      alice.send({method});
      run();
      EXPECT_EQ(connections_made(), 1);
    }
  }
  EXPECT_EQ(alice.actions.size() + bob.actions.size(), 0U);
  alice.offer("UPDATE");
  EXPECT_EQ(bob.tell(alice.outbox.front()).status, 428);
}

TEST_F(InCall, SdpCannotBeAddedToOrTakenFromASignedRequest) {
  connect();
  for (const PassportForm form : {PassportForm::full, PassportForm::compact}) {
    alice.form = form;
    for (const auto& [sent, got] : {std::pair<std::string, std::string>("", alice.draft()),
                                    {"", "m=audio 9 RTP/AVP 0"},
                                    {alice.draft(), ""}}) {
      alice.send({"UPDATE", 0, sent});
      alice.outbox.back().body = got;
      EXPECT_EQ(bob.tell(alice.outbox.back()).status, 438) << got;
    }
  }
  alice.send({"UPDATE"});
  alice.outbox.back().headers.push_back({"Content-Type", "text/plain"});
  for (const auto& [body, status] : {std::pair("hello", 0), {"v=0\nm=audio 9 RTP/AVP 0", 438}}) {
    alice.outbox.back().body = body;
    EXPECT_EQ(bob.tell(alice.outbox.back()).status, status);
  }
}

TEST_F(InCall, TheCertificateThatTheCallHasServesWhileItsHostIsDown) {
  const Scratch folder;
  int fetches = 0;
  const auto fetch = [&](std::string_view) -> Result<std::string> {
    if (++fetches > 1) return Error{Errc::unavailable, "down"};
    return alice.identity.certificate().pem();
  };
  bob.verifier =
      *Verifier::create({.first_use = CertificateCache(folder / "cache"), .fetch = fetch});
  connect();
  reoffer(alice);
  EXPECT_EQ(std::pair(connections_made(), fetches), std::pair(1, 1));
  alice.identity = *Credential::generate({.uri = alice.uri});
  alice.offer("UPDATE");
  EXPECT_EQ(bob.tell(alice.outbox.front()).status, 438);
}

TEST_F(InCall, ThePolicyDecidesIfTheTimerFiresBeforeARetry) {
  for (const auto& [policy, state] :
       {std::pair(CallPolicy::mandatory, failed), {CallPolicy::opportunistic, unprotected}}) {
    TwoPhones two(policy);
    two.alice.offer("INVITE");
    two.alice.outbox.clear();
    two.alice.tell({"INVITE", 407});
    two.alice.obey(two.alice.call.on_timer());
    EXPECT_EQ(two.alice.call.state(), state);
    EXPECT_FALSE(two.alice.call.may_send_media());
    if (state == unprotected) two.connect();
  }
}

TEST_F(InCall, ALateOfferWithAPeerThatDoesNotSignIsUnprotectedOnceAnswered) {
  for (const Side signer : {Side::caller, Side::callee}) {
    TwoPhones two(CallPolicy::opportunistic);
    Phone& ours = signer == Side::caller ? two.alice : two.bob;
    Phone& old = signer == Side::caller ? two.bob : two.alice;
    old.signs = two.bob.rings = false;
    two.on_path = [](Wire& message) { message.headers.resize(2); };
    two.alice.send({"INVITE"});
    two.run();
    EXPECT_TRUE(ours.call.state() == unprotected && ours.call.may_send_media() && two.hear());
  }
}

TEST_F(InCall, AnUnprotectedCallMayBePlainUntilBothSign) {
  TwoPhones two(CallPolicy::opportunistic);
  for (Phone* phone : {&two.alice, &two.bob}) {
    phone->signs = false;
    phone->streams[0].proto = "RTP/AVP";
  }
  two.alice.offer("INVITE");
  two.run();
  EXPECT_TRUE(two.are(unprotected) && two.alice.call.may_send_media());
  EXPECT_FALSE(two.alice.on(0)->binding);
  for (Phone* phone : {&two.alice, &two.bob}) {
    phone->signs = true;
    phone->streams[0].proto = "UDP/TLS/RTP/SAVP";
  }
  two.alice.offer("INVITE");
  two.run();
  EXPECT_TRUE(two.are(confidential) && two.hear());
}

// RFC 4916 §4.2.
TEST_F(InCall, A2xxIsTheCalleesLastWordUnlessItSupportsFromChange) {
  bob.rings = false;
  connect();
  TwoPhones two;
  two.bob.rings = false;
  two.on_path = [](Wire& message) {
    std::erase_if(message.headers, [](const Header& one) { return one.name == "Supported"; });
  };
  two.alice.offer("INVITE");
  two.run();
  EXPECT_EQ(two.alice.call.state(), failed);
}

TEST_F(InCall, AConnectionThatWasBoundToAnythingElseEndsTheCall) {
  connect();
  const Certificate strangers = Credential::generate()->certificate();
  EXPECT_EQ(alice.call.on_connected(alice.on(0)->terms.id, strangers).action, Do::hang_up);
}

}  // namespace
}  // namespace sipauth::media::phones
