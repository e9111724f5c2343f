#include <gtest/gtest.h>

#include "signing.hpp"
#include "sipauth/media/call.hpp"

namespace sipauth::media {
namespace {

using Action = CallStep::Action;
using enum SignedMethod;

class Connected : public testing::Test {
 protected:
  static Call start(Side side, CallPolicy policy = CallPolicy::mandatory) {
    return *Call::create({side, policy, {"sip:us@x", "sip:forwarded@x"}, "sip:peer@x"});
  }

  IdentityVerdict request(const char* from = "sip:peer@x", const char* to = "sip:us@x",
                          const char* digit = "0") {
    return Offer(from, to, digit)
        .signed_by(credential)
        .judged({.pinned = {{"*", credential.certificate()}}});
  }

  Call confidential_caller() {
    Call call = start(Side::caller, CallPolicy::opportunistic);
    call.on_signed_request_sent(invite, PassportForm::full);
    (void)call.on_request(request());
    (void)call.on_response(invite, 200);
    (void)call.on_media(BindingState::verified);
    return call;
  }

  Credential credential = *Credential::generate({.address = "x"});
  IdentityVerdict unsigned_request =
      Offer("sip:peer@x", "sip:us@x").judged({.require_identity = false});
  IdentityVerdict forged{IdentityReason::claims_differ, 438};
};

TEST_F(Connected, ACallerIsConfidentialOnlyAfterTheSignedUpdateAndTheHandshake) {
  Call call = start(Side::caller);
  call.on_signed_request_sent(invite, PassportForm::full);
  EXPECT_EQ(call.on_response(invite, 183).action, Action::proceed);
  (void)call.on_media(BindingState::verified);
  EXPECT_EQ(call.state(), CallState::pending);
  EXPECT_EQ(call.on_request(request()).action, Action::proceed);
  EXPECT_EQ(call.state(), CallState::signed_both_ways);
  EXPECT_FALSE(call.may_send_media());
  (void)call.on_media(BindingState::verified);
  EXPECT_EQ(call.state(), CallState::confidential);
  EXPECT_TRUE(call.may_send_media());
}

TEST_F(Connected, ACalleeSignsAfterThePrackAndWaitsForTheAnswer) {
  Call call = start(Side::callee);
  EXPECT_EQ(call.on_request(request()).action, Action::proceed);
  EXPECT_EQ(call.on_dialog_open().action, Action::send_update);
  call.on_signed_request_sent(update, PassportForm::full);
  EXPECT_EQ(call.on_dialog_open().action, Action::proceed);
  (void)call.on_media(BindingState::verified);
  EXPECT_FALSE(call.may_send_media());
  (void)call.on_response(update, 200);
  EXPECT_EQ(call.state(), CallState::confidential);
}

TEST_F(Connected, ThePolicyDecidesAboutAPeerThatDoesNotSign) {
  for (const auto& [policy, expected] : {std::pair(CallPolicy::mandatory, CallState::failed),
                                         {CallPolicy::opportunistic, CallState::unprotected}}) {
    Call caller = start(Side::caller, policy);
    caller.on_signed_request_sent(invite, PassportForm::full);
    EXPECT_EQ(caller.on_response(invite, 200).action == Action::hang_up,
              expected == CallState::failed);
    Call callee = start(Side::callee, policy);
    EXPECT_EQ(callee.on_request(unsigned_request).status, expected == CallState::failed ? 428 : 0);
    EXPECT_EQ(caller.state(), expected);
    EXPECT_EQ(callee.state(), expected);
  }
}

TEST_F(Connected, ABadSignatureIsNeverTakenForNone) {
  Call callee = start(Side::callee, CallPolicy::opportunistic);
  EXPECT_EQ(callee.on_request(forged).status, 438);
  EXPECT_EQ(callee.state(), CallState::failed);
  Call caller = start(Side::caller, CallPolicy::opportunistic);
  caller.on_signed_request_sent(invite, PassportForm::full);
  EXPECT_EQ(caller.on_request(forged).status, 438);
  EXPECT_EQ(caller.on_response(invite, 200).action, Action::hang_up);
}

TEST_F(Connected, ThereIsOneRetryOnEachSide) {
  Call sender = start(Side::caller);
  for (const auto& [status, action] :
       {std::pair(407, Action::proceed), {438, Action::retry_full}, {438, Action::hang_up}}) {
    sender.on_signed_request_sent(invite, PassportForm::compact);
    EXPECT_EQ(sender.on_response(invite, status).action, action);
  }
  for (const bool repaired : {true, false}) {
    Call receiver = start(Side::caller);
    receiver.on_signed_request_sent(invite, PassportForm::full);
    (void)receiver.on_request(forged);
    (void)receiver.on_request(repaired ? request() : forged);
    EXPECT_EQ(receiver.state(), repaired ? CallState::signed_both_ways : CallState::failed);
  }
}

TEST_F(Connected, EachRequestHasARetryOfItsOwn) {
  Call call = confidential_caller();
  const auto answered = [&](SignedMethod method, PassportForm form, int status) {
    call.on_signed_request_sent(method, form);
    return call.on_response(method, status).action;
  };
  EXPECT_EQ(answered(update, PassportForm::compact, 438), Action::retry_full);
  EXPECT_EQ(answered(invite, PassportForm::compact, 438), Action::retry_full);
  EXPECT_EQ(answered(update, PassportForm::full, 488), Action::proceed);
  EXPECT_EQ(answered(update, PassportForm::compact, 438), Action::retry_full);
}

TEST_F(Connected, AnUnprotectedCallOutlivesARefusedRequest) {
  Call call = start(Side::caller, CallPolicy::opportunistic);
  for (int round = 0; round < 3; ++round) {
    call.on_signed_request_sent(invite, PassportForm::full);
    EXPECT_EQ(call.on_response(invite, 200).action, Action::proceed);
    EXPECT_EQ(call.on_request(unsigned_request).action, Action::proceed);
    EXPECT_EQ(call.on_request(forged).status, 438);
    EXPECT_EQ(call.state(), CallState::unprotected);
  }
}

TEST_F(Connected, AfterAnInviteWithoutSdpEitherSideMaySignFirst) {
  for (const Side side : {Side::caller, Side::callee}) {
    for (const bool peer_first : {true, false}) {
      Call call = start(side);
      if (peer_first) (void)call.on_request(request());
      call.on_signed_request_sent(update, PassportForm::full);
      EXPECT_EQ(call.state(), CallState::pending);
      (void)call.on_response(update, 200);
      EXPECT_EQ(call.state(), peer_first ? CallState::signed_both_ways : CallState::pending);
      (void)call.on_request(request());
      EXPECT_EQ(call.state(), CallState::signed_both_ways);
    }
  }
}

TEST_F(Connected, AfterAnInviteWithoutSdpOurUpdateMustSucceed) {
  Call call = start(Side::caller);
  for (const auto& [status, state] : {std::pair(491, CallState::pending),
                                      {488, CallState::pending},
                                      {200, CallState::signed_both_ways}}) {
    call.on_signed_request_sent(update, PassportForm::full);
    (void)call.on_request(request());
    (void)call.on_response(update, status);
    EXPECT_EQ(call.state(), state);
  }
  call.on_signed_request_sent(invite, PassportForm::full);
  EXPECT_EQ(call.on_response(invite, 488).action, Action::proceed);
}

TEST_F(Connected, AfterAnInviteWithoutSdpThePeerHasOneRetryOrMayNotSign) {
  for (const Side side : {Side::caller, Side::callee}) {
    for (const bool signs : {true, false}) {
      Call call = start(side, CallPolicy::opportunistic);
      call.on_signed_request_sent(update, PassportForm::full);
      (void)call.on_response(update, 200);
      if (signs) (void)call.on_request(forged);
      EXPECT_EQ(call.on_request(signs ? request() : unsigned_request).action, Action::proceed);
      EXPECT_EQ(call.state(), signs ? CallState::signed_both_ways : CallState::unprotected);
    }
  }
  Call call = start(Side::callee, CallPolicy::opportunistic);
  (void)call.on_dialog_open();
  (void)call.on_request(forged);
  EXPECT_EQ(call.on_request(unsigned_request).status, 428);
}

TEST_F(Connected, ARequestOfAnotherCallOrWithoutASignatureChangesNothing) {
  Call call = confidential_caller();
  EXPECT_EQ(call.on_request(request("sip:eve@x")).status, 403);
  EXPECT_EQ(call.on_request(request("sip:peer@x", "sip:eve@x")).status, 403);
  EXPECT_EQ(call.on_request(unsigned_request).status, 428);
  IdentityVerdict plain_rtp = request();
  plain_rtp.verified.value().sdp.media.at(0).proto = "RTP/AVP";
  EXPECT_EQ(call.on_request(plain_rtp).status, 488);
  EXPECT_EQ(call.on_request(request("sip:peer@x", "sip:forwarded@x")).action, Action::proceed);
  credential = *Credential::generate({.address = "x"});
  EXPECT_EQ(call.on_request(request()).status, 403);
  EXPECT_EQ(call.state(), CallState::confidential);
}

TEST_F(Connected, ACallersUpdateIsNotTakenForItsInvite) {
  Call call = start(Side::caller);
  for (const SignedMethod method : {invite, update})
    call.on_signed_request_sent(method, PassportForm::full);
  EXPECT_EQ(call.on_response(update, 200).action, Action::proceed);
  (void)call.on_request(request());
  EXPECT_EQ(call.on_response(invite, 486).action, Action::hang_up);
}

TEST_F(Connected, OnlySomeFailuresOfALaterRequestEndTheCall) {
  for (const int status : {403, 488, 500, 408, 481, 437}) {
    Call call = confidential_caller();
    call.on_signed_request_sent(update, PassportForm::full);
    (void)call.on_response(update, status);
    EXPECT_EQ(call.state() == CallState::failed, status == 408 || status == 481 || status == 437)
        << status;
  }
}

TEST_F(Connected, NewFingerprintsNeedANewMatch) {
  Call call = confidential_caller();
  (void)call.on_request(request("sip:peer@x", "sip:us@x", "1"));
  EXPECT_EQ(call.state(), CallState::signed_both_ways);
  EXPECT_EQ(call.on_media(BindingState::failed).action, Action::hang_up);
}

TEST_F(Connected, FingerprintsThatChangeStreamsNeedANewMatch) {
  const auto with_keys = [&](const std::string& audio, const std::string& video) {
    Offer offer("sip:peer@x", "sip:us@x", audio);
    offer.body += "m=video 9 RTP/SAVPF 96\r\na=fingerprint:sha-256 0" + video + "\r\n";
    return offer.signed_by(credential).judged({.pinned = {{"*", credential.certificate()}}});
  };
  Call call = confidential_caller();
  (void)call.on_request(with_keys("0", "1"));
  (void)call.on_media(BindingState::verified);
  EXPECT_EQ(call.state(), CallState::confidential);
  (void)call.on_request(with_keys("1", "0"));
  EXPECT_EQ(call.state(), CallState::signed_both_ways);
}

TEST_F(Connected, NothingOfAnEarlyDialogOutlivesIt) {
  for (const int status : {401, 407, 422, 491, 438}) {
    Call call = start(Side::caller);
    call.on_signed_request_sent(invite, PassportForm::compact);
    (void)call.on_request(request());
    (void)call.on_media(BindingState::verified);
    ASSERT_EQ(call.state(), CallState::confidential);
    EXPECT_EQ(call.on_response(invite, status).action,
              status == 438 ? Action::retry_full : Action::proceed);
    EXPECT_EQ(call.state(), CallState::pending) << status;
    EXPECT_FALSE(call.peer());
    EXPECT_EQ(call.on_request(request()).status, 481);
    call.on_signed_request_sent(invite, PassportForm::full);
    EXPECT_EQ(call.on_response(invite, 200).action, Action::hang_up) << status;
    EXPECT_FALSE(call.may_send_media());
  }
}

// RFC 6228 §4. The INVITE stays open, and another phone may answer it.
TEST_F(Connected, A199EndsTheEarlyDialog) {
  Call call = start(Side::caller);
  call.on_signed_request_sent(invite, PassportForm::full);
  (void)call.on_request(request());
  (void)call.on_media(BindingState::verified);
  EXPECT_EQ(call.on_response(invite, 199).action, Action::proceed);
  EXPECT_EQ(call.state(), CallState::pending);
  EXPECT_FALSE(call.peer());
  EXPECT_EQ(call.on_response(invite, 200).action, Action::hang_up);
}

TEST_F(Connected, NothingOutlivesTheEarlyDialogOfAnInviteWithoutSdp) {
  Call call = start(Side::caller);
  const auto secure_the_dialog = [&] {
    (void)call.on_dialog_open();
    (void)call.on_request(request());
    call.on_signed_request_sent(update, PassportForm::full);
    (void)call.on_response(update, 200);
    (void)call.on_media(BindingState::verified);
    EXPECT_EQ(call.state(), CallState::confidential);
  };
  for (const int status : {199, 302, 407, 422, 486}) {
    secure_the_dialog();
    EXPECT_EQ(call.on_response(invite, status).action, Action::proceed);
    EXPECT_EQ(call.state(), CallState::pending) << status;
    EXPECT_FALSE(call.peer());
  }
  // After its 2xx, only a re-INVITE can fail.
  secure_the_dialog();
  for (const int status : {200, 491}) (void)call.on_response(invite, status);
  EXPECT_EQ(call.state(), CallState::confidential);
}

TEST_F(Connected, ATimeOutDoesNotMakeTheFirstInviteAReinvite) {
  Call call = start(Side::caller, CallPolicy::opportunistic);
  (void)call.on_timeout();
  call.on_signed_request_sent(invite, PassportForm::full);
  (void)call.on_request(request());
  (void)call.on_media(BindingState::verified);
  (void)call.on_response(invite, 407);
  call.on_signed_request_sent(invite, PassportForm::full);
  (void)call.on_response(invite, 200);
  EXPECT_EQ(call.state(), CallState::unprotected);
}

TEST_F(Connected, AStreamThatComesToLifeWithAnotherKeyNeedsAMatch) {
  const auto with_fax = [&](const std::string& port, const std::string& key) {
    Offer offer("sip:peer@x", "sip:us@x");
    offer.body += "m=image " + port + " UDP/TLS/UDPTL t38\r\n";
    offer.body += "a=fingerprint:sha-256 0" + key + "\r\n";
    return offer.signed_by(credential).judged({.pinned = {{"*", credential.certificate()}}});
  };
  for (const auto& [key, state] :
       {std::pair("0", CallState::confidential), {"1", CallState::signed_both_ways}}) {
    Call call = confidential_caller();
    (void)call.on_request(with_fax("0", key));
    (void)call.on_media(BindingState::verified);
    (void)call.on_request(with_fax("9", key));
    EXPECT_EQ(call.state(), state);
  }
}

// A 438 would make the sender end the dialog (RFC 8862 §4.3).
TEST_F(Connected, AWellSignedOfferOfAPlainStreamEndsTheCallOnNeitherSide) {
  Offer offer("sip:peer@x", "sip:us@x");
  offer.signed_by(credential).body += "m=image 9 udptl t38\r\na=fingerprint:sha-256 00\r\n";
  Call receiver = confidential_caller();
  const CallStep step =
      receiver.on_request(offer.judged({.pinned = {{"*", credential.certificate()}}}));
  EXPECT_EQ(step.status, 488);
  EXPECT_EQ(step.phrase, "Not Acceptable Here");
  Call sender = confidential_caller();
  sender.on_signed_request_sent(invite, PassportForm::full);
  (void)sender.on_response(invite, step.status);
  for (const Call* call : {&receiver, &sender}) EXPECT_EQ(call->state(), CallState::confidential);

  const Credential other = *Credential::generate({.address = "x"});
  EXPECT_EQ(offer.judged({.pinned = {{"*", other.certificate()}}}).status, 438);
}

TEST_F(Connected, AfterAnInviteWithoutSdpAReinviteIsNotTheFirst) {
  for (const Side side : {Side::caller, Side::callee}) {
    for (const bool peer_first : {true, false}) {
      Call call = start(side);
      (void)(peer_first ? call.on_request(request()) : call.on_dialog_open());
      call.on_signed_request_sent(invite, PassportForm::full);
      (void)call.on_request(request());
      (void)call.on_media(BindingState::verified);
      EXPECT_EQ(call.state(), CallState::pending);
      EXPECT_EQ(call.on_response(invite, 488).action, Action::proceed);
      call.on_signed_request_sent(invite, PassportForm::full);
      (void)call.on_response(invite, 200);
      EXPECT_EQ(call.state(), CallState::confidential);
    }
  }
}

TEST_F(Connected, AnUnprotectedCalleeOutlivesA403) {
  Call call = start(Side::callee, CallPolicy::opportunistic);
  (void)call.on_request(unsigned_request);
  call.on_signed_request_sent(invite, PassportForm::full);
  EXPECT_EQ(call.on_response(invite, 403).action, Action::proceed);
  EXPECT_EQ(call.state(), CallState::unprotected);
}

TEST_F(Connected, AnUpdateThatGot500MayBeSentAgain) {
  for (const CallPolicy policy : {CallPolicy::mandatory, CallPolicy::opportunistic}) {
    Call call = start(Side::callee, policy);
    (void)call.on_request(request());
    for (const auto& [status, state] :
         {std::pair(500, CallState::pending), {200, CallState::signed_both_ways}}) {
      call.on_signed_request_sent(update, PassportForm::full);
      EXPECT_EQ(call.on_response(update, status).action, Action::proceed);
      EXPECT_EQ(call.state(), state);
    }
  }
}

TEST_F(Connected, ATimeOutAppliesThePolicy) {
  for (const auto& [policy, expected] : {std::pair(CallPolicy::mandatory, CallState::failed),
                                         {CallPolicy::opportunistic, CallState::unprotected}}) {
    Call call = start(Side::caller, policy);
    call.on_signed_request_sent(update, PassportForm::full);
    (void)call.on_response(update, 200);
    EXPECT_EQ(call.on_timeout().action == Action::hang_up, expected == CallState::failed);
    EXPECT_EQ(call.state(), expected);
  }
  Call call = confidential_caller();
  EXPECT_EQ(call.on_timeout().action, Action::proceed);
  EXPECT_EQ(call.state(), CallState::confidential);
}

TEST_F(Connected, KeysInTheSdpAreNeverConfidential) {
  IdentityVerdict with_keys = request();
  with_keys.verified.value().sdp.has_key_line = true;
  EXPECT_EQ(start(Side::callee).on_request(with_keys).status, 488);
}

// Under Trickle ICE, without candidates, the port is 9 and the address is 0.0.0.0.
TEST_F(Connected, CandidatesMayTrickleInAfterTheSignature) {
  Offer offer("sip:peer@x", "sip:us@x");
  offer.body += "c=IN IP4 0.0.0.0\r\na=ice-options:trickle\r\n";
  offer.signed_by(credential);
  Call call = confidential_caller();
  for (const char* line :
       {"", "a=candidate:1 1 UDP 1 192.0.2.1 4000 typ host\r\n", "a=end-of-candidates\r\n"}) {
    offer.body += line;
    const auto verdict = offer.judged({.pinned = {{"*", credential.certificate()}}});
    EXPECT_EQ(call.on_request(verdict).action, Action::proceed);
    EXPECT_EQ(call.state(), CallState::confidential);
  }
}

// RFC 8862 §4. The reason tells a proxy that it must pass the request on.
TEST_F(Connected, AnIntermediarysDistrustIsToldApartAndDoesNotBindTheEndpoint) {
  const Offer offer = Offer("sip:peer@x", "sip:us@x").signed_by(credential);
  const auto fetch = [&](std::string_view) { return Result(credential.certificate().pem()); };
  EXPECT_EQ(offer.judged({.fetch = fetch}).reason, IdentityReason::untrusted_credential);
  const auto verdict = offer.judged({.pinned = {{"*", credential.certificate()}}});
  EXPECT_EQ(start(Side::callee).on_request(verdict).action, Action::proceed);
  EXPECT_TRUE(verdict.verified.value().signed_by_domain);
}

TEST_F(Connected, AForkStartsWhereTheFirstInviteWasSent) {
  Call second = confidential_caller().fork();
  EXPECT_FALSE(second.peer());
  credential = *Credential::generate({.address = "x"});
  (void)second.on_request(request());
  (void)second.on_media(BindingState::verified);
  EXPECT_EQ(second.on_response(invite, 200).action, Action::proceed);
  EXPECT_EQ(second.state(), CallState::confidential);
}

TEST_F(Connected, ASignatureWithoutSdpNeitherGivesNorTakesKeys) {
  Offer bare("sip:peer@x", "sip:us@x");
  bare.body.clear();
  const auto verdict =
      bare.signed_by(credential).judged({.pinned = {{"*", credential.certificate()}}});
  Call early = start(Side::caller);
  early.on_signed_request_sent(invite, PassportForm::full);
  EXPECT_EQ(early.on_request(verdict).action, Action::proceed);
  (void)early.on_media(BindingState::verified);
  EXPECT_EQ(early.state(), CallState::pending);
  Call call = confidential_caller();
  EXPECT_EQ(call.on_request(verdict).action, Action::proceed);
  EXPECT_EQ(call.state(), CallState::confidential);
  EXPECT_EQ(call.peer().value().sdp.media.size(), 1U);
}

TEST_F(Connected, AStreamThatEndsTakesOnlyItsOwnKeyWithIt) {
  Offer offer("sip:peer@x", "sip:us@x");
  offer.body += "m=video 9 RTP/SAVPF 96\r\na=fingerprint:sha-256 01\r\n";
  Call call = confidential_caller();
  (void)call.on_request(
      offer.signed_by(credential).judged({.pinned = {{"*", credential.certificate()}}}));
  (void)call.on_media(BindingState::verified);
  (void)call.on_request(request());
  EXPECT_EQ(call.state(), CallState::confidential);
}

TEST_F(Connected, LostConsentIsFinal) {
  Call call = confidential_caller();
  EXPECT_EQ(call.on_consent_lost().action, Action::hang_up);
  (void)call.on_media(BindingState::verified);
  EXPECT_FALSE(call.may_send_media());
}

}  // namespace
}  // namespace sipauth::media
