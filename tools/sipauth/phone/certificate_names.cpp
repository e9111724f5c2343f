#include "phone/certificate_names.hpp"

#include <arpa/inet.h>
#include <openssl/x509v3.h>

#include <array>

#include "base/ascii.hpp"
#include "base/owned.hpp"
#include "base/uri.hpp"

namespace sipauth::tool {
namespace {

std::string bytes_in(const ASN1_STRING* value) {
  return {reinterpret_cast<const char*>(ASN1_STRING_get0_data(value)),
          static_cast<std::size_t>(ASN1_STRING_length(value))};
}

// `type` is GEN_DNS, GEN_URI or GEN_IPADD.
std::vector<std::string> alternative_names(X509& certificate, int type) {
  const detail::Owned<GENERAL_NAMES, GENERAL_NAMES_free> all(static_cast<GENERAL_NAMES*>(
      X509_get_ext_d2i(&certificate, NID_subject_alt_name, nullptr, nullptr)));
  std::vector<std::string> names;
  for (int at = 0; at < sk_GENERAL_NAME_num(all.get()); ++at) {
    int found = 0;
    const void* value = GENERAL_NAME_get0_value(sk_GENERAL_NAME_value(all.get(), at), &found);
    if (found == type) names.push_back(bytes_in(static_cast<const ASN1_STRING*>(value)));
  }
  return names;
}

bool has_alternative_names(X509& certificate) {
  return X509_get_ext_by_NID(&certificate, NID_subject_alt_name, -1) >= 0;
}

bool has_host(X509& certificate, const std::string& host, unsigned flags) {
  constexpr int no_address = -2;
  const int found = X509_check_ip_asc(&certificate, host.c_str(), 0);
  if (found != no_address) return found == 1;
  if (has_alternative_names(certificate)) flags |= X509_CHECK_FLAG_NEVER_CHECK_SUBJECT;
  // OpenSSL takes a dot in front for "any name below".
  return !host.starts_with('.') &&
         X509_check_host(&certificate, host.data(), host.size(), flags, nullptr) == 1;
}

}  // namespace

bool certifies_domain(X509& certificate, const std::string& domain) {
  bool names_a_domain = false;
  for (const std::string& name : alternative_names(certificate, GEN_URI)) {
    const auto uri = detail::parse_sip_uri(name);
    if (!uri || uri->secure || uri->user) continue;
    if (detail::equals_ignore_case(uri->host, domain)) return true;
    names_a_domain = true;
  }
  return !names_a_domain && has_host(certificate, domain, X509_CHECK_FLAG_NO_WILDCARDS);
}

bool certifies_host(X509& certificate, const std::string& host) {
  return has_host(certificate, host, X509_CHECK_FLAG_NO_PARTIAL_WILDCARDS);
}

std::vector<std::string> names_in(X509& certificate) {
  if (!has_alternative_names(certificate)) {
    const X509_NAME* subject = X509_get_subject_name(&certificate);
    const int at = X509_NAME_get_index_by_NID(subject, NID_commonName, -1);
    if (at < 0) return {};
    return {bytes_in(X509_NAME_ENTRY_get_data(X509_NAME_get_entry(subject, at)))};
  }
  std::vector<std::string> names = alternative_names(certificate, GEN_URI);
  for (std::string& name : alternative_names(certificate, GEN_DNS))
    names.push_back(std::move(name));
  for (const std::string& address : alternative_names(certificate, GEN_IPADD)) {
    if (address.size() != sizeof(in_addr) && address.size() != sizeof(in6_addr)) continue;
    std::array<char, INET6_ADDRSTRLEN> text{};
    const int family = address.size() == sizeof(in_addr) ? AF_INET : AF_INET6;
    names.emplace_back(inet_ntop(family, address.data(), text.data(), text.size()));
  }
  return names;
}

}  // namespace sipauth::tool
