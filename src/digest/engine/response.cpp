#include "sipauth/response.hpp"

#include "digest/engine/formula.hpp"

namespace sipauth {

Result<Digest> compute_response(const Ha1& ha1, const DigestInput& input) {
  if (ha1.hash() != hash_of(input.algorithm)) {
    return Error{Errc::invalid_argument, "an HA1 for " + std::string(name(ha1.hash())) +
                                             " cannot answer " +
                                             std::string(name(input.algorithm))};
  }
  return detail::request_digest({.hash = detail::hasher(ha1.hash()),
                                 .session = is_session(input.algorithm),
                                 .ha1 = ha1.hex(),
                                 .nonce = input.nonce,
                                 .nonce_count = input.nonce_count.text(),
                                 .cnonce = input.cnonce,
                                 .qop = input.qop ? name(*input.qop) : std::string_view(),
                                 .method = input.method,
                                 .uri = input.uri,
                                 .covers_body = input.qop == Qop::auth_int,
                                 .body = input.body});
}

Result<Digest> compute_rspauth(const Ha1& ha1, const DigestInput& input) {
  DigestInput without_method = input;
  without_method.method = {};
  return compute_response(ha1, without_method);
}

Digest compute_userhash(Hash hash, std::string_view username, std::string_view realm) {
  return detail::hasher(hash)({username, realm});
}

}  // namespace sipauth
