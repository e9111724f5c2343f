#include "explain/aka_check.hpp"

#include <algorithm>

#include "base/ascii.hpp"
#include "base/uri.hpp"
#include "digest/aka/derivation.hpp"
#include "digest/aka/milenage_run.hpp"
#include "digest/aka/tokens.hpp"
#include "digest/engine/credentials_terms.hpp"

namespace sipauth::explain {
namespace {

using detail::MilenageRun;
using tool::OperatorKey;
using tool::SimRecord;

Milenage mixed_up_keys(const SimRecord& sim) {
  return sim.keys_as(sim.kind == OperatorKey::op ? OperatorKey::opc : OperatorKey::op);
}

std::string mix_up_by(std::string_view who, const SimRecord& sim) {
  return std::string(who).append(sim.kind == OperatorKey::op
                                     ? " takes the op in --sims for an OPc"
                                     : " takes the opc in --sims for an OP");
}

// The challenge's SQN, if the network has the SIM's keys.
std::optional<Sqn> check_network(const SimRecord& sim, const AkaChallenge& challenge,
                                 Findings& findings) {
  const auto sqn = MilenageRun(sim.keys(), challenge.rand).read_autn(challenge.autn);
  if (sqn) return sqn;
  if (MilenageRun(mixed_up_keys(sim), challenge.rand).read_autn(challenge.autn)) {
    findings.add(Problem::op_as_opc, mix_up_by("the network", sim));
  } else {
    findings.add(Problem::wrong_k,
                 "the network's are not those in --sims: the MAC in AUTN is wrong");
  }
  return std::nullopt;
}

Ha1 ha1_with(const Evidence& of, const Password& password) {
  return {hash_of(of.credentials.algorithm), of.user, of.realm, password};
}

Digest digest_with(const Evidence& of, const Password& password) {
  return request_digest(
      terms_of(of.credentials, ha1_with(of, password).hex(), of.request.method, of.request.body));
}

bool was_hashed(const Evidence& of, const Password& password) {
  return digest_with(of, password).matches(of.credentials.response);
}

// The password of a client with one fault in its AKA, if that is what it hashed.
std::optional<Finding> find_aka_mistake(const Evidence& of, AkaAlgorithm algorithm,
                                        const SimRecord& sim, const AkaRand& rand) {
  const AkaSecrets right = MilenageRun(sim.keys(), rand).secrets();
  const auto with_res = [&](std::string_view res) {
    return was_hashed(of, detail::aka_password(algorithm, {Password(res), right.ck, right.ik}));
  };
  const std::string_view res = right.res.bytes();
  if (with_res(res.substr(0, res.find('\0')))) return Finding{Problem::res_cut_at_zero};
  const detail::WipedText lower = detail::to_hex(res);
  detail::WipedText upper;
  for (const char digit : lower.view()) upper.push_back(detail::to_upper(digit));
  if (with_res(lower.view()) || with_res(upper.view())) return Finding{Problem::res_as_hex};
  if (was_hashed(of, right.res)) return Finding{Problem::akav2_as_akav1};
  if (was_hashed(of,
                 detail::aka_password(algorithm, MilenageRun(mixed_up_keys(sim), rand).secrets())))
    return Finding{Problem::op_as_opc, mix_up_by("the client", sim)};
  return find_mistake(of, nullptr, detail::aka_password(algorithm, right));
}

void check_auts(std::string_view text, const SimRecord& sim, const AkaRand& rand, Sqn offered,
                Findings& findings) {
  const auto auts = detail::parse_auts(text);
  if (!auts) return;
  if (const auto sqn = sim.keys().read_auts(rand, *auts)) {
    findings.add(Problem::sqn_out_of_range, "the network sent " + tool::sqn_text(offered) +
                                                ", and the SIM is at " + tool::sqn_text(*sqn));
  } else {
    findings.add(Problem::wrong_auts);
  }
}

void check_res(const Evidence& of, AkaAlgorithm algorithm, const SimRecord& sim,
               const AkaRand& rand, const Secrets& secrets, Choice& choice, Findings& findings) {
  const AkaSecrets derived = MilenageRun(sim.keys(), rand).secrets();
  const Password password = detail::aka_password(algorithm, derived);
  if (secrets.show) {
    choice.ha1 = ha1_with(of, password).hex();
    choice.expected = digest_with(of, password).hex();
  }
  if (was_hashed(of, password)) {
    choice.digest = Check::right;
    if (algorithm != AkaAlgorithm::v1_md5) {
      choice.pitfall = "the server may compute AKAv2 as AKAv1";
    } else if (derived.res.bytes().find('\0') != detail::npos) {
      choice.pitfall = "the server may cut XRES at its zero byte";
    }
    return;
  }
  if (of.credentials.qop == Qop::auth_int && of.request.body_cut_off())
    return findings.add(Problem::body_missing);
  choice.digest = Check::wrong;
  if (const auto mistake = find_aka_mistake(of, algorithm, sim, rand)) {
    findings.add(mistake->problem, mistake->detail);
  } else if (!findings.has(Problem::op_as_opc)) {
    findings.add(
        Problem::wrong_k,
        "the client's are probably not those in --sims: no known mistake gives its digest");
  }
}

// The user is the one in empty credentials, or else the sender, with or without the domain.
const SimRecord* sim_of_sender(const tool::SimFile& sims, const Login& login,
                               std::string_view realm) {
  if (!login.announced_user.empty()) return sims.find(login.announced_user, realm);
  const auto from = detail::parse_sip_uri(login.from);
  if (!from) return nullptr;
  const std::string user = detail::unescape_uri_part(from->user.value_or(""));
  const SimRecord* sim = sims.find(std::string(user).append("@").append(from->host), realm);
  return sim != nullptr ? sim : sims.find(user, realm);
}

}  // namespace

void check_aka(const Evidence& evidence, AkaAlgorithm algorithm, std::string_view auts,
               const Secrets& secrets, Choice& choice, Findings& findings) {
  if (!auts.empty()) {
    findings.add(Problem::resynchronization);
    if (!detail::parse_auts(auts))
      findings.add(Problem::malformed_credentials, "auts is not 14 bytes in base64");
    if (was_hashed(evidence, Password(""))) choice.digest = Check::right;
  }
  // A refresh may have a nextnonce that holds no RAND.
  const auto challenge = detail::parse_aka_nonce(evidence.credentials.nonce);
  if (secrets.sims == nullptr || !challenge) return;
  const SimRecord* sim = secrets.sims->find(evidence.user, evidence.realm);
  if (sim == nullptr) return findings.add(Problem::unknown_sim, in_marks(choice.user));

  const auto sqn = check_network(*sim, *challenge, findings);
  if (auts.empty()) {
    check_res(evidence, algorithm, *sim, challenge->rand, secrets, choice, findings);
  } else if (sqn) {
    check_auts(auts, *sim, challenge->rand, *sqn, findings);
  }
}

void check_unanswered_aka(const Secrets& secrets, Login& login) {
  if (secrets.sims == nullptr || login.last_choice() != nullptr) return;
  const Offer* last = nullptr;
  for (const Round& round : login.rounds) {
    for (const Offer& offer : round.offers) last = offer.aka ? &offer : last;
  }
  if (last == nullptr || !last->aka) return;
  if (const SimRecord* sim = sim_of_sender(*secrets.sims, login, last->realm))
    check_network(*sim, *last->aka, login.findings);
}

}  // namespace sipauth::explain
