// A program of its own, because it links the shared library. endpoint.c covers the binding.
#include <gtest/gtest.h>

#include <memory>

#include "digest/c/sized.hpp"
#include "harness/scratch.hpp"
#include "sipauth/media.h"

namespace {

sipauth_str str(const std::string& text) { return {text.data(), text.size()}; }

// What `make` creates from these arguments, with its owner.
template <typename Handle, typename Make, typename... Arguments>
std::shared_ptr<Handle> made(void (*release)(Handle*), Make make, Arguments... arguments) {
  Handle* handle = nullptr;
  sipauth_error error{};
  if (make(arguments..., &handle, &error) != SIPAUTH_OK) throw std::runtime_error(error.message);
  return {handle, release};
}

class CMedia : public testing::Test {
 protected:
  static std::shared_ptr<sipauth_credential> alices() {
    auto options = sized<sipauth_credential_options>();
    options.uri = sipauth_text("sip:alice@example.com");
    return made(sipauth_credential_free, sipauth_credential_generate, &options);
  }

  std::string lines(const sipauth_sdp* offer) {
    auto ours = sized<sipauth_media>();
    ours.media = sipauth_text("image");
    ours.formats = sipauth_text("t38");
    ours.port = 54111;
    return text_of(sipauth_string_text(
        made(sipauth_string_free, sipauth_media_write, &ours, &certificate, 1U, offer, 0U).get()));
  }

