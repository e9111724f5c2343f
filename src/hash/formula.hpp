#pragma once

#include <string_view>

#include "hash/hash.hpp"
#include "support/chore.hpp"
#include "support/wiped.hpp"

namespace sipauth::detail {

/// The text that goes into a digest, exactly as it is hashed.
struct Terms {
  Hasher hash{};
  bool session = false;
  std::string_view ha1{};
  std::string_view nonce{};
  std::string_view nonce_count{};
  std::string_view cnonce{};
  /// Empty for the RFC 2069 form.
  std::string_view qop{};
  /// Empty for rspauth.
  std::string_view method{};
  std::string_view uri{};
  bool covers_body = false;
  std::string_view body{};
  /// Called as the last hash starts, for a prefetch. Any earlier, its page walk would hold up the
  /// stores that gather the text.
  Chore meanwhile{};
};

/// RFC 7616 §3.4.1 to §3.4.3, and RFC 2617 §3.2.2.1 for the form without qop.
template <typename H>
Digest apply_formula(H&& h, const Terms& t) {
  const auto keyed_by = [&](std::string_view ha1) {
    const Digest ha2 =
        t.covers_body ? h({t.method, t.uri, h({t.body}).hex()}) : h({t.method, t.uri});
    if (t.qop.empty()) [[unlikely]]
      return h({ha1, t.nonce, ha2.hex()}, t.meanwhile);
    return h({ha1, t.nonce, t.nonce_count, t.cnonce, t.qop, ha2.hex()}, t.meanwhile);
  };
  if (!t.session) [[likely]]
    return keyed_by(t.ha1);
  Digest session_key = h({t.ha1, t.nonce, t.cnonce});
  const Digest digest = keyed_by(session_key.hex());
  wipe(&session_key, sizeof session_key);
  return digest;
}

inline Digest request_digest(const Terms& terms) { return terms.hash.formula(terms); }

}  // namespace sipauth::detail
