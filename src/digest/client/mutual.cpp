#include "digest/client/mutual.hpp"

#include <algorithm>

#include "digest/client/answer.hpp"
#include "digest/client/selector.hpp"
#include "digest/client/step.hpp"
#include "digest/grammar/header_kind.hpp"
#include "sipauth/limits.hpp"

namespace sipauth::detail {
namespace {

using Attempts = std::vector<const Attempt*>;

// Those sent of this kind. SIP has no Proxy-Authentication-Info of its own, so without any, a
// header may be about the other kind.
Attempts sent_of_kind(std::span<const Attempt> attempts, HeaderKind kind) {
  Attempts own;
  Attempts other;
  for (const Attempt& attempt : attempts) {
    if (attempt.sent) (attempt.session.kind == kind ? own : other).push_back(&attempt);
  }
  return own.empty() ? other : own;
}

bool is_proof(std::string_view rspauth, const Attempt& attempt, std::string_view body) {
  const Session& session = attempt.session;
  const Algorithm algorithm = algorithm_of(session.challenge);
  // With auts the password is empty, so anyone could make the proof.
  if (!attempt.sent || session.resynchronizes()) return false;
  const auto expected = compute_rspauth(ha1_of(session), {.algorithm = algorithm,
                                                          .uri = session.destination.uri,
                                                          .nonce = session.challenge.nonce,
                                                          .qop = attempt.sent->qop,
                                                          .nonce_count = attempt.sent->nonce_count,
                                                          .cnonce = session.usage->cnonce.hex(),
                                                          .body = body});
  return expected && expected->matches(rspauth);
}

template <typename Predicate>
const Attempt* first_of(const Attempts& attempts, Predicate predicate) {
  const auto found = std::ranges::find_if(attempts, predicate);
  return found == attempts.end() ? nullptr : *found;
}

// The header names no realm, so its proof or its cnonce must tell which credentials it is about.
const Attempt* subject_of(const AuthenticationInfo& info, const Attempts& candidates,
                          HeaderKind kind, std::string_view body) {
  return first_of(candidates, [&](const Attempt* attempt) {
    if (info.rspauth) return is_proof(*info.rspauth, *attempt, body);
    if (info.cnonce == attempt->session.usage->cnonce.hex()) return true;
    return candidates.size() == 1 && (attempt->session.kind == kind || !info.cnonce);
  });
}

// The credentials that a wrong proof claims to be about, if any. A header of the other kind may be
// meant for a hop that logged in further on, unless it has our cnonce.
const Attempt* claimed_by(const AuthenticationInfo& info, const Attempts& candidates,
                          HeaderKind kind) {
  return first_of(candidates, [&](const Attempt* attempt) {
    return attempt->session.kind == kind || info.cnonce == attempt->session.usage->cnonce.hex();
  });
}

// With AKA, a nextnonce never reaches the SIM, which would change the keys under the application.
// One that is no AKA nonce is answered with the password in use, as Kamailio expects.
bool needs_the_sim(const Session& session, std::string_view nextnonce) {
  return session.sim_answer &&
         session.account->sim->is_new_challenge(nextnonce, session.challenge.nonce);
}

}  // namespace

Success check_success(std::span<const Attempt> attempts, const Response& response,
                      bool proof_required) {
  Success success{make_step(Outcome::done)};
  Attempts proven;
  std::size_t count = 0;
  for (const HeaderView& header : response.headers) {
    const auto kind = kind_of(header.name, info_header);
    if (!kind || ++count > limits::headers) continue;
    const auto info = parse_authentication_info(header.value);
    if (!info) continue;

    const Attempts candidates = sent_of_kind(attempts, *kind);
    const Attempt* subject = subject_of(*info, candidates, *kind, response.body);
    if (subject == nullptr && info->rspauth) {
      subject = subject_of(*info, sent_of_kind(attempts, HeaderKind::proxy), *kind, response.body);
    }
    if (subject == nullptr) {
      const Attempt* claimed = info->rspauth ? claimed_by(*info, candidates, *kind) : nullptr;
      if (claimed == nullptr) continue;
      return {make_step(Outcome::bad_rspauth, claimed->session.challenge.realm)};
    }
    if (info->rspauth && !uses_empty_password(subject->session)) proven.push_back(subject);
    if (!info->nextnonce || is_unsafe(*info->nextnonce)) continue;
    if (!needs_the_sim(subject->session, *info->nextnonce)) {
      success.renewed.emplace_back(subject->session).challenge.nonce = *info->nextnonce;
    }
  }

  const auto is_proven = [&](const Attempt* one) { return std::ranges::count(proven, one) != 0; };
  // A proxy's proof says nothing about a server behind it that challenged too.
  const Attempts servers = sent_of_kind(attempts, HeaderKind::www);
  success.step.server_authenticated = std::ranges::any_of(servers, is_proven);
  if (proof_required && !success.step.server_authenticated) {
    return {make_step(Outcome::missing_rspauth,
                      servers.empty() ? "" : servers.front()->session.challenge.realm)};
  }
  for (const Attempt& attempt : attempts) {
    if (attempt.sent && (attempt.session.destination.method == "REGISTER" || is_proven(&attempt)))
      success.taken_by_own_server.push_back(&attempt.session);
  }
  return success;
}

}  // namespace sipauth::detail