  sipauth::Scratch folder;
  std::shared_ptr<sipauth_credential> alice = alices();
  sipauth_str certificate = sipauth_credential_certificate(alice.get());
};

TEST_F(CMedia, WritesReadsAndMatchesSdp) {
  const auto offer = made(sipauth_sdp_free, sipauth_sdp_parse, str(lines(nullptr)));
  const auto answer = made(sipauth_sdp_free, sipauth_sdp_parse, str(lines(offer.get())));
  auto media = sized<sipauth_media>();
  ASSERT_EQ(sipauth_sdp_media(answer.get(), 0, &media, nullptr), SIPAUTH_OK);
  EXPECT_EQ(std::tuple(media.port, media.setup, text_of(media.proto), media.fingerprint_count),
            std::tuple(9, SIPAUTH_SETUP_ACTIVE, "TCP/TLS", 1U));
  EXPECT_EQ("a=fingerprint:" + text_of(sipauth_sdp_fingerprint(offer.get(), 0, 0)) + "\r\n",
            text_of(sipauth_string_text(
                made(sipauth_string_free, sipauth_fingerprint_lines, &certificate, 1U).get())));
  sipauth_opener opener{};
  EXPECT_EQ(sipauth_sdp_who_connects(offer.get(), answer.get(), 0, &opener, nullptr), SIPAUTH_OK);
  EXPECT_EQ(opener, SIPAUTH_ANSWERER_CONNECTS);

  int matched = 0;
  const char* reason = nullptr;
  sipauth_sdp_match(offer.get(), 0, certificate, sipauth_text("sha-512"), &matched, &reason,
                    nullptr);
  EXPECT_STREQ(reason, "forbidden_hash");
  sipauth_sdp_match(offer.get(), 0, certificate, {}, &matched, nullptr, nullptr);
  EXPECT_EQ(matched, 1);
  EXPECT_EQ(sipauth_sdp_match(offer.get(), 1, certificate, {}, &matched, nullptr, nullptr),
            SIPAUTH_INVALID_ARGUMENT);
  EXPECT_EQ(matched, 0);
}

TEST_F(CMedia, SavesNamesAndCachesCertificates) {
  const std::string key = folder / "key", pem = folder / "pem", cache = folder / "cache";
  ASSERT_EQ(sipauth_credential_save_new(alice.get(), str(key), str(pem), nullptr), SIPAUTH_OK);
  EXPECT_TRUE(made(sipauth_credential_free, sipauth_credential_parse, str(sipauth::content_of(key)),
                   certificate));
  int yes = 0;
  sipauth_certificate_certifies(str(sipauth::content_of(pem)), {},
                                sipauth_text("sip:alice@example.com"), &yes, nullptr);
  EXPECT_EQ(yes, 1);
  const auto anonymous = made(sipauth_credential_free, sipauth_credential_anonymous);
  const auto observe = [&](sipauth_str seen) {
    sipauth_cache_status status{};
    EXPECT_EQ(sipauth_cache_check(str(cache), SIPAUTH_CACHE_OBSERVE, sipauth_text("a"), seen,
                                  &status, nullptr),
              SIPAUTH_OK);
    return status;
  };
  EXPECT_EQ(observe(certificate), SIPAUTH_CACHE_NEW);
  EXPECT_EQ(observe(sipauth_credential_certificate(anonymous.get())), SIPAUTH_CACHE_CHANGED);
  EXPECT_EQ(sipauth_cache_forget(str(cache), sipauth_text("a"), nullptr), SIPAUTH_OK);
  EXPECT_EQ(observe(certificate), SIPAUTH_CACHE_NEW);
}

TEST_F(CMedia, FindsTheSdpPartAndItsLiveAndProtectedStreams) {
  const std::string body =
      "--b\r\nc: application/sdp\r\n\r\n" + lines(nullptr) + "m=audio 0 RTP/AVP 0\r\n--b--";
  sipauth_str part{};
  ASSERT_EQ(sipauth_sdp_part(sipauth_text("multipart/mixed;boundary=b"), str(body), &part, nullptr),
            SIPAUTH_OK);
  const auto sdp = made(sipauth_sdp_free, sipauth_sdp_parse, part);
  for (const unsigned index : {0U, 1U, 2U}) {
    EXPECT_EQ(sipauth_sdp_is_live(sdp.get(), index), index == 0 ? 1 : 0);
    EXPECT_EQ(sipauth_sdp_is_protected(sdp.get(), index), index == 0 ? 1 : 0);
  }
  EXPECT_EQ(sipauth_sdp_part(sipauth_text("text/plain"), str(body), &part, nullptr),
            SIPAUTH_NOT_UNDERSTOOD);
  EXPECT_EQ(part.size, 0U);
}

TEST_F(CMedia, TellsPartiesApart) {
  const std::string cache = folder / "cache";
  const auto party = made(sipauth_string_free, sipauth_cache_party_for, str(cache),
                          sipauth_text("sips:bob@EXAMPLE.com"));
  EXPECT_EQ(text_of(sipauth_string_text(party.get())), "sip:bob@example.com");
  for (const auto& [uri, expected] :
       {std::pair("sip:alice@example.com", 0), {"sip:bob@example.com", 1}}) {
    int yes = -1;
    EXPECT_EQ(
        sipauth_certificate_names_another_party(certificate, {}, sipauth_text(uri), &yes, nullptr),
        SIPAUTH_OK);
    EXPECT_EQ(yes, expected);
  }
}

TEST_F(CMedia, StopsWaitingForASignature) {
  const sipauth_str local = sipauth_text("tel:+1215");
  const sipauth_call_options calling{sizeof calling, &local, 1, {}, 0, 1};
  const auto call = made(sipauth_call_free, sipauth_call_new, &calling);
  EXPECT_EQ(sipauth_call_on_timeout(call.get()), SIPAUTH_CALL_PROCEED);
  EXPECT_EQ(sipauth_call_get_state(call.get()), SIPAUTH_CALL_UNPROTECTED);
}

TEST_F(CMedia, SignsVerifiesAndConnects) {
  const sipauth_signer_options signing{sizeof signing, alice.get(),
                                       sipauth_text("https://example.com/a"), 0};
  const std::string body = lines(nullptr), cache = folder / "cache";
  std::vector<sipauth_header> headers = {{sipauth_text("f"), sipauth_text("sip:alice@example.com")},
                                         {sipauth_text("t"), sipauth_text("tel:+1-215")}};
  sipauth_request request{
      sizeof request, {}, {}, headers.data(), headers.size(), str(body), {}, {}, {}};
  const auto added =
      made(sipauth_headers_free, sipauth_signer_sign,
           made(sipauth_signer_free, sipauth_signer_new, &signing).get(), &request, 1);
  headers.insert(headers.end(), sipauth_headers_items(added.get()),
                 sipauth_headers_items(added.get()) + sipauth_headers_count(added.get()));
  request.headers = headers.data();
  request.header_count = headers.size();

  auto verifying = sized<sipauth_verifier_options>();
  verifying.first_use_file = str(cache);
  verifying.fetch = [](void* context, sipauth_str) { return *static_cast<sipauth_str*>(context); };
  verifying.context = &certificate;
  const auto verdict =
      made(sipauth_identity_free, sipauth_verifier_verify,
           made(sipauth_verifier_free, sipauth_verifier_new, &verifying).get(), &request);
  EXPECT_STREQ(sipauth_identity_trust(verdict.get()), "first_use")
      << text_of(sipauth_identity_message(verdict.get()));
  EXPECT_EQ(text_of(sipauth_identity_origin(verdict.get())) +
                text_of(sipauth_identity_destination(verdict.get())),
            "sip:alice@example.com1215");
  EXPECT_EQ(text_of(sipauth_identity_certificate(verdict.get())), text_of(certificate));
  EXPECT_EQ(sipauth_sdp_media_count(sipauth_identity_sdp(verdict.get())), 1U);

  const sipauth_str local = sipauth_text("tel:+1215");
  const sipauth_call_options calling{sizeof calling, &local, 1, {}, 1, 0};
  const auto call = made(sipauth_call_free, sipauth_call_new, &calling);
  const auto peer = [&] { return made(sipauth_identity_free, sipauth_call_peer, call.get()); };
  EXPECT_STREQ(sipauth_identity_reason(peer().get()), "no_identity");
  EXPECT_EQ(sipauth_call_on_request(call.get(), verdict.get(), nullptr, nullptr),
            SIPAUTH_CALL_PROCEED);
  EXPECT_EQ(text_of(sipauth_identity_origin(peer().get())), "sip:alice@example.com");
  EXPECT_EQ(sipauth_call_on_dialog_open(call.get()), SIPAUTH_CALL_SEND_UPDATE);
  sipauth_call_on_signed_request_sent(call.get(), SIPAUTH_SIGNED_UPDATE, 0);
  sipauth_call_on_response(call.get(), SIPAUTH_SIGNED_UPDATE, 200);
  sipauth_call_on_media(call.get(), SIPAUTH_BINDING_VERIFIED);
  EXPECT_EQ(sipauth_call_get_state(call.get()), SIPAUTH_CALL_CONFIDENTIAL);
  EXPECT_EQ(sipauth_call_on_consent_lost(call.get()), SIPAUTH_CALL_HANG_UP);
  EXPECT_EQ(sipauth_call_may_send_media(call.get()), 0);
}

// Neither side signs, so that the test can stay short. The calls' rules are tested in C++.
TEST_F(CMedia, FollowsTheStepsOfACall) {
  const sipauth_str local = sipauth_text("sip:alice@example.com");
  const sipauth_call_options calling{sizeof calling, &local, 1, {}, 0, 1};
  const sipauth_call_options called{sizeof called, &local, 1, {}, 1, 1};
  const auto first = made(sipauth_call_free, sipauth_call_new, &calling);
  const auto callee = made(sipauth_call_free, sipauth_call_new, &called);
  const auto verifying = sized<sipauth_verifier_options>();
  const auto verifier = made(sipauth_verifier_free, sipauth_verifier_new, &verifying);
  const std::string draft = lines(nullptr);
  const sipauth_media_step* step = nullptr;

  const auto offer = made(sipauth_string_free, sipauth_call_offer, first.get(), str(draft));
  sipauth_call_message message{
      sizeof message, sipauth_text("INVITE"), 0, nullptr, 0, sipauth_string_text(offer.get())};
  ASSERT_EQ(sipauth_call_on_sent(first.get(), &message, SIPAUTH_SIGNATURE_NONE, &step, nullptr),
            SIPAUTH_OK);
  const auto caller = made(sipauth_call_free, sipauth_call_fork, first.get());
  sipauth_call_on_received(callee.get(), &message, verifier.get(), &step, nullptr);
  EXPECT_STREQ(sipauth_identity_reason(step->verdict), "no_identity");

  const auto answer = made(sipauth_string_free, sipauth_call_answer, callee.get(), str(draft));
  message.status = 200;
  message.body = sipauth_string_text(answer.get());
  sipauth_call_on_received(caller.get(), &message, verifier.get(), &step, nullptr);
  ASSERT_EQ(step->connection_count, 1U);
  const sipauth_connection_step opened = *step->connections[0];
  EXPECT_EQ(
      std::tuple(opened.action, opened.role, opened.streams[0], opened.may_send, step->timer_ms),
      std::tuple(SIPAUTH_CONNECTION_OPEN, SIPAUTH_SETUP_PASSIVE, 0U, 0, 32000));
  int matched = 0;
  sipauth_sdp_match(opened.peer->sdp, opened.peer->index, certificate, {}, &matched, nullptr,
                    nullptr);
  EXPECT_EQ(matched, 1);

  sipauth_call_on_connected(caller.get(), opened.id, certificate, &step, nullptr);
  EXPECT_EQ(std::pair(step->connections[0]->may_send, step->timer_ms), std::pair(1, -1));
  sipauth_call_on_connection(caller.get(), opened.id, SIPAUTH_CONNECTION_CLOSED, &step, nullptr);
  EXPECT_EQ(std::pair(step->action, step->connections[0]->action),
            std::pair(SIPAUTH_MEDIA_RECONNECT, SIPAUTH_CONNECTION_CLOSE));
  sipauth_call_on_timer(caller.get(), &step, nullptr);
  EXPECT_EQ(sipauth_call_get_state(caller.get()), SIPAUTH_CALL_FAILED);

  EXPECT_EQ(sipauth_call_on_received(callee.get(), &message, nullptr, &step, nullptr),
            SIPAUTH_INVALID_ARGUMENT);
  EXPECT_EQ(step->action, SIPAUTH_MEDIA_HANG_UP);
}

}  // namespace
