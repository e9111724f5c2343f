#include "commands/verify_aka.hpp"

#include "cli/command.hpp"
#include "digest/aka/credentials.hpp"
#include "digest/aka/milenage_run.hpp"
#include "digest/server/verdict_state.hpp"
#include "sipauth/aka_server.hpp"

namespace sipauth::tool {

std::optional<Judgement> judge_aka(const ServerOptions& options, const Request& request,
                                   const SimFile& sims) {
  const auto server =
      AkaServer::create({.realm = options.realm,
                         .kind = options.kind,
                         .algorithms = {all_aka_algorithms().begin(), all_aka_algorithms().end()},
                         .qops = options.qops,
                         .allow_no_qop = options.allow_no_qop,
                         .accept_uri = options.accept_uri});
  if (!server) return std::nullopt;
  // As yet it has no vector, so the best that credentials can get is forgotten_nonce.
  Verdict verdict = server->verify(request);
  if (!verdict.aka_algorithm()) return std::nullopt;
  const auto credentials = detail::read_aka_credentials(
      request.headers[verdict.header().value_or(0)].value, options.realm);
  const auto challenge = credentials ? credentials->challenge : std::nullopt;
  if (verdict.reason() != Reason::forgotten_nonce || !challenge) return Judgement{verdict};

  const auto refused = [&](Reason reason, const char* message) {
    detail::VerdictAccess::state(verdict).reason = reason;
    detail::VerdictAccess::state(verdict).message = message;
    return Judgement{verdict};
  };
  const SimRecord* sim = sims.find(verdict.username(), options.realm);
  if (sim == nullptr)
    return refused(Reason::unknown_user, "--sims has no line for this user and realm");
  const Milenage keys = sim->keys();
  const detail::MilenageRun run(keys, challenge->rand);
  if (!run.read_autn(challenge->autn)) {
    return refused(Reason::bad_nonce,
                   "the MAC in AUTN is wrong, so the nonce was made with other keys; often OP was "
                   "given as OPc");
  }

  must(server->challenge(verdict.username(), {*challenge, run.secrets()}));
  Judgement judgement{server->verify(request)};
  if (const auto resync = judgement.verdict.aka_resync()) {
    const auto sqn = run.read_auts(resync->auts);
    judgement.remark = sqn ? "the SIM's SQN is " + sqn_text(*sqn) : "the MAC in AUTS is wrong";
  }
  return judgement;
}

}  // namespace sipauth::tool
