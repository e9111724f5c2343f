#include "sipauth/ephemeral.h"

#include <algorithm>

#include "digest/c/server_handle.hpp"
#include "digest/c/verdict.hpp"
#include "sipauth/ephemeral.hpp"

struct sipauth_ephemeral {
  sipauth::EphemeralSecrets secrets;
};

namespace sipauth::bridge {
extern "C" {

SIPAUTH_API sipauth_code sipauth_ephemeral_load(sipauth_str path, sipauth_ephemeral** out,
                                                sipauth_error* error) {
  return create(out, error, [&] { return value_of(EphemeralSecrets::load(path_of(path))); });
}

SIPAUTH_API void sipauth_ephemeral_free(sipauth_ephemeral* secrets) { delete secrets; }

SIPAUTH_API sipauth_code sipauth_ephemeral_make(const sipauth_ephemeral* secrets, sipauth_str user,
                                                int64_t expires, sipauth_ephemeral_credentials* out,
                                                sipauth_error* error) {
  return guarded(error, [&] {
    needed(out) = {};
    // Still out of range, but safe to count in milliseconds.
    const std::chrono::seconds expiry(std::clamp<std::int64_t>(expires, -1, std::int64_t{1} << 32));
    const auto made = value_of(needed(secrets).secrets.make(view(user), Time(expiry)));
    made.username.copy(out->username, sizeof out->username - 1);
    made.password.bytes().copy(out->password, sizeof out->password - 1);
  });
}

SIPAUTH_API sipauth_code sipauth_server_with_ephemeral(const sipauth_server* server,
                                                       const sipauth_ephemeral* secrets,
                                                       sipauth_server** out, sipauth_error* error) {
  return create(out, error, [&] {
    return sipauth_server{value_of(needed(server).server.with_ephemeral(needed(secrets).secrets)),
                          server->has_remote_store};
  });
}

SIPAUTH_API int sipauth_verdict_is_ephemeral(const sipauth_verdict* verdict) {
  return verdict->verdict.ephemeral() ? 1 : 0;
}
}
}  // namespace sipauth::bridge
