#include "dtls.hpp"

#include <openssl/err.h>

#include "must.hpp"

namespace {

SSL* new_connection() {
  const std::unique_ptr<SSL_CTX, decltype(&SSL_CTX_free)> context(SSL_CTX_new(DTLS_method()),
                                                                  SSL_CTX_free);
  SSL_CTX_set_min_proto_version(context.get(), DTLS1_2_VERSION);
  return SSL_new(context.get());
}

sipauth::media::BindingOptions options_with(const sipauth::media::Credential& credential,
                                            const sipauth::media::Fingerprints& peer) {
  sipauth::media::BindingOptions options{.credential = credential};
  options.peers.push_back({peer});
  options.srtp_profiles.push_back(sipauth::media::SrtpProfile::aead_aes_128_gcm);
  options.srtp_profiles.push_back(sipauth::media::SrtpProfile::aes128_cm_sha1_80);
  return options;
}

}  // namespace

Dtls::Dtls(const sipauth::media::Credential& credential,
           const sipauth::media::ConnectionStep& terms, Send send)
    : send_(std::move(send)),
      output_(BIO_meth_new(BIO_TYPE_SOURCE_SINK, "datagrams"), BIO_meth_free),
      connection_(new_connection(), SSL_free),
      binding_(must(sipauth::media::Binding::attach(
          connection_.get(), options_with(credential, terms.fingerprints)))) {
  BIO_meth_set_write(output_.get(), [](BIO* bio, const char* data, int size) {
    static_cast<Dtls*>(BIO_get_data(bio))->send_({data, static_cast<std::size_t>(size)});
    return size;
  });
  BIO_meth_set_ctrl(output_.get(), [](BIO*, int command, long, void*) {
    return command == BIO_CTRL_FLUSH ? 1L : 0L;
  });
  BIO* output = BIO_new(output_.get());
  BIO_set_data(output, this);
  BIO_set_init(output, 1);
  SSL_set_bio(connection_.get(), BIO_new(BIO_s_mem()), output);
  SSL_set_options(connection_.get(), SSL_OP_NO_QUERY_MTU);
  SSL_set_mtu(connection_.get(), 1200);
  terms.role == sipauth::media::Setup::active ? SSL_set_connect_state(connection_.get())
                                              : SSL_set_accept_state(connection_.get());
}

void Dtls::receive(std::string_view datagram) {
  BIO* input = SSL_get_rbio(connection_.get());
  // They pile up until ICE has a path.
  if (BIO_pending(input) < 16384)
    BIO_write(input, datagram.data(), static_cast<int>(datagram.size()));
}

void Dtls::step() {
  if (binding_.state() == sipauth::media::BindingState::failed) return;
  DTLSv1_handle_timeout(connection_.get());
  // Reading drives the handshake, and after it answers a peer that missed our last flight.
  char ignored = 0;
  SSL_read(connection_.get(), &ignored, 1);
  ERR_clear_error();
}

std::optional<std::chrono::milliseconds> Dtls::timeout() const {
  using namespace std::chrono;
  timeval left{};
  if (DTLSv1_get_timeout(connection_.get(), &left) != 1) return std::nullopt;
  return ceil<milliseconds>(seconds(left.tv_sec) + microseconds(left.tv_usec));
}
