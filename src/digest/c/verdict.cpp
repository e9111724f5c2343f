#include "digest/c/verdict.hpp"

#include "digest/c/bridge.hpp"
#include "digest/server/verdict_state.hpp"
#include "sipauth/audit.hpp"

namespace sipauth::bridge {

void withdraw(sipauth_verdict* verdict) {
  needed(verdict).header = -1;
  // In place, since assigning would copy all the room for a name.
  std::destroy_at(&verdict->verdict);
  detail::VerdictState& state = detail::VerdictAccess::state(*std::construct_at(&verdict->verdict));
  state.reason = Reason::unavailable;
  state.message = "the request could not be judged";
}

extern "C" {

SIPAUTH_API sipauth_code sipauth_verdict_new(sipauth_verdict** out, sipauth_error* error) {
  return create(out, error, [] { return Verdict(); });
}

SIPAUTH_API void sipauth_verdict_free(sipauth_verdict* verdict) { delete verdict; }

SIPAUTH_API sipauth_decision sipauth_verdict_decision(const sipauth_verdict* verdict) {
  switch (verdict->verdict.reason()) {
    case Reason::authenticated: return SIPAUTH_AUTHENTICATED;
    case Reason::retransmission: return SIPAUTH_RETRANSMISSION;
    case Reason::secret_needed: return SIPAUTH_SECRET_NEEDED;
    case Reason::record_needed: return SIPAUTH_RECORD_NEEDED;
    case Reason::cannot_challenge: return SIPAUTH_CANNOT_CHALLENGE;
    default: return SIPAUTH_REFUSE;
  }
}

SIPAUTH_API const char* sipauth_verdict_reason(const sipauth_verdict* verdict) {
  return name(verdict->verdict.reason()).data();
}

SIPAUTH_API const char* sipauth_verdict_message(const sipauth_verdict* verdict) {
  return verdict->verdict.message().data();
}

SIPAUTH_API int sipauth_verdict_status(const sipauth_verdict* verdict) {
  return verdict->verdict.status();
}

SIPAUTH_API sipauth_str sipauth_verdict_username(const sipauth_verdict* verdict) {
  return str(verdict->verdict.username());
}

SIPAUTH_API const char* sipauth_verdict_algorithm(const sipauth_verdict* verdict) {
  return detail::VerdictAccess::state(verdict->verdict).algorithm_name().data();
}

SIPAUTH_API const char* sipauth_verdict_hash(const sipauth_verdict* verdict) {
  const auto algorithm = verdict->verdict.algorithm();
  return algorithm ? name(hash_of(*algorithm)).data() : "";
}

SIPAUTH_API int sipauth_verdict_username_is_hashed(const sipauth_verdict* verdict) {
  return detail::VerdictAccess::state(verdict->verdict).hashed ? 1 : 0;
}

SIPAUTH_API ptrdiff_t sipauth_verdict_header(const sipauth_verdict* verdict) {
  return verdict->header;
}

SIPAUTH_API sipauth_code sipauth_verdict_log_line(sipauth_verdict* verdict, sipauth_str source,
                                                  sipauth_str method, sipauth_str* line,
                                                  sipauth_error* error) {
  return guarded(error, [&] {
    verdict->log_line = log_line(needed(verdict).verdict, view(source), view(method));
    needed(line) = str(verdict->log_line);
  });
}
}
}  // namespace sipauth::bridge
