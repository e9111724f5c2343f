#include <gtest/gtest.h>

#include <array>
#include <string>
#include <vector>

#include "base/message.hpp"
#include "harness/scratch.hpp"
#include "signing.hpp"
#include "sipauth/media/call.hpp"

namespace sipauth::media {
namespace {

using enum IdentityReason;

const std::string audio_sdp = "m=audio 9 RTP/SAVP 0\r\na=fingerprint:sha-256 00\r\n";

std::string part_of(const std::string& headers, const std::string& content = audio_sdp) {
  return "--b\r\n" + headers + "\r\n\r\n" + content + "\r\n";
}

const std::string plain_part = part_of("Content-Type: application/sdp");
const std::string mixed = "multipart/mixed;boundary=b";

// `inner` inside a multipart body whose boundary is `name`.
std::string nested(const std::string& name, const std::string& type, const std::string& inner) {
  return "--" + name + "\r\nContent-Type: " + type + "\r\n\r\n" + inner + "\r\n--" + name + "--";
}

TEST(Multipart, GivesTheOneSdpPartHoweverItIsSpelled) {
  const std::string other = part_of("Content-Type: application/isup", std::string("\0\xff\r\n", 4));
  const std::vector<std::pair<std::string, std::string>> cases = {
      {"", audio_sdp},
      {"Application/SDP ; charset=utf-8", audio_sdp},
      {mixed, plain_part + "--b--"},
      {mixed, "preamble\r\n" + other + plain_part + other + "--b-- \r\nepilogue"},
      {"Multipart/Related; x=\"a;boundary=c\" ;\r\n Boundary = \"b\"", plain_part + "--b--"},
      {mixed, "--b\r\n\r\nContent-Type: application/sdp\r\n" + plain_part + "--b--"},
      // RFC 2046 §5.1.1: a part may end after its headers, or be empty.
      {mixed, "--b\r\nContent-Type: text/plain\r\n\r\n" + plain_part + "--b\r\n\r\n--b--"},
      {mixed, part_of("Content-Type: application/sdp\r\nContent-Length: 999") + "--b--"},
      {mixed, "--b \nc:application/sdp\n\n" + audio_sdp + "\n--b--\n"},
      {mixed, part_of("content-type:\r\n application/sdp\r\nContent-Length: "
                      "1\r\nContent-Transfer-Encoding: Binary") +
                  "--b--"},
      {"multipart/mixed;boundary=a", nested("a", mixed, plain_part + "--b--")}};
  for (const auto& [type, body] : cases) {
    const auto part = sdp_part(type, body);
    ASSERT_TRUE(part) << part.error().message << '\n' << body;
    EXPECT_EQ(*part, audio_sdp);
  }
}

TEST(Multipart, RefusesWhatCouldHideASecondSdp) {
  const std::string whole = plain_part + "--b--\r\n";
  const std::vector<std::array<std::string, 3>> cases = {
      {mixed, plain_part + whole, "two application/sdp"},
      {mixed,
       part_of("c: multipart/x;boundary=a", nested("a", "application/sdp", audio_sdp)) + whole,
       "two application/sdp"},
      {mixed, whole + whole, "follows the closing"},
      {mixed, "x" + plain_part + whole, "inside a line"},
      {mixed, "--bx\r\n" + whole, "inside a line"},
      {mixed, plain_part, "closing boundary"},
      {mixed, part_of("Content-Type: text/plain\r\nc: application/sdp") + whole,
       "two Content-Type"},
      {mixed, part_of("Content-Type: text/plain, application/sdp") + whole, "more than one type"},
      {mixed, part_of("no header") + whole, "headers"},
      {mixed,
       part_of("c: application/sdp\r\nContent-Transfer-Encoding: quoted-printable") + "--b--",
       "encoded"},
      {mixed, part_of("c: text/plain") + "--b--", "no such part"},
      {"text/plain", audio_sdp, "not application/sdp"},
      {"multipart/mixed", whole, "needs a boundary"},
      {mixed + ";boundary=c", whole, "once"},
      {mixed + ";boundary*0=c", whole, "once"}};
  for (const auto& [type, body, cause] : cases) {
    const auto part = sdp_part(type, body);
    ASSERT_FALSE(part) << body;
    EXPECT_NE(part.error().message.find(cause), std::string::npos) << part.error().message;
  }
}

TEST(Multipart, KeepsToItsLimits) {
  std::string body = plain_part + "--b--";
  for (int parts = 2; parts <= 65; ++parts) {
    body.insert(0, part_of("c: text/plain", ""));
    EXPECT_EQ(!!sdp_part(mixed, body), parts <= 64);
  }
  std::string type = "application/sdp";
  body = audio_sdp;
  for (int depth = 1; depth <= 5; ++depth) {
    body = nested(std::to_string(depth), type, body);
    type = "multipart/mixed;boundary=" + std::to_string(depth);
    EXPECT_EQ(!!sdp_part(type, body), depth <= 4);
  }
}

TEST(Bundle, ASectionHasWhatItLacksFromTheTaggedSectionOfItsOwnGroup) {
  const auto sdp = parse_sdp(
      "a=setup:passive\na=fingerprint:x 00\na=group:BUNDLE b a c\na=group:bundle d e\na=group:LS b "
      "f\n"
      "m=audio 9 RTP/SAVPF 0\na=mid:a\n"
      "m=audio 9 RTP/SAVPF 0\na=mid:b\na=setup:actpass\na=fingerprint:x 0B\n"
      "m=audio 9 RTP/SAVPF 0\na=mid:c\na=fingerprint:x 0C\n"
      "m=audio 9 RTP/SAVPF 0\na=mid:d\na=fingerprint:x 0D\n"
      "m=audio 9 RTP/SAVPF 0\na=mid:e\n"
      "m=audio 9 RTP/SAVPF 0\na=mid:f\n");
  std::string seen;
  for (const MediaDescription& stream : sdp->media)
    seen.append(stream.fingerprints.at(0).digits())
        .append(name(stream.setup.value_or(media::Setup::holdconn)))
        .append(" ");
  EXPECT_EQ(seen, "0Bactpass 0Bactpass 0Cactpass 0Dpassive 0Dpassive 00passive ");
}

TEST(Bundle, ABundleOnlySectionIsLiveAndCanBeAccepted) {
  const std::string head =
      "a=group:BUNDLE 0 1\n" + audio_sdp + "a=setup:actpass\na=mid:0\nm=video 0 RTP/SAVPF 96\n";
  for (const auto& [lines, is_live] : {std::pair("a=mid:1\na=bundle-only", true),
                                       {"a=mid:1", false},
                                       {"a=mid:2\na=bundle-only", false}}) {
    const MediaDescription offer = parse_sdp(head + lines)->media.at(1);
    EXPECT_EQ(offer.is_live(), is_live);
    const auto answer = write_answer(
        offer,
        {.port = 4000, .formats = "96", .fingerprints = {*Fingerprint::parse("sha-256 01")}});
    ASSERT_EQ(!!answer, is_live) << lines;
    if (!answer) continue;
    EXPECT_EQ(*who_connects(offer, parse_sdp(*answer)->media.at(0)), Opener::answerer);
    EXPECT_EQ(*who_connects(offer, parse_sdp(*write_answer(offer, {.formats = "96"}))->media.at(0)),
              Opener::nobody);
  }
}

class RealBodies : public testing::Test {
 protected:
  Result<Headers> sign(const Offer& offer) const {
    const std::vector<HeaderView> views(offer.headers.begin(), offer.headers.end());
    return Signer::create(credential, {.info = "https://example.com/c"})->sign({views, offer.body});
  }

