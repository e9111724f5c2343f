#include <openssl/rand.h>

#include <algorithm>

#include "base/ascii.hpp"
#include "base/uri.hpp"
#include "media/openssl.hpp"
#include "media/x509/names.hpp"
#include "os/clock.hpp"

namespace sipauth::media {
namespace {

using detail::allocated;

void add_alt_name(GENERAL_NAMES* names, int type, std::string_view value) {
  GENERAL_NAME* name = allocated(GENERAL_NAME_new());
  if (sk_GENERAL_NAME_push(names, name) <= 0) {
    GENERAL_NAME_free(name);
    throw std::bad_alloc();
  }
  ASN1_STRING* text =
      allocated(ASN1_STRING_type_new(type == GEN_IPADD ? V_ASN1_OCTET_STRING : V_ASN1_IA5STRING));
  GENERAL_NAME_set0_value(name, type, text);
  allocated(ASN1_STRING_set(text, value.data(), static_cast<int>(value.size())));
}

bool add_names(X509* x509, const SelfSignedOptions& options) {
  const detail::Owned<GENERAL_NAMES, GENERAL_NAMES_free> names(allocated(GENERAL_NAMES_new()));
  if (!options.uri.empty()) add_alt_name(names.get(), GEN_URI, options.uri);
  const auto ip_address = detail::ip_address_bytes(options.address);
  if (!options.address.empty())
    add_alt_name(names.get(), ip_address ? GEN_IPADD : GEN_DNS,
                 ip_address.value_or(options.address));

  std::string_view common_name = options.uri.empty() ? options.address : options.uri;
  common_name = common_name.empty() ? "endpoint" : common_name.substr(0, ub_common_name);
  X509_NAME* subject = X509_get_subject_name(x509);
  return X509_NAME_add_entry_by_NID(subject, NID_commonName, MBSTRING_ASC,
                                    detail::unsigned_bytes(common_name),
                                    static_cast<int>(common_name.size()), -1, 0) == 1 &&
         X509_set_issuer_name(x509, subject) == 1 &&
         (sk_GENERAL_NAME_num(names.get()) == 0 ||
          X509_add1_ext_i2d(x509, NID_subject_alt_name, names.get(), 0, X509V3_ADD_DEFAULT) == 1);
}

bool add_extension(X509* x509, int nid, const char* value) {
  const detail::Owned<X509_EXTENSION, X509_EXTENSION_free> extension(
      X509V3_EXT_conf_nid(nullptr, nullptr, nid, value));
  return extension && X509_add_ext(x509, extension.get(), -1) == 1;
}

bool set_serial(X509* x509) {
  std::uint64_t serial = 0;
  return RAND_bytes(reinterpret_cast<unsigned char*>(&serial), sizeof serial) == 1 &&
         ASN1_INTEGER_set_uint64(X509_get_serialNumber(x509), serial | 1U) == 1;
}

bool set_time(ASN1_TIME* field, Time time) {
  return ASN1_TIME_set(field,
                       std::chrono::floor<std::chrono::seconds>(time).time_since_epoch().count()) !=
         nullptr;
}

}  // namespace

Result<Credential> Credential::generate(const SelfSignedOptions& options) {
  if (!options.uri.empty() && !detail::is_absolute_uri(options.uri))
    return Error{Errc::invalid_argument, "the URI needs a scheme, and ASCII without blanks"};
  if (options.address.size() > 253 ||
      (!options.address.empty() && !detail::ip_address_bytes(options.address) &&
       !detail::is_host_name(options.address)))
    return Error{Errc::invalid_argument, "the address is neither an IP address nor a DNS name"};
  if (options.lifetime.count() <= 0 || options.lifetime > std::chrono::years(100))
    return Error{Errc::invalid_argument, "a certificate lasts from a second to 100 years"};

  const detail::ErrorScope errors;
  const Time now = detail::now(options.clock);
  detail::OwnedKey key(EVP_PKEY_Q_keygen(nullptr, nullptr, "EC", "P-256"));
  const detail::OwnedX509 owned(allocated(X509_new()));
  X509* x509 = owned.get();
  const bool made =
      key && X509_set_version(x509, X509_VERSION_3) == 1 && set_serial(x509) &&
      set_time(X509_getm_notBefore(x509), now - std::chrono::days(1)) &&
      set_time(X509_getm_notAfter(x509), now + options.lifetime) && add_names(x509, options) &&
      add_extension(x509, NID_basic_constraints, "critical,CA:FALSE") &&
      add_extension(x509, NID_key_usage, "critical,digitalSignature") &&
      X509_set_pubkey(x509, key.get()) == 1 && X509_sign(x509, key.get(), EVP_sha256()) > 0;
  if (!made) return detail::openssl_error(Errc::unavailable, "cannot make a certificate");
  return detail::MediaAccess::credential_of(std::move(key),
                                            detail::MediaAccess::certificate_of(x509));
}

Result<Credential> Credential::anonymous(const Clock& clock) {
  return generate({.uri = std::string(detail::anonymous_uri),
                   .lifetime = std::chrono::days(1),
                   .clock = clock});
}

}  // namespace sipauth::media
