#include <gtest/gtest.h>

#include "signing.hpp"
#include "sipauth/media/call.hpp"

namespace sipauth::media {
namespace {

using Action = CallStep::Action;

class Connected : public testing::Test {
 protected:
  static Call start(Side side, CallPolicy policy = CallPolicy::mandatory) {
    return Call({side, policy, *canonical_identity("sip:us@x"), *canonical_identity("sip:peer@x")});
  }

  static IdentityVerdict request(const char* from = "sip:peer@x", const char* to = "sip:us@x",
                                 const char* digit = "0") {
    const Credential credential = *Credential::generate({.uri = from});
    return Offer(from, to, digit)
        .signed_by(credential)
        .judged({.pinned = {credential.certificate()}});
  }

  static Call confidential_caller() {
    Call call = start(Side::caller, CallPolicy::opportunistic);
    call.on_signed_request_sent(PassportForm::full);
    (void)call.on_request(request());
    (void)call.on_response(200);
    (void)call.on_media(BindingState::verified);
    return call;
  }

  IdentityVerdict unsigned_request =
      Offer("sip:peer@x", "sip:us@x").judged({.require_identity = false});
  IdentityVerdict forged{IdentityReason::claims_differ, 438};
};

TEST_F(Connected, ACallerIsConfidentialOnlyAfterTheSignedUpdateAndTheHandshake) {
  Call call = start(Side::caller);
  call.on_signed_request_sent(PassportForm::full);
  EXPECT_EQ(call.on_response(183).action, Action::proceed);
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
  EXPECT_EQ(call.on_prack().action, Action::send_update);
  call.on_signed_request_sent(PassportForm::full);
  EXPECT_EQ(call.on_prack().action, Action::proceed);
  (void)call.on_media(BindingState::verified);
  EXPECT_FALSE(call.may_send_media());
  (void)call.on_response(200);
  EXPECT_EQ(call.state(), CallState::confidential);
}

TEST_F(Connected, ThePolicyDecidesAboutAPeerThatDoesNotSign) {
  for (const auto& [policy, expected] : {std::pair(CallPolicy::mandatory, CallState::failed),
                                         {CallPolicy::opportunistic, CallState::unprotected}}) {
    Call caller = start(Side::caller, policy);
    caller.on_signed_request_sent(PassportForm::full);
    EXPECT_EQ(caller.on_response(200).action == Action::hang_up, expected == CallState::failed);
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
  caller.on_signed_request_sent(PassportForm::full);
  EXPECT_EQ(caller.on_request(forged).status, 438);
  EXPECT_EQ(caller.on_response(200).action, Action::hang_up);
}

TEST_F(Connected, ThereIsOneRetryOnEachSide) {
  Call sender = start(Side::caller);
  for (const auto& [status, action] :
       {std::pair(407, Action::proceed), {438, Action::retry_full}, {438, Action::hang_up}}) {
    sender.on_signed_request_sent(PassportForm::compact);
    EXPECT_EQ(sender.on_response(status).action, action);
  }
  for (const bool repaired : {true, false}) {
    Call receiver = start(Side::caller);
    (void)receiver.on_request(forged);
    (void)receiver.on_request(repaired ? request() : forged);
    EXPECT_EQ(receiver.state(), repaired ? CallState::signed_both_ways : CallState::failed);
  }
}

TEST_F(Connected, ARequestOfAnotherCallOrWithoutASignatureChangesNothing) {
  Call call = confidential_caller();
  EXPECT_EQ(call.on_request(request("sip:eve@x")).status, 403);
  EXPECT_EQ(call.on_request(request("sip:peer@x", "sip:eve@x")).status, 403);
  EXPECT_EQ(call.on_request(unsigned_request).status, 428);
  EXPECT_EQ(call.state(), CallState::confidential);
}

TEST_F(Connected, NewFingerprintsNeedANewMatch) {
  Call call = confidential_caller();
  (void)call.on_request(request("sip:peer@x", "sip:us@x", "1"));
  EXPECT_EQ(call.state(), CallState::signed_both_ways);
  EXPECT_EQ(call.on_media(BindingState::failed).action, Action::hang_up);
}

TEST_F(Connected, LostConsentIsFinal) {
  Call call = confidential_caller();
  EXPECT_EQ(call.on_consent_lost().action, Action::hang_up);
  (void)call.on_media(BindingState::verified);
  EXPECT_FALSE(call.may_send_media());
}

}  // namespace
}  // namespace sipauth::media