  [[nodiscard]] IdentityVerdict verify(const Offer& offer) const {
    return offer.judged({.pinned = {{"*", credential.certificate()}}});
  }

  // Signed as it is, and then given `lines` by a relay.
  void expect_all_agree(const std::string& lines, IdentityReason reason) {
    Offer offer("sip:alice@example.com", "sip:bob@example.com");
    offer.signed_by(credential).body += lines;
    const IdentityVerdict verdict = verify(offer);
    EXPECT_EQ(verdict.reason, reason) << lines;
    EXPECT_EQ(!!sign(offer), reason == verified) << lines;
    const int refusal = reason == unprotected_stream ? 488 : 438;
    EXPECT_EQ(callee().on_request(verdict).status, reason == verified ? 0 : refusal) << lines;
  }

  static Call callee() {
    return *Call::create(
        {.side = Side::callee, .local = {"sip:bob@example.com", "urn:service:sos"}});
  }

  Credential credential = *Credential::generate({.uri = "sip:alice@example.com"});
};

TEST_F(RealBodies, HaveOneRuleForWhichStreamsAreProtected) {
  const auto stream = [](const std::string& proto) {
    return "m=x 9 " + proto + " 0\r\na=fingerprint:sha-256 00\r\n";
  };
  for (const char* proto : {"UDP/TLS/RTP/SAVP", "UDP/TLS/RTP/SAVPF", "RTP/SAVP", "rtp/savpf",
                            "TCP/DTLS/RTP/SAVPF", "TCP/RTP/SAVP", "TCP/TLS", "TCP/TLS/MSRP",
                            "TCP/TLS/RTP/AVP", "UDP/TLS/UDPTL", "UDP/DTLS/SCTP", "DTLS/SCTP"})
    expect_all_agree(stream(proto), verified);
  for (const char* proto : {"RTP/AVP", "RTP/AVPF", "TCP/RTP/AVP", "udptl", "TCP/MSRP",
                            "RTP/AVP/TLS", "UDP/TLS/RTP/AVP", "notls", "RTP/SAVPX"})
    expect_all_agree(stream(proto), unprotected_stream);
  expect_all_agree("m=x 9 RTP/SAVP 0\r\n", insecure_sdp);
  expect_all_agree("m=x 0 RTP/AVP 0\r\n", verified);
  expect_all_agree(
      "a=group:BUNDLE 0 1\r\na=mid:0\r\nm=x 0 RTP/AVP 0\r\na=mid:1\r\na=bundle-only\r\n",
      unprotected_stream);
}

TEST_F(RealBodies, MayNotCarryKeys) {
  for (const char* line : {"k=clear:x", "a=crypto:1 AES_CM_128_HMAC_SHA1_80 inline:AAAA",
                           "A=Crypto :1 x", "a=key-mgmt:mikey AAAA", "a=acap:1 crypto:1 x"})
    expect_all_agree(line, insecure_sdp);
  expect_all_agree("a=cryptex\r\na=acap:1 ptime:20", verified);
}

TEST_F(RealBodies, AreSignedVerifiedAndEndInAConfidentialCall) {
  for (const std::string file :
       {"bundle-first-only", "bundle-only", "multipart-isup", "multipart-pidf", "savpf",
        "second-stream-other-key", "t38-dtls", "baresip-dtls"}) {
    const std::string text = content_of(SIPAUTH_TEST_DATA "/media/" + file + ".sip");
    const auto message = detail::parse_message(text, detail::Origin::wire);
    Offer offer("sip:alice@example.com", "sip:bob@example.com");
    offer.headers.push_back(
        {"Content-Type", std::string(message->find("Content-Type").value_or(""))});
    offer.body = message->body;
    ASSERT_TRUE(sign(offer)) << file;
    Call call = callee();
    EXPECT_EQ(call.on_request(verify(offer.signed_by(credential))).status, 0) << file;
    call.on_signed_request_sent(SignedMethod::update, PassportForm::full);
    (void)call.on_response(SignedMethod::update, 200);
    (void)call.on_media(BindingState::verified);
    EXPECT_EQ(call.state(), CallState::confidential) << file;
  }
}

TEST_F(RealBodies, IncludeALaterOfferOfChromiumsWithAStoppedStream) {
  Offer offer("sip:alice@example.com", "sip:bob@example.com");
  offer.body = content_of(SIPAUTH_TEST_DATA "/media/chromium-reoffer.sdp");
  const IdentityVerdict verdict = verify(offer.signed_by(credential));
  ASSERT_EQ(callee().on_request(verdict).status, 0);
  std::vector<Opener> openers;
  for (const MediaDescription& stream : verdict.verified.value().sdp.media) {
    const auto answer = write_answer(stream, {.port = stream.port,
                                              .formats = stream.formats,
                                              .setup = media::Setup::passive,
                                              .fingerprints = {*Fingerprint::parse("sha-256 01")}});
    openers.push_back(*who_connects(stream, parse_sdp(*answer)->media.at(0)));
  }
  EXPECT_EQ(openers,
            std::vector({Opener::offerer, Opener::nobody, Opener::offerer, Opener::offerer}));
}

}  // namespace
}  // namespace sipauth::media
