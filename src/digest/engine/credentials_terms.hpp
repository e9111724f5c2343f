#pragma once

#include <string_view>

#include "digest/engine/formula.hpp"
#include "digest/grammar/credentials_view.hpp"

namespace sipauth::detail {

/// The terms of received credentials, each spelled as the client sent it.
inline Terms terms_of(const CredentialsView& credentials, std::string_view ha1,
                      std::string_view method, std::string_view body) {
  return {.hash = hasher(hash_of(credentials.algorithm)),
          .session = is_session(credentials.algorithm),
          .ha1 = ha1,
          .nonce = credentials.nonce,
          .nonce_count = credentials.nonce_count_text,
          .cnonce = credentials.cnonce,
          .qop = credentials.qop_text,
          .method = method,
          .uri = credentials.uri,
          .covers_body = credentials.qop == Qop::auth_int,
          .body = body};
}

}  // namespace sipauth::detail
