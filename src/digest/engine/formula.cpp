#include "digest/engine/formula.hpp"

#include "base/wiped.hpp"
#include "digest/hash/functions.hpp"

namespace sipauth::detail {
namespace {

// RFC 7616 §3.4.3.
template <typename H>
Digest ha2_of(H& h, const Terms& t) {
  if (t.ha2 != nullptr) return *t.ha2;
  return t.covers_body ? h({t.method, t.uri, h({t.body}).hex()}) : h({t.method, t.uri});
}

// RFC 7616 §3.4.1 and §3.4.2, and RFC 2617 §3.2.2.1 for the form without qop.
template <typename H>
Digest apply_formula(H& h, const Terms& t) {
  const Digest ha2 = ha2_of(h, t);
  const auto keyed_by = [&](std::string_view ha1) {
    if (t.qop.empty()) return h({ha1, t.nonce, ha2.hex()});
    return h({ha1, t.nonce, t.nonce_count, t.cnonce, t.qop, ha2.hex()});
  };
  if (!t.session) return keyed_by(t.ha1);
  Digest session_key = h({t.ha1, t.nonce, t.cnonce});
  const Digest digest = keyed_by(session_key.hex());
  wipe(&session_key, sizeof session_key);
  return digest;
}

}  // namespace

Digest request_digest(const Terms& terms) {
  return with_one_object(terms.hash, [&](auto&& h) { return apply_formula(h, terms); });
}

}  // namespace sipauth::detail
