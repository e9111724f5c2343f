#include "phone/tls.hpp"

#include <openssl/err.h>
#include <openssl/x509v3.h>

#include <system_error>

#include "cli/command.hpp"
#include "phone/certificate_names.hpp"

namespace sipauth::tool {
namespace {

// As a certificate has it: without brackets, and without a dot at the end.
std::string bare_host(std::string host) {
  if (host.starts_with('[')) return host.substr(1, host.size() - 2);
  if (host.ends_with('.')) host.pop_back();
  return host;
}

bool is_ip_address(const std::string& host) {
  return detail::Owned<ASN1_OCTET_STRING, ASN1_OCTET_STRING_free>(a2i_IPADDRESS(host.c_str())) !=
         nullptr;
}

std::string listed(const std::vector<std::string>& names) {
  constexpr std::size_t most_shown = 8;
  std::string text;
  for (std::size_t at = 0; at < std::min(names.size(), most_shown); ++at)
    text.append(at == 0 ? "" : ", ").append(names[at]);
  if (names.size() > most_shown) text += " and others";
  return text.empty() ? "no name" : text;
}

bool lacks_trusted_issuer(long verdict) {
  return verdict == X509_V_ERR_DEPTH_ZERO_SELF_SIGNED_CERT ||
         verdict == X509_V_ERR_SELF_SIGNED_CERT_IN_CHAIN ||
         verdict == X509_V_ERR_UNABLE_TO_GET_ISSUER_CERT_LOCALLY ||
         verdict == X509_V_ERR_UNABLE_TO_VERIFY_LEAF_SIGNATURE;
}

}  // namespace

std::optional<std::string> take_openssl_error() {
  const unsigned long code = ERR_peek_error();
  ERR_clear_error();
  if (ERR_GET_LIB(code) == ERR_LIB_SYS)
    return std::generic_category().message(ERR_GET_REASON(code));
  const char* reason = code != 0 ? ERR_reason_error_string(code) : nullptr;
  return reason != nullptr ? std::optional<std::string>(reason) : std::nullopt;
}

TlsClient::TlsClient(const std::optional<std::string>& ca_path, const Names& names)
    : names_{bare_host(names.domain), bare_host(names.server)},
      context_(SSL_CTX_new(TLS_client_method())) {
  SSL_CTX* context = context_.get();
  if (context == nullptr) throw Trouble("cannot set up TLS: " + take_openssl_error().value_or(""));
  if (SSL_CTX_get_min_proto_version(context) < TLS1_2_VERSION)
    SSL_CTX_set_min_proto_version(context, TLS1_2_VERSION);
  // SIP marks the end of each message itself.
  SSL_CTX_set_options(context, SSL_OP_IGNORE_UNEXPECTED_EOF | SSL_OP_NO_RENEGOTIATION);
  SSL_CTX_set_verify(context, SSL_VERIFY_PEER, verify);
  // So that --ca can name the server's own certificate, or that of its issuer.
  X509_VERIFY_PARAM_set_flags(SSL_CTX_get0_param(context), X509_V_FLAG_PARTIAL_CHAIN);
  const int loaded = ca_path ? SSL_CTX_load_verify_file(context, ca_path->c_str())
                             : SSL_CTX_set_default_verify_paths(context);
  if (loaded != 1) {
    throw Trouble("cannot read PEM certificates from " + ca_path.value_or("the system") + ": " +
                  take_openssl_error().value_or("there are none"));
  }
}

int TlsClient::verify(int is_trusted, X509_STORE_CTX* chain) {
  if (is_trusted != 1 || X509_STORE_CTX_get_error_depth(chain) != 0) return is_trusted;
  const auto* ssl =
      static_cast<SSL*>(X509_STORE_CTX_get_ex_data(chain, SSL_get_ex_data_X509_STORE_CTX_idx()));
  auto& client = *static_cast<TlsClient*>(SSL_get_app_data(ssl));
  if (client.accepts_names(*X509_STORE_CTX_get0_cert(chain))) return 1;
  X509_STORE_CTX_set_error(chain, X509_V_ERR_HOSTNAME_MISMATCH);
  return 0;
}

bool TlsClient::accepts_names(X509& certificate) noexcept {
  if (certifies_domain(certificate, names_.domain) || certifies_host(certificate, names_.server))
    return true;
  refused_names_ = names_in(certificate);
  return false;
}

OwnedBio TlsClient::over(OwnedBio connection) {
  OwnedBio secured(BIO_new_ssl(context_.get(), 1));
  SSL* ssl = nullptr;
  if (!secured || BIO_get_ssl(secured.get(), &ssl) != 1 || SSL_set_app_data(ssl, this) != 1)
    throw std::bad_alloc();
  // RFC 6066 §3: the server name indication is no IP address.
  const std::string& name = is_ip_address(names_.server) ? names_.domain : names_.server;
  if (!is_ip_address(name)) SSL_set_tlsext_host_name(ssl, name.c_str());
  BIO_push(secured.get(), connection.release());
  return secured;
}

std::optional<std::string> TlsClient::certificate_fault(BIO& secured) const {
  SSL* ssl = nullptr;
  BIO_get_ssl(&secured, &ssl);
  const long verdict = SSL_get_verify_result(ssl);
  if (verdict == X509_V_OK) return std::nullopt;
  if (verdict == X509_V_ERR_HOSTNAME_MISMATCH) {
    return "it is for " + listed(refused_names_) + ", and not for " + names_.domain +
           (names_.server == names_.domain ? "" : " or " + names_.server);
  }
  return std::string(X509_verify_cert_error_string(verdict)) +
         (lacks_trusted_issuer(verdict) ? "; if you trust its issuer, name that with --ca" : "");
}

}  // namespace sipauth::tool
