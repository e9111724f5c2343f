#include "sipauth/media/binding.hpp"

#include <fcntl.h>
#include <gtest/gtest.h>
#include <openssl/err.h>
#include <openssl/ssl.h>
#include <poll.h>
#include <sys/socket.h>

#include "media/openssl.hpp"
#include "sipauth/media.h"

namespace sipauth::media {
namespace {

using detail::MediaAccess;
using Context = detail::Owned<SSL_CTX, SSL_CTX_free>;
using Link = detail::Owned<SSL, SSL_free>;

Fingerprints fingerprints_of(const Credential& credential) {
  return make_fingerprints({&credential.certificate(), 1});
}

// Our end is bound, and the peer's is plain OpenSSL. The parameters are the version and our role.
class Bound : public testing::TestWithParam<std::tuple<int, bool>> {
 protected:
  [[nodiscard]] Context context_for(const Credential& credential) const {
    const int version = std::get<0>(GetParam());
    Context context(SSL_CTX_new(version == DTLS1_2_VERSION ? DTLS_method() : TLS_method()));
    SSL_CTX_set_max_proto_version(context.get(), version);
    SSL_CTX_use_cert_and_key(context.get(), MediaAccess::x509(credential.certificate()),
                             MediaAccess::key(credential), nullptr, 1);
    SSL_CTX_set_session_id_context(context.get(), detail::unsigned_bytes("shared"), 6);
    SSL_CTX_set_verify(context.get(), SSL_VERIFY_PEER, [](int, X509_STORE_CTX*) { return 1; });
    return context;
  }

  void open(SSL* our_end = nullptr) {
    std::array<int, 2> sockets{};
    ASSERT_EQ(socketpair(AF_UNIX,
                         (std::get<0>(GetParam()) == DTLS1_2_VERSION ? SOCK_DGRAM : SOCK_STREAM) |
                             SOCK_NONBLOCK,
                         0, sockets.data()),
              0);
    ours.reset(our_end != nullptr ? our_end : SSL_new(our_context.get()));
    theirs.reset(SSL_new(their_context.get()));
    for (SSL* end : {ours.get(), theirs.get()}) {
      BIO* bio = BIO_new_socket(sockets[end == ours.get() ? 0 : 1], BIO_CLOSE);
      SSL_set_bio(end, bio, bio);
      end == server() ? SSL_set_accept_state(end) : SSL_set_connect_state(end);
    }
  }

  Binding bind(BindingOptions options) {
    open();
    return *Binding::attach(ours.get(), std::move(options));
  }

  // Whether any data gets from the peer to us, or from us to it.
  bool data_flows() {
    bool flowed = false;
    for (int round = 0; round < 8; ++round) {
      for (SSL* end : {theirs.get(), ours.get()}) {
        char byte = 0;
        if (!reads_first) SSL_write(end, "x", 1);
        flowed = SSL_read(end, &byte, 1) == 1 || flowed;
        if (reads_first) SSL_write(end, "x", 1);
        ERR_clear_error();
      }
    }
    return flowed;
  }

  [[nodiscard]] BindingOptions refused_options() const {
    return {.peers = {{fingerprints_of(peer)}},
            .srtp_profiles = {SrtpProfile::aead_aes_128_gcm, SrtpProfile::aead_aes_128_gcm}};
  }

  [[nodiscard]] SSL* server() const { return (std::get<1>(GetParam()) ? ours : theirs).get(); }
  [[nodiscard]] SSL* client() const { return (std::get<1>(GetParam()) ? theirs : ours).get(); }

  // Drives both ends, and gives what ours then waits for.
  int waiting_for() {
    int error = 0;
    for (int round = 0; round < 4; ++round) {
      SSL_do_handshake(theirs.get());
      ERR_clear_error();
      error = SSL_get_error(ours.get(), SSL_do_handshake(ours.get()));
    }
    return error;
  }

