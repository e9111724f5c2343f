#include "explain/aka_check.hpp"

#include <algorithm>
#include <span>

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

template <typename Fits>
bool in_either_hex(std::string_view bytes, Fits fits) {
  const detail::WipedText lower = detail::to_hex(bytes);
  detail::WipedText upper;
  for (const char digit : lower.view()) upper.push_back(detail::to_upper(digit));
  return fits(lower.view()) || fits(upper.view());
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
  if (in_either_hex(res, with_res)) return Finding{Problem::res_as_hex};
  const auto as_password = [&](std::string_view text) { return was_hashed(of, Password(text)); };
  if (as_password(sim.k.bytes()) || in_either_hex(sim.k.bytes(), as_password))
    return Finding{Problem::k_as_password};
  if (was_hashed(of, right.res)) return Finding{Problem::akav2_as_akav1};
  if (was_hashed(of,
                 detail::aka_password(algorithm, MilenageRun(mixed_up_keys(sim), rand).secrets())))
    return Finding{Problem::op_as_opc, mix_up_by("the client", sim)};
  return find_mistake(of, nullptr, detail::aka_password(algorithm, right));
}

// An HSS shows its SQN in hex or in decimal.
std::string both_sqns(Sqn offered, Sqn at_sim) {
  const std::string text = "the network sent " + tool::sqn_text(offered) + ", and the SIM is at " +
                           tool::sqn_text(at_sim);
  const Sqn next = at_sim + tool::sqn_step;
  if (next > largest_sqn) return text + ", where its numbers end";
  return text + "; the value to enter is " + tool::sqn_text(next) + " in hex, or " +
         std::to_string(next) + " in decimal";
}

void check_auts(std::string_view text, const SimRecord& sim, const AkaRand& rand, Sqn offered,
                Choice& choice, Findings& findings) {
  const auto auts = detail::parse_auts(text);
  if (!auts) return;
  choice.sim_sqn = sim.keys().read_auts(rand, *auts);
  if (const auto sqn = choice.sim_sqn) {
    findings.add(Problem::sqn_out_of_range, both_sqns(offered, *sqn));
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

const Offer* last_aka_offer(std::span<const Round> rounds) {
  const Offer* last = nullptr;
  for (const Round& round : rounds) {
    for (const Offer& offer : round.offers) last = offer.aka ? &offer : last;
  }
  return last;
}

// For a login whose last credentials are `refusal`, with auts.
void check_resync(const tool::SimFile& sims, const Choice& refusal, Login& login) {
  const auto has_auts = [](const Round& round) {
    return std::ranges::any_of(round.choices, &Choice::resynchronizes);
  };
  const std::span<const Round> since(std::ranges::find_if(login.rounds, has_auts),
                                     login.rounds.end());
  const Offer* offer = last_aka_offer(since);
  const SimRecord* sim = sims.find(refusal.user, refusal.realm);
  if (offer == nullptr || !offer->aka || sim == nullptr || !refusal.sim_sqn) return;
  const auto offered = check_network(*sim, *offer->aka, login.findings);
  if (!offered || (tool::card_accepts(*offered, *refusal.sim_sqn) &&
                   std::ranges::count_if(since, has_auts) == 1))
    return;
  login.findings.add(Problem::resync_failed, "after auts " + both_sqns(*offered, *refusal.sim_sqn));
}

std::string amf_text(const AkaChallenge& challenge) {
  return std::string(
      detail::to_hex(detail::chars_of(std::span(challenge.autn).subspan<6, 2>())).view());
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
    check_auts(auts, *sim, challenge->rand, *sqn, choice, findings);
  }
}

void check_unanswered_aka(const Secrets& secrets, Login& login) {
  if (secrets.sims == nullptr) return;
  if (const Choice* choice = login.last_choice()) {
    if (choice->resynchronizes) check_resync(*secrets.sims, *choice, login);
    return;
  }
  const Offer* last = last_aka_offer(login.rounds);
  if (last == nullptr || !last->aka) return;
  if (const SimRecord* sim = sim_of_sender(*secrets.sims, login, last->realm)) {
    check_network(*sim, *last->aka, login.findings);
  } else {
    login.findings.add(Problem::unknown_sim, in_marks(login.user()));
  }
}

void detail_aka_silence(const Secrets& secrets, Login& login) {
  Findings& findings = login.findings;
  const Offer* last = last_aka_offer(login.rounds);
  if (!findings.has(Problem::aka_not_answered) || last == nullptr || !last->aka) return;
  const Choice* choice = login.last_choice();
  const SimRecord* sim = nullptr;
  if (secrets.sims != nullptr) {
    sim = choice != nullptr ? secrets.sims->find(choice->user, choice->realm)
                            : sim_of_sender(*secrets.sims, login, last->realm);
  }
  findings.remove(Problem::aka_not_answered);
  // Its auts shows that the client has a SIM with the network's keys.
  if (choice != nullptr && choice->resynchronizes && !choice->sim_sqn) {
    return findings.add(Problem::resync_failed,
                        "probably, since the SIM did not answer the challenge after its auts; its "
                        "keys would show both SQNs");
  }
  std::string known = "the network's AMF is " + amf_text(*last->aka);
  if (secrets.sims == nullptr) known += "; with --sims, explain checks its keys";
  if (sim != nullptr) {
    if (!check_network(*sim, *last->aka, findings)) return;
    known = "the network's keys are right for " + in_marks(sim->user) + ", and its AMF is " +
            amf_text(*last->aka);
  }
  findings.add(Problem::aka_not_answered, known);
}

bool requires_sec_agree(const detail::Message& response) {
  constexpr int extension_required = 421;
  constexpr int security_agreement_required = 494;
  if (response.status != extension_required) return response.status == security_agreement_required;
  return std::ranges::any_of(response.headers, [](const HeaderView& header) {
    return detail::is_header(header.name, "Require") &&
           detail::lower_case(header.value).find("sec-agree") != detail::npos;
  });
}

}  // namespace sipauth::explain
