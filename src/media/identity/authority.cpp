#include "media/identity/authority.hpp"

#include <algorithm>

#include "base/ascii.hpp"
#include "base/uri.hpp"
#include "media/identity/canonical.hpp"
#include "media/identity/numbers.hpp"
#include "media/x509/names.hpp"

namespace sipauth::detail {
namespace {

using media::Certificate;
using media::Identity;

bool has_uri_for(const Certificate& certificate, const Identity& identity,
                 std::string_view scheme = "") {
  return std::ranges::any_of(alt_names(certificate, GEN_URI), [&](const std::string& uri) {
    const auto named = media::canonical_identity(uri);
    return named && party_of(*named) == party_of(identity) && lower_case(uri).starts_with(scheme);
  });
}

// RFC 5922 §7.1 and §7.2: a sip URI without a user names a domain. DNS names count only where there
// is no sip URI at all, so a user's certificate is never the domain's. There are no wildcards.
bool names_domain(const Certificate& certificate, std::string_view domain) {
  bool has_sip_uri = false;
  for (const std::string& text : alt_names(certificate, GEN_URI)) {
    const auto uri = parse_sip_uri(text);
    if (uri && !uri->secure && !uri->user && one_spelling(uri->host) == domain) return true;
    has_sip_uri = has_sip_uri || uri;
  }
  return !has_sip_uri &&
         std::ranges::any_of(alt_names(certificate, GEN_DNS),
                             [&](const std::string& host) { return one_spelling(host) == domain; });
}

// An authority that checked only the domain of sip:+1555@example.com has not vouched for the
// number. And the list of any certificate on the path limits those below (RFC 8226 §9).
bool vouches_for_number(STACK_OF(X509) * path, const Certificate& own, const Identity& identity) {
  for (int i = 0; i < sk_X509_num(path); ++i) {
    if (lists_number(MediaAccess::certificate_of(sk_X509_value(path, i)), identity.value) == false)
      return false;
  }
  return lists_number(own, identity.value).has_value() || has_uri_for(own, identity, "tel:");
}

void free_borrowed(STACK_OF(X509) * stack) { sk_X509_free(stack); }

}  // namespace

bool is_valid_at(const Certificate& certificate, Seconds time) {
  const ErrorScope errors;
  const X509* x509 = MediaAccess::x509(certificate);
  const std::time_t at = time.time_since_epoch().count();
  // -2 stands for a time that cannot be read.
  const int start = ASN1_TIME_cmp_time_t(X509_get0_notBefore(x509), at);
  return (start == -1 || start == 0) && ASN1_TIME_cmp_time_t(X509_get0_notAfter(x509), at) >= 0;
}

bool is_partys_own(const Certificate& certificate, const Identity& identity) {
  return has_uri_for(certificate, identity) ||
         (identity.kind == Identity::Kind::number &&
          lists_number(certificate, identity.value).value_or(false));
}

bool speaks_for(const Certificate& certificate, const Identity& identity) {
  const auto uri = parse_sip_uri(identity.value);
  return is_partys_own(certificate, identity) ||
         (uri && names_domain(certificate, one_spelling(uri->host)));
}

bool constrains_claims(const Certificate& certificate) {
  return extension_of(certificate, "1.3.6.1.5.5.7.1.27").has_value();
}

Authorities::Authorities(std::span<const Certificate> roots) : store_(allocated(X509_STORE_new())) {
  for (const Certificate& root : roots)
    allocated(X509_STORE_add_cert(store_.get(), MediaAccess::x509(root)));
}

Authorities::Backing Authorities::back(std::span<const Certificate> chain, const Identity& identity,
                                       Seconds time) const {
  const ErrorScope errors;
  const Owned<STACK_OF(X509), free_borrowed> others(allocated(sk_X509_new_null()));
  for (const Certificate& other : chain.subspan(1))
    allocated(sk_X509_push(others.get(), MediaAccess::x509(other)) > 0);
  const Owned<X509_STORE_CTX, X509_STORE_CTX_free> context(allocated(X509_STORE_CTX_new()));
  allocated(X509_STORE_CTX_init(context.get(), store_.get(), MediaAccess::x509(chain.front()),
                                others.get()));
  X509_VERIFY_PARAM* parameters = X509_STORE_CTX_get0_param(context.get());
  X509_VERIFY_PARAM_set_time(parameters, time.time_since_epoch().count());
  // 112 bits: no SHA-1, and no RSA below 2048.
  X509_VERIFY_PARAM_set_auth_level(parameters, 2);
  if (X509_verify_cert(context.get()) != 1) {
    const int error = X509_STORE_CTX_get_error(context.get());
    return error == X509_V_ERR_CERT_HAS_EXPIRED || error == X509_V_ERR_CERT_NOT_YET_VALID
               ? Backing::expired
               : Backing::none;
  }
  if (identity.kind == Identity::Kind::number &&
      !vouches_for_number(X509_STORE_CTX_get0_chain(context.get()), chain.front(), identity))
    return Backing::not_for_this_number;
  return Backing::good;
}

}  // namespace sipauth::detail

bool sipauth::media::names_another_party(const Certificate& certificate, const SdpAuthor& author) {
  const auto party = detail::party_in(author.uri);
  if (!party || detail::speaks_for(certificate, *party)) return false;
  // Other URIs, such as a device's URN, name no party.
  if (std::ranges::any_of(detail::alt_names(certificate, GEN_URI),
                          [](const std::string& uri) { return detail::party_in(uri).has_value(); }))
    return true;
  const bool names_hosts = !detail::alt_names(certificate, GEN_DNS).empty() ||
                           !detail::alt_names(certificate, GEN_IPADD).empty();
  std::string host(detail::parse_sip_uri(party->value).value_or(detail::SipUri()).host);
  std::erase_if(host, [](char c) { return c == '[' || c == ']'; });
  return names_hosts && !certifies(certificate, {host});
}