  // Our context's SNI callback moves each connection to `other`, and the peer sends a name.
  Binding bind_with_sni(SSL_CTX* other, BindingOptions options) {
    int (*const move)(SSL*, int*, void*) = [](SSL* connection, int*, void* context) {
      SSL_set_SSL_CTX(connection, static_cast<SSL_CTX*>(context));
      return SSL_TLSEXT_ERR_OK;
    };
    SSL_CTX_callback_ctrl(our_context.get(), SSL_CTRL_SET_TLSEXT_SERVERNAME_CB,
                          reinterpret_cast<void (*)()>(move));
    SSL_CTX_set_tlsext_servername_arg(our_context.get(), other);
    Binding binding = bind(std::move(options));
    std::string host = "example.com";
    SSL_ctrl(client(), SSL_CTRL_SET_TLSEXT_HOSTNAME, TLSEXT_NAMETYPE_host_name, host.data());
    return binding;
  }

  Credential own = *Credential::generate();
  Credential peer = *Credential::generate({.uri = "sip:bob@example.com", .address = "192.0.2.2"});
  Context our_context = context_for(own);
  Context their_context = context_for(peer);
  Link ours, theirs;
  bool reads_first = false;
};

INSTANTIATE_TEST_SUITE_P(Each, Bound,
                         testing::Combine(testing::Values(TLS1_2_VERSION, TLS1_3_VERSION,
                                                          DTLS1_2_VERSION),
                                          testing::Bool()));

TEST_P(Bound, ReleasesNothingUntilTheFingerprintComesAndMatches) {
  for (const bool right : {true, false}) {
    Binding binding = bind({});
    EXPECT_FALSE(data_flows());
    EXPECT_EQ(SSL_get_error(ours.get(), SSL_do_handshake(ours.get())),
              ours.get() == server() ? SSL_ERROR_WANT_X509_LOOKUP : SSL_ERROR_WANT_RETRY_VERIFY);
    EXPECT_EQ(binding.state(), BindingState::pending);
    EXPECT_FALSE(binding.srtp_keys() || binding.peer_certificate());
    binding.expect({{fingerprints_of(right ? peer : own)}});
    EXPECT_EQ(data_flows(), right);
    EXPECT_EQ(binding.peer_certificate() == peer.certificate(), right);
  }
}

TEST_P(Bound, HoldsAPeerWhoseChainHasAWrongIssuer) {
  // The leaf names the issuer, and another key has signed it.
  const Credential issuer = *Credential::generate({.uri = "sip:issuer@example.com"});
  const detail::OwnedX509 leaf(X509_dup(MediaAccess::x509(peer.certificate())));
  X509_set_issuer_name(leaf.get(), X509_get_subject_name(MediaAccess::x509(issuer.certificate())));
  while (X509_get_ext_count(leaf.get()) > 0) X509_EXTENSION_free(X509_delete_ext(leaf.get(), 0));
  ASSERT_GT(X509_sign(leaf.get(), MediaAccess::key(peer), EVP_sha256()), 0);
  SSL_CTX_use_certificate(their_context.get(), leaf.get());
  SSL_CTX_add1_chain_cert(their_context.get(), MediaAccess::x509(issuer.certificate()));

  Binding binding = bind({});
  EXPECT_EQ(waiting_for(),
            ours.get() == server() ? SSL_ERROR_WANT_X509_LOOKUP : SSL_ERROR_WANT_RETRY_VERIFY);
  binding.expect(
      {{{Fingerprint(MediaAccess::certificate_of(leaf.get()), FingerprintHash::sha256)}}});
  EXPECT_TRUE(data_flows());
}

TEST_P(Bound, KeepsItsHoldWhenAnSniCallbackChangesTheContext) {
  const Context other = context_for(own);
  for (const bool right : {true, false}) {
    Binding binding = bind_with_sni(other.get(), {});
    const BIO* input = SSL_get_rbio(ours.get());
    const int socket = SSL_get_rfd(ours.get());
    EXPECT_FALSE(data_flows());
    // It returns even on a blocking socket, and a server leaves nothing there to spin on.
    const int flags = fcntl(socket, F_GETFL);
    if (ours.get() == server()) fcntl(socket, F_SETFL, flags & ~O_NONBLOCK);
    EXPECT_EQ(waiting_for(),
              ours.get() == server() ? SSL_ERROR_WANT_READ : SSL_ERROR_WANT_RETRY_VERIFY);
    fcntl(socket, F_SETFL, flags);
    pollfd unread{socket, POLLIN, 0};
    EXPECT_TRUE(ours.get() == client() || poll(&unread, 1, 0) == 0);
    EXPECT_EQ(SSL_get_SSL_CTX(ours.get()), other.get());
    EXPECT_EQ(SSL_get_rfd(ours.get()), socket);
    EXPECT_EQ(binding.state(), BindingState::pending);
    binding.expect({{fingerprints_of(right ? peer : own)}});
    EXPECT_TRUE(SSL_get_rbio(ours.get()) == input && SSL_get_wbio(ours.get()) == input);
    EXPECT_EQ(data_flows(), right);
    EXPECT_EQ(binding.reason(), right ? PeerReason::matched : PeerReason::mismatch);
  }
  // One that is freed while it waits.
  (void)bind_with_sni(other.get(), {});
  EXPECT_FALSE(data_flows());
}

// As in MSRP, the client sends its first data right behind the handshake, and then waits.
TEST_P(Bound, WakesALoopThatWaitsForItsSocketAfterSuchAHold) {
  const Context other = context_for(own);
  Binding binding = bind_with_sni(other.get(), {});
  bool has_sent = false;
  char byte = 0;
  const auto run_loop = [&] {
    for (int round = 0; round < 8; ++round) {
      has_sent = has_sent || SSL_write(theirs.get(), "x", 1) == 1;
      pollfd socket{SSL_get_rfd(ours.get()), POLLIN, 0};
      if (poll(&socket, 1, 0) == 0) continue;
      SSL_is_init_finished(ours.get()) != 0 ? SSL_read(ours.get(), &byte, 1)
                                            : SSL_do_handshake(ours.get());
    }
  };
  SSL_do_handshake(ours.get());
  run_loop();
  EXPECT_EQ(byte, 0);
  binding.expect({{fingerprints_of(peer)}});
  SSL_do_handshake(ours.get());
  run_loop();
  EXPECT_EQ(byte, 'x');
}

TEST_P(Bound, EndsSuchAHoldThroughABioThatTakesLittleAtATime) {
  const Context other = context_for(own);
  Binding binding = bind_with_sni(other.get(), {});
  BIO* near = nullptr;
  BIO* far = nullptr;
  // A datagram must go whole.
  const std::size_t room = std::get<0>(GetParam()) == DTLS1_2_VERSION ? 0 : 200;
  ASSERT_EQ(BIO_new_bio_pair(&near, room, &far, 0), 1);
  SSL_set_bio(ours.get(), near, near);
  SSL_set_bio(theirs.get(), far, far);
  EXPECT_FALSE(data_flows());
  binding.expect({{fingerprints_of(peer)}});
  EXPECT_TRUE(data_flows() || data_flows());
}

TEST_P(Bound, KeepsItsCredentialWhenAnSniCallbackChangesTheContext) {
  const Context other = context_for(*Credential::generate());
  const Binding binding =
      bind_with_sni(other.get(), {.credential = own, .peers = {{fingerprints_of(peer)}}});
  ASSERT_TRUE(data_flows());
  EXPECT_EQ(binding.state(), BindingState::verified);
  EXPECT_EQ(MediaAccess::certificate_of(SSL_get0_peer_certificate(theirs.get())),
            own.certificate());
}

TEST_P(Bound, IsNeverVerifiedAfterShowingTheCertificateOfAnotherContext) {
  const detail::Owned<EVP_PKEY, EVP_PKEY_free> key(EVP_RSA_gen(2048));
  const detail::OwnedX509 rsa(X509_dup(MediaAccess::x509(own.certificate())));
  X509_set_pubkey(rsa.get(), key.get());
  ASSERT_GT(X509_sign(rsa.get(), key.get(), EVP_sha256()), 0);
  const Context other(SSL_CTX_new(SSL_CTX_get_ssl_method(our_context.get())));
  ASSERT_EQ(SSL_CTX_use_cert_and_key(other.get(), rsa.get(), key.get(), nullptr, 1), 1);

  const Binding binding =
      bind_with_sni(other.get(), {.credential = own, .peers = {{fingerprints_of(peer)}}});
  (void)data_flows();
  // A client picks its certificate late enough to get the credential back.
  EXPECT_EQ(binding.state(),
            ours.get() == client() ? BindingState::verified : BindingState::failed);
  EXPECT_EQ(data_flows(), ours.get() == client());
}

TEST_P(Bound, KeepsItsRoleInTheAnswerToALaterOffer) {
  const Binding binding = bind({.peers = {{fingerprints_of(peer)}}});
  ASSERT_TRUE(data_flows());
  const MediaDescription offer =
      parse_sdp("m=audio 9 UDP/TLS/RTP/SAVPF 0\na=setup:actpass")->media.at(0);
  const auto lines = write_answer(
      offer,
      {.port = 9, .formats = "0", .setup = binding.setup(), .fingerprints = fingerprints_of(own)});
  EXPECT_EQ(*who_connects(offer, parse_sdp(*lines)->media.at(0)),
            ours.get() == server() ? Opener::offerer : Opener::answerer);
}

TEST_P(Bound, TellsItsRoleInC) {
  open();
  sipauth_binding_options options{};
  options.struct_size = sizeof options;
  sipauth_binding* handle = nullptr;
  ASSERT_EQ(sipauth_binding_new(ours.get(), &options, &handle, nullptr), SIPAUTH_OK);
  EXPECT_EQ(sipauth_binding_setup(handle),
            ours.get() == server() ? SIPAUTH_SETUP_PASSIVE : SIPAUTH_SETUP_ACTIVE);
  sipauth_binding_free(handle);
}

TEST_P(Bound, RefusesOneChangedByteAndNoFingerprint) {
  std::string text = fingerprints_of(peer).front().text();
  text.back() = text.back() == '0' ? '1' : '0';
  for (const auto& [given, reason] :
       {std::pair(Fingerprints(1, *Fingerprint::parse(text)), "mismatch"),
        {Fingerprints(), "no_fingerprint"}}) {
    const Binding binding = bind({.peers = {{given}}});
    EXPECT_FALSE(data_flows());
    EXPECT_EQ(name(binding.reason()), reason);
    EXPECT_FALSE(binding.srtp_keys());
  }
}

TEST_P(Bound, CannotBeGotRoundByResumption) {
  const auto resumed_session = [&] {
    open();
    EXPECT_TRUE(data_flows());
    detail::Owned<SSL_SESSION, SSL_SESSION_free> session(SSL_get1_session(client()));
    for (SSL* end : {ours.get(), theirs.get()}) SSL_set_shutdown(end, SSL_SENT_SHUTDOWN);
    return session;
  };
  // Unbound, these two do resume.
  auto session = resumed_session();
  open();
  SSL_set_session(client(), session.get());
  ASSERT_TRUE(data_flows() && SSL_session_reused(ours.get()));

  session = resumed_session();
  const Binding binding = bind({.peers = {{fingerprints_of(own)}}});
  SSL_set_session(client(), session.get());
  EXPECT_FALSE(data_flows());
  EXPECT_EQ(binding.state(), BindingState::failed);

  session = resumed_session();
  open();
  SSL_set_session(client(), session.get());
  EXPECT_FALSE(Binding::attach(ours.get(), refused_options()));
  EXPECT_FALSE(data_flows());
}

TEST_P(Bound, CannotBeGotRoundByTheContextsOwnVerifier) {
  SSL_CTX_set_cert_verify_callback(
      our_context.get(), [](X509_STORE_CTX*, void*) { return 1; }, nullptr);
  for (const bool order : {true, false}) {
    reads_first = order;
    const Binding binding = bind({.peers = {{fingerprints_of(own)}}});
    EXPECT_FALSE(data_flows());
    EXPECT_EQ(binding.reason(), PeerReason::mismatch);
    EXPECT_NE(SSL_get_shutdown(theirs.get()) & SSL_RECEIVED_SHUTDOWN, 0);
  }
}

TEST_P(Bound, HeedsFingerprintsThatChangeInMidHandshake) {
  for (int steps = 0; steps < 6; ++steps) {
    Binding binding = bind({.peers = {{fingerprints_of(peer)}}});
    for (int step = 0; step < steps; ++step) SSL_do_handshake(step % 2 == 0 ? client() : server());
    binding.expect({{fingerprints_of(own)}});
    EXPECT_FALSE(data_flows()) << steps;
  }
}

TEST_P(Bound, MatchesEachAnswerOfAForkedCallByItself) {
  const Binding binding =
      bind({.peers = {{{Fingerprint(own.certificate(), FingerprintHash::sha512)}},
                      {fingerprints_of(peer)}}});
  EXPECT_TRUE(data_flows());
  EXPECT_EQ(binding.matched_peer(), 1U);
}

TEST_P(Bound, NeedsBothCertificatesToBeShown) {
  SSL_CTX_set_verify(their_context.get(), SSL_VERIFY_NONE, nullptr);
  const Binding binding = bind({.peers = {{fingerprints_of(peer)}}});
  EXPECT_EQ(data_flows(), ours.get() == server());
  EXPECT_EQ(binding.reason(),
            ours.get() == server() ? PeerReason::matched : PeerReason::certificate_not_requested);
}

TEST_P(Bound, DoesNotTakeAnEmptyListForACertificate) {
  SSL_CTX_set1_client_sigalgs_list(their_context.get(), "RSA-PSS+SHA256");
  const Binding binding = bind({.peers = {{fingerprints_of(peer)}}});
  EXPECT_FALSE(data_flows());
  EXPECT_EQ(binding.reason(), ours.get() == server() ? PeerReason::no_certificate
                                                     : PeerReason::certificate_not_requested);
}

TEST_P(Bound, ShutsAConnectionThatHasBegunWithoutIt) {
  for (int steps = 2; steps < 7; ++steps) {
    open();
    for (int step = 0; step < steps; ++step) SSL_do_handshake(step % 2 == 0 ? client() : server());
    EXPECT_FALSE(Binding::attach(ours.get(), {.peers = {{fingerprints_of(peer)}}}));
    EXPECT_FALSE(data_flows()) << steps;
  }
  open();
  ASSERT_TRUE(data_flows());
  SSL_key_update(ours.get(), SSL_KEY_UPDATE_NOT_REQUESTED);
  EXPECT_FALSE(Binding::attach(ours.get(), {}));
  char byte = 0;
  EXPECT_LE(SSL_read(ours.get(), &byte, 1), 0);
  EXPECT_LE(SSL_write(ours.get(), "x", 1), 0);
}

TEST_P(Bound, TakesTheCallbacksBackAtASecondTry) {
  for (const bool right : {true, false}) {
    open();
    EXPECT_FALSE(Binding::attach(ours.get(), refused_options()));
    SSL_set_verify(ours.get(), SSL_VERIFY_NONE, nullptr);
    SSL_set_info_callback(ours.get(), [](const SSL*, int, int) {});
    EXPECT_TRUE(Binding::attach(ours.get(), {.peers = {{fingerprints_of(right ? peer : own)}}}));
    EXPECT_EQ(data_flows(), right);
  }
}

TEST_P(Bound, MayCallAnInfoCallbackThatCallsItInTurn) {
  open();
  EXPECT_FALSE(Binding::attach(ours.get(), refused_options()));
  static const auto next = SSL_get_info_callback(ours.get());
  SSL_set_info_callback(ours.get(),
                        [](const SSL* end, int where, int value) { next(end, where, value); });
  ASSERT_TRUE(Binding::attach(ours.get(), {.peers = {{fingerprints_of(peer)}}}));
  EXPECT_TRUE(data_flows());
}

TEST_P(Bound, MayBindACopyOfABoundConnection) {
  const Link original(SSL_new(our_context.get()));
  ASSERT_TRUE(Binding::attach(original.get(), {}));
  open(SSL_dup(original.get()));
  ASSERT_TRUE(Binding::attach(ours.get(), {.peers = {{fingerprints_of(peer)}}}));
  EXPECT_TRUE(data_flows());
}

TEST_P(Bound, MayFollowDtlsListen) {
  SSL_CTX_set_cookie_generate_cb(our_context.get(),
                                 [](SSL*, unsigned char* cookie, unsigned* size) {
                                   return static_cast<int>(*size = *cookie = 1);
                                 });
  SSL_CTX_set_cookie_verify_cb(our_context.get(),
                               [](SSL*, const unsigned char*, unsigned) { return 1; });
  open();
  const detail::Owned<BIO_ADDR, BIO_ADDR_free> address(BIO_ADDR_new());
  for (int round = 0; round < 2 && SSL_is_dtls(ours.get()) != 0 && ours.get() == server();
       ++round) {
    SSL_do_handshake(theirs.get());
    ASSERT_EQ(DTLSv1_listen(ours.get(), address.get()), round);
  }
  const Binding binding = *Binding::attach(ours.get(), {.peers = {{fingerprints_of(peer)}}});
  EXPECT_TRUE(data_flows());
  EXPECT_EQ(binding.state(), BindingState::verified);
}

TEST_P(Bound, RefusesNullAndAnonymousCiphers) {
  if (std::get<0>(GetParam()) == TLS1_3_VERSION) {
    for (SSL_CTX* context : {our_context.get(), their_context.get()})
      SSL_CTX_set_max_proto_version(context, TLS1_2_VERSION);
  }
  SSL_CTX_set_cipher_list(our_context.get(), "ALL:eNULL:@SECLEVEL=0");
  for (const char* theirs_only :
       {"ECDHE-ECDSA-NULL-SHA:@SECLEVEL=0", "AECDH-AES128-SHA:@SECLEVEL=0"}) {
    SSL_CTX_set_cipher_list(their_context.get(), theirs_only);
    open();
    ASSERT_TRUE(data_flows()) << theirs_only;
    const Binding binding = bind({.peers = {{fingerprints_of(peer)}}});
    EXPECT_FALSE(data_flows());
    EXPECT_EQ(binding.state(), BindingState::failed);
  }
}

TEST_P(Bound, ChecksTheNamesOfUnprotectedSdp) {
  for (const auto& [author, fits] : {std::pair(SdpAuthor{"192.0.2.2"}, true),
                                     {{"192.0.2.9", "sip:bob@example.com"}, true},
                                     {{"192.0.2.9", "sip:eve@example.com"}, false},
                                     {{}, false}}) {
    const Binding binding = bind({.peers = {{fingerprints_of(peer), author}}});
    EXPECT_EQ(data_flows(), fits);
    EXPECT_EQ(binding.reason(), fits ? PeerReason::matched : PeerReason::wrong_identity);
  }
}

TEST_P(Bound, ShutsWhenALaterAnswerNoLongerMatches) {
  Binding binding = bind({.peers = {{fingerprints_of(peer)}}});
  EXPECT_TRUE(data_flows());
  binding.expect({{fingerprints_of(own)}});
  binding.expect({{fingerprints_of(peer)}});
  char byte = 0;
  EXPECT_LE(SSL_read(ours.get(), &byte, 1), 0);
  EXPECT_LE(SSL_write(ours.get(), "x", 1), 0);
  while (SSL_read(theirs.get(), &byte, 1) == 1) {
  }
  EXPECT_NE(SSL_get_shutdown(theirs.get()) & SSL_RECEIVED_SHUTDOWN, 0);
  EXPECT_EQ(binding.state(), BindingState::failed);
}

TEST_P(Bound, KeepsCheckingWithoutItsHandleAndAfterAFailedAttach) {
  (void)bind({.peers = {{fingerprints_of(own)}}});
  EXPECT_FALSE(Binding::attach(ours.get(), {}));
  EXPECT_FALSE(data_flows());
  open();
  EXPECT_FALSE(Binding::attach(ours.get(), refused_options()));
  EXPECT_FALSE(data_flows());
  open();
  sipauth_binding* handle = nullptr;
  EXPECT_NE(sipauth_binding_new(ours.get(), nullptr, &handle, nullptr), SIPAUTH_OK);
  EXPECT_FALSE(data_flows());
}

}  // namespace
}  // namespace sipauth::media
