// The code of docs/media.md and docs/identity.md, which guide_test.py compares with this file.
#include <gtest/gtest.h>
#include <openssl/ssl.h>

#include <string>
#include <vector>

#include "base/owned.hpp"
#include "harness/scratch.hpp"
#include "sipauth/media/call.hpp"
#include "sipauth/media/signer.hpp"

namespace sipauth::media {
namespace {

TEST(Guide, OffersBindsAndAnswersAgain) {
  const detail::Owned<SSL_CTX, SSL_CTX_free> context(SSL_CTX_new(DTLS_server_method()));
  const detail::Owned<SSL, SSL_free> connection(SSL_new(context.get()));
  SSL* ssl = connection.get();
  const std::string content_type = "application/sdp";
  const std::string body = "m=audio 9 UDP/TLS/RTP/SAVP 0\na=setup:active\na=fingerprint:sha-256 00";

  const Credential credential = *Credential::generate({.uri = "sip:alice@example.com"});
  const MediaDescription ours{.media = "audio",
                              .port = 4000,
                              .proto = "UDP/TLS/RTP/SAVP",
                              .formats = "0",
                              .address = "192.0.2.2",
                              .fingerprints = make_fingerprints({&credential.certificate(), 1})};
  const std::string offer_lines = *write_offer(ours);
  Binding binding = *Binding::attach(
      ssl, {.credential = credential, .srtp_profiles = {SrtpProfile::aead_aes_128_gcm}});

  const MediaDescription answer = parse_sdp(*sdp_part(content_type, body))->media.at(0);
  binding.expect({{answer.fingerprints}});
  EXPECT_EQ(binding.reason(), PeerReason::awaiting_handshake);

  const MediaDescription later_offer = parse_sdp(offer_lines)->media.at(0);
  MediaDescription again = ours;
  again.setup = binding.setup();
  const std::string answer_lines = *write_answer(later_offer, again);
  EXPECT_NE(answer_lines.find("a=setup:passive"), std::string::npos);
}

TEST(Guide, RemembersACertificate) {
  const Scratch folder;
  const std::string path = folder / "peers";
  const Certificate certificate = Credential::generate()->certificate();

  const CertificateCache cache(path);
  const std::string party = *cache.party_for("sips:bob@example.com;transport=tcp");
  const CacheStatus status = *cache.observe(party, certificate);
  EXPECT_EQ(status, CacheStatus::new_party);
}

TEST(Guide, SignsAndVerifies) {
  const Credential credential = *Credential::generate({.uri = "sip:alice@example.com"});
  const Certificate& alices_certificate = credential.certificate();
  const std::string body = "m=audio 9 UDP/TLS/RTP/SAVP 0\na=fingerprint:sha-256 00";

  const Signer signer = *Signer::create(credential, {.info = "https://example.com/alice.pem"});
  std::vector<HeaderView> headers = {{"From", "<sip:alice@example.com>"},
                                     {"To", "<sip:bob@example.com>"}};
  const Headers added = *signer.sign({headers, body});
  headers.insert(headers.end(), added.begin(), added.end());

  const Verifier verifier =
      *Verifier::create({.pinned = {{"sip:alice@example.com", alices_certificate}}});
  const IdentityVerdict verdict = verifier.verify({headers, body});
  EXPECT_TRUE(verdict.verified);
  const std::string& own_sdp = body;

  Call call = *Call::create({.side = Side::callee, .local = {"sip:bob@example.com"}});
  MediaStep step = call.on_received({"INVITE", 0, headers, body}, verifier);
  const std::string answer = *call.answer(own_sdp);
  step = call.on_sent({"INVITE", 183, {}, answer});
  EXPECT_EQ(step.connections.at(0).action, ConnectionStep::Action::open);
}

TEST(Guide, BelievesTheFirstCertificate) {
  const Scratch folder;
  const std::string path = folder / "signers";
  const Credential credential = *Credential::generate({.uri = "sip:alice@example.com"});
  const auto download = [&](std::string_view /*info*/) -> Result<std::string> {
    return credential.certificate().pem();
  };
  const std::string body = "m=audio 9 UDP/TLS/RTP/SAVP 0\na=fingerprint:sha-256 00";
  std::vector<HeaderView> headers = {{"From", "<sip:alice@example.com>"},
                                     {"To", "<sip:bob@example.com>"}};
  const Headers added =
      *Signer::create(credential, {.info = "https://example.com/alice.pem"})->sign({headers, body});
  headers.insert(headers.end(), added.begin(), added.end());

  const Verifier verifier =
      *Verifier::create({.first_use = CertificateCache(path), .fetch = download});
  for (const Trust trust : {Trust::first_use, Trust::remembered}) {
    const IdentityVerdict verdict = verifier.verify({headers, body});
    EXPECT_TRUE(verdict.verified && verdict.verified->trust == trust) << verdict.message;
  }
}

}  // namespace
}  // namespace sipauth::media
