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
  const auto expected = compute_rspauth(
      ha1_of(session), {.algorithm = algorithm,
                        .uri = attempt.sent->uri,
                        .nonce = attempt.sent->nonce,
                        .qop = attempt.sent->qop,
                        .nonce_count = attempt.sent->nonce_count.value_or(NonceCount(1)),
                        .cnonce = session.usage->cnonce,
                        .body = body});
  return expected && expected->matches(rspauth);
}

// The header names no realm, so its proof or its cnonce must tell which credentials it is about.
const Attempt* subject_of(const AuthenticationInfo& info, const Attempts& candidates,
                          std::string_view body) {
  const auto found = std::ranges::find_if(candidates, [&](const Attempt* attempt) {
    if (info.rspauth) return is_proof(*info.rspauth, *attempt, body);
    return candidates.size() == 1 || info.cnonce == attempt->session.usage->cnonce;
  });
  return found == candidates.end() ? nullptr : *found;
}

// With AKA, a nextnonce never reaches the SIM, which would change the keys under the application.
// One that is no AKA nonce is answered with the password in use, as Kamailio expects.
bool needs_the_sim(const Session& session, std::string_view nextnonce) {
  return session.sim_answer &&
         session.account->sim->is_new_challenge(nextnonce, session.challenge.nonce);
}

}  // namespace

Step accept_success(ClientState& client, std::span<const Attempt> attempts,
                    const Response& response) {
  // A proxy's proof says nothing about a server behind it that challenged too.
  const Attempts servers = sent_of_kind(attempts, HeaderKind::www);
  const bool required = client.options().require_mutual_authentication;
  bool proven = false;
  std::vector<Session> renewed;
  std::size_t count = 0;

  for (const HeaderView& header : response.headers) {
    const auto kind = kind_of(header.name, info_header);
    if (!kind || ++count > limits::headers) continue;
    const auto info = parse_authentication_info(header.value);
    const Attempts candidates = sent_of_kind(attempts, *kind);
    if (!info || candidates.empty()) continue;

    const Attempt* subject = subject_of(*info, candidates, response.body);
    if (subject == nullptr && info->rspauth) {
      subject = subject_of(*info, sent_of_kind(attempts, HeaderKind::proxy), response.body);
    }
    if (subject == nullptr) {
      if (!info->rspauth) continue;
      return make_step(Outcome::bad_rspauth, candidates.front()->session.challenge.realm);
    }
    proven = proven || (info->rspauth && std::ranges::count(servers, subject) != 0);
    if (!info->nextnonce || is_unsafe(*info->nextnonce)) continue;
    if (!needs_the_sim(subject->session, *info->nextnonce)) {
      renewed.emplace_back(subject->session).challenge.nonce = *info->nextnonce;
    }
  }
  if (required && !proven) {
    return make_step(Outcome::missing_rspauth,
                     servers.empty() ? "" : servers.front()->session.challenge.realm);
  }

  for (Session& session : renewed) {
    session.usage =
        client.cache().usage_of(session.kind, session.challenge, client.options().random);
    client.remember(session);
  }
  for (const Attempt& attempt : attempts) {
    const Challenge& challenge = attempt.session.challenge;
    if (attempt.sent && hash_of(algorithm_of(challenge)) != Hash::md5)
      client.learn_sha2(attempt.session);
  }
  Step step = make_step(Outcome::done);
  step.server_authenticated = proven;
  return step;
}

}  // namespace sipauth::detail
