#include "media/x509/names.hpp"

#include <arpa/inet.h>

#include <algorithm>

#include "base/ascii.hpp"
#include "base/uri.hpp"
#include "media/openssl.hpp"

namespace sipauth {

std::vector<std::string> detail::alt_names(const media::Certificate& certificate, int type) {
  const ErrorScope errors;
  const Owned<GENERAL_NAMES, GENERAL_NAMES_free> names(static_cast<GENERAL_NAMES*>(
      X509_get_ext_d2i(MediaAccess::x509(certificate), NID_subject_alt_name, nullptr, nullptr)));
  std::vector<std::string> found;
  for (int i = 0; i < sk_GENERAL_NAME_num(names.get()); ++i) {
    int its_type = 0;
    const void* value = GENERAL_NAME_get0_value(sk_GENERAL_NAME_value(names.get(), i), &its_type);
    if (its_type == type) found.emplace_back(text_of(static_cast<const ASN1_STRING*>(value)));
  }
  return found;
}

std::optional<std::string_view> detail::extension_of(const media::Certificate& certificate,
                                                     const char* identifier) {
  const X509* x509 = MediaAccess::x509(certificate);
  const Owned<ASN1_OBJECT, ASN1_OBJECT_free> object(allocated(OBJ_txt2obj(identifier, 1)));
  const int place = X509_get_ext_by_OBJ(x509, object.get(), -1);
  if (place < 0) return std::nullopt;
  return text_of(X509_EXTENSION_get_data(X509_get_ext(x509, place)));
}

std::optional<std::string> detail::ip_address_bytes(const std::string& text) {
  const bool is_ipv6 = text.find(':') != npos;
  std::string bytes(is_ipv6 ? 16 : 4, 0);
  if (is_unsafe(text) || inet_pton(is_ipv6 ? AF_INET6 : AF_INET, text.c_str(), bytes.data()) != 1)
    return std::nullopt;
  return bytes;
}

bool detail::is_host_name(std::string_view text) {
  return !text.empty() && std::ranges::all_of(text, [](char c) {
    return is_alphanumeric(c) || c == '.' || c == '-' || c == '_';
  });
}

bool media::certifies(const Certificate& certificate, const SdpAuthor& author) {
  const auto has = [&](int type, auto fits) {
    return std::ranges::any_of(detail::alt_names(certificate, type), fits);
  };
  if (!author.uri.empty() && has(GEN_URI, [&](const std::string& uri) {
        return detail::uris_equivalent(uri, author.uri);
      }))
    return true;
  if (const auto address = detail::ip_address_bytes(author.address))
    return has(GEN_IPADD, [&](const std::string& bytes) { return bytes == *address; });
  return detail::is_host_name(author.address) && has(GEN_DNS, [&](const std::string& host) {
           return detail::equals_ignore_case(host, author.address);
         });
}

}  // namespace sipauth
