#include "digest/engine/formula.hpp"

#include "base/wiped.hpp"
#include "digest/hash/functions.hpp"

namespace sipauth::detail {
namespace {

// RFC 7616 §3.4.1 to §3.4.3, and RFC 2617 §3.2.2.1 for the form without qop.
template <typename H>
Digest apply_formula(H& h, const Terms& t) {
  const auto keyed_by = [&](std::string_view ha1) {
    const Digest ha2 =
        t.covers_body ? h({t.method, t.uri, h({t.body}).hex()}) : h({t.method, t.uri});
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

[[gnu::flatten]] Digest request_digest(const Terms& terms) {
  return with_one_object(terms.hash, [&](auto&& h) { return apply_formula(h, terms); });
}

}  // namespace sipauth::detail
