#include "registrar/sim_gate.hpp"

#include <algorithm>
#include <utility>

#include "base/text.hpp"
#include "cli/command.hpp"
#include "sims/sim_file.hpp"

namespace sipauth::tool {
namespace {

AkaServer make_aka_server(const ServerOptions& plain, const AlgorithmList& algorithms) {
  return must(AkaServer::create({.realm = plain.realm,
                                 .kind = plain.kind,
                                 .algorithms = algorithms.aka,
                                 .qops = plain.qops,
                                 .nonce_lifetime = plain.nonce_lifetime,
                                 .allow_no_qop = plain.allow_no_qop,
                                 .accept_uri = plain.accept_uri}));
}

std::string user_in_marks(const std::string& user) {
  return '"' + user.substr(0, limits::username) + '"';
}

void log_if_unsaved(const Result<void>& saved) {
  if (!saved) log("sipauth: cannot save the SQNs: " + detail::printable(saved.error().message));
}

}  // namespace

SimGate::SimGate(const std::string& path, const ServerOptions& plain,
                 const AlgorithmList& algorithms, const Phones& phones)
    : order_(algorithms.all),
      server_(must(phones.guard(make_aka_server(plain, algorithms)))),
      subscribers_(must(Subscribers::load(path, plain.realm))),
      ledger_(path, plain.realm),
      recent_(std::min<std::chrono::seconds>(plain.nonce_lifetime, retransmission_window)) {}

void SimGate::resynchronize(const std::string& user, const AkaResync& resync) {
  const Subscriber* sim = subscribers_.find(user);
  const std::string whose = " for " + user_in_marks(user);
  const auto refuse = [&] {
    wrong_auts_.give("not resynchronised, since the MAC in AUTS is wrong," + whose);
  };
  if (sim == nullptr) return refuse();
  const auto sqn = sim->keys.read_auts(resync.rand, resync.auts);
  if (!sqn) return refuse();
  const std::string done = ledger_.resynchronize(user, resync.rand, *sqn)
                               ? "resynchronised to SQN "
                               : "not resynchronised, since the next SQN is above the SIM's ";
  log("sipauth: " + done + sqn_text(*sqn) + detail::printable(whose));
}

// A stranger takes the same steps as a subscriber, so that their cost is the same.
Result<Headers> SimGate::challenge_anew(const std::string& user, const Request& request,
                                        const Verdict& verdict) {
  const auto resync = verdict.aka_resync();
  if (resync) resynchronize(user, *resync);
  const auto sqn = ledger_.next(user);
  if (!sqn) {
    no_vector_.give("cannot make a vector: " + sqn.error().message);
    return sqn.error();
  }
  const std::optional<Sqn>& number = *sqn;
  const Subscriber* sim = subscribers_.find(user);
  const std::uint16_t decoy_amf = subscribers_.decoy_amf(user);
  if (sim == nullptr || !number) {
    no_sim_.give((sim == nullptr ? "there is no SIM for " : "the file has no SQN left for ") +
                 user_in_marks(user) + ", who gets a challenge that no SIM accepts");
    return server_.decoy_challenge(user, decoy_amf, request, verdict);
  }
  const AkaVector vector = must(sim->keys.make_vector(*number, sim->amf));
  if (resync) ledger_.note_retry(user, vector.challenge.rand);
  return server_.challenge(user, vector, request, verdict);
}

Result<Headers> SimGate::challenge(const std::string& user, const Request& request,
                                   const Verdict& verdict, const Headers& for_password) {
  if (const Headers* sent = recent_.find(request.retransmission_tag)) return *sent;
  const auto for_sim = challenge_anew(user, request, verdict);
  if (!for_sim) return for_sim.error();

  Headers headers;
  auto next_for_sim = for_sim->begin();
  auto next_for_password = for_password.begin();
  for (const AnyAlgorithm& algorithm : order_) {
    if (std::holds_alternative<AkaAlgorithm>(algorithm)) {
      headers.push_back(*next_for_sim++);
    } else if (std::ranges::count(request.algorithms, std::get<Algorithm>(algorithm)) != 0) {
      headers.push_back(*next_for_password++);
    }
  }
  recent_.add(request.retransmission_tag, headers);
  return headers;
}

void SimGate::swap_subscribers(Subscribers& next) {
  std::swap(subscribers_, next);
  recent_.clear();
  log_if_unsaved(ledger_.reconcile());
}

void SimGate::wipe_expired() const { (void)server_.verify({}); }

void SimGate::close() { log_if_unsaved(ledger_.close()); }

}  // namespace sipauth::tool
