#include "digest/c/values.hpp"

namespace sipauth::bridge {

Ha1Set secrets_of(const sipauth_ha1s& ha1s) {
  Ha1Set secrets;
  for (const auto& [hash, hex] : {std::pair{Hash::md5, ha1s.md5},
                                  {Hash::sha256, ha1s.sha256},
                                  {Hash::sha512_256, ha1s.sha512_256}}) {
    if (hex.size != 0) secrets.add(value_of(Ha1::from_hex(hash, view(hex))));
  }
  return secrets;
}

Response response_of(const sipauth_response* given, std::vector<HeaderView>& storage) {
  const sipauth_response response = versioned(given);
  storage = views_of(response.headers, response.header_count);
  return {response.status, storage, view(response.body)};
}

// Functions with C linkage are the same function in any namespace.
extern "C" {

SIPAUTH_API sipauth_str sipauth_text(const char* text) { return str(text != nullptr ? text : ""); }

SIPAUTH_API size_t sipauth_headers_count(const sipauth_headers* headers) {
  return headers != nullptr ? headers->items.size() : 0;
}

SIPAUTH_API const sipauth_header* sipauth_headers_items(const sipauth_headers* headers) {
  return headers != nullptr ? headers->items.data() : nullptr;
}

SIPAUTH_API void sipauth_headers_free(sipauth_headers* headers) { delete headers; }
}

}  // namespace sipauth::bridge
