#include "digest/c/values.hpp"

#include "base/wiped.hpp"
#include "sipauth/aka.h"

namespace sipauth::bridge {
namespace {

// What sipauth_text makes of NULL. Callers may read it as "", and its address tells it from that.
// It is not const, so that no linker merges it with an equal constant.
char no_text[] = "";

}  // namespace

bool is_given(sipauth_str text) noexcept { return text.data != nullptr && text.data != no_text; }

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

SIPAUTH_API sipauth_str sipauth_text(const char* text) {
  return str(text != nullptr ? text : no_text);
}

SIPAUTH_API void sipauth_wipe(void* data, size_t size) {
  if (data != nullptr) detail::wipe(data, size);
}

SIPAUTH_API sipauth_code sipauth_make_ha1(sipauth_str hash, sipauth_str username, sipauth_str realm,
                                          sipauth_str password, char* hex, size_t size,
                                          sipauth_error* error) {
  return guarded(error, [&] {
    if (size != 0) needed(hex) = 0;
    const auto algorithm = parse_algorithm(view(hash));
    if (!algorithm) bad_argument("the hash function is none of MD5, SHA-256 and SHA-512-256");
    if (password.size == 0) bad_argument("the password is empty");
    const Ha1 ha1(hash_of(*algorithm), view(username), view(realm), Password(view(password)));
    if (size <= ha1.hex().size()) bad_argument("there is no room for the HA1 and its NUL");
    hex[ha1.hex().copy(hex, size)] = 0;
  });
}

SIPAUTH_API size_t sipauth_headers_count(const sipauth_headers* headers) {
  return headers != nullptr ? headers->items.size() : 0;
}

SIPAUTH_API const sipauth_header* sipauth_headers_items(const sipauth_headers* headers) {
  return headers != nullptr ? headers->items.data() : nullptr;
}

SIPAUTH_API void sipauth_headers_free(sipauth_headers* headers) { delete headers; }
}

}  // namespace sipauth::bridge
