#include "digest/aka/client.hpp"

#include <algorithm>
#include <deque>
#include <mutex>
#include <utility>

#include "digest/aka/algorithm.hpp"
#include "digest/aka/derivation.hpp"
#include "digest/aka/tokens.hpp"
#include "digest/client/exchange_state.hpp"
#include "digest/grammar/parse.hpp"

namespace sipauth {
namespace detail {
namespace {

// A SIM accepts a challenge only once, so its reply is kept for whoever meets the nonce again.
class RememberedSim final : public SimLink {
 public:
  RememberedSim(Sim sim, std::vector<AkaAlgorithm> algorithms)
      : sim_(std::move(sim)), algorithms_(std::move(algorithms)) {}

  [[nodiscard]] bool allows(AkaAlgorithm algorithm, const ClientPolicy& policy) const override {
    if (!algorithms_.empty()) return std::ranges::count(algorithms_, algorithm) != 0;
    return policy.algorithms.empty() ||
           std::ranges::count(policy.algorithms, digest_algorithm(algorithm)) != 0;
  }

  Result<std::shared_ptr<const SimAnswer>> ask(AkaAlgorithm algorithm,
                                               std::string_view nonce) override {
    const auto challenge = parse_aka_nonce(nonce);
    if (!challenge) return Error{Errc::not_understood, "the nonce holds no RAND and AUTN"};
    const auto reply = reply_to(*challenge);
    if (!reply) return reply.error();

    std::string parameters = std::string(", algorithm=").append(name(algorithm));
    if (const auto* secrets = std::get_if<AkaSecrets>(&*reply)) {
      return std::make_shared<const SimAnswer>(SimAnswer{aka_password(algorithm, *secrets),
                                                         std::move(parameters),
                                                         session_keys(algorithm, *secrets)});
    }
    if (const auto* auts = std::get_if<Auts>(&*reply)) {
      // RFC 3310 §3.4.
      parameters.append(", auts=\"").append(to_base64(chars_of(*auts)).view()).append("\"");
      return std::make_shared<const SimAnswer>(
          SimAnswer{Password(""), std::move(parameters), std::nullopt});
    }
    return std::shared_ptr<const SimAnswer>();
  }

  [[nodiscard]] bool is_new_challenge(std::string_view nextnonce,
                                      std::string_view nonce) const override {
    const auto next = parse_aka_nonce(nextnonce);
    return next && next != parse_aka_nonce(nonce);
  }

 private:
  static constexpr std::size_t most_questions = 8;

  // AUTN is part of the question, or a forged one could spoil the reply to its RAND.
  struct Question {
    AkaChallenge challenge;
    /// Makes a thread with the same challenge wait for the first, and no other thread.
    std::mutex turn;
    std::optional<SimReply> reply;
  };

  std::shared_ptr<Question> question_for(const AkaChallenge& challenge) {
    const std::lock_guard lock(mutex_);
    for (const auto& question : questions_) {
      if (question->challenge == challenge) return question;
    }
    auto question = std::make_shared<Question>();
    question->challenge = challenge;
    questions_.push_front(question);
    if (questions_.size() > most_questions) questions_.pop_back();
    return question;
  }

  Result<SimReply> reply_to(const AkaChallenge& challenge) {
    const auto question = question_for(challenge);
    const std::lock_guard turn(question->turn);
    if (const auto& known = question->reply) return *known;
    if (!sim_) return Error{Errc::invalid_argument, "the account's Sim is empty"};
    auto reply = sim_(challenge);
    if (!reply) return reply;
    if (const auto* secrets = std::get_if<AkaSecrets>(&*reply)) {
      if (const auto checked = check_secrets(*secrets); !checked) return checked.error();
    }
    question->reply = *reply;
    return reply;
  }

  Sim sim_;
  std::vector<AkaAlgorithm> algorithms_;
  std::mutex mutex_;
  /// Newest first.
  std::deque<std::shared_ptr<Question>> questions_;
};

}  // namespace

Result<Offered> read_aka_challenge(std::string_view value) {
  Parameters parameters;
  if (const auto fault = parameters.read(value, challenge_syntax)) return fault->error();
  const auto aka = take_aka_algorithm(parameters);
  auto challenge = challenge_in(parameters);
  if (!challenge) return challenge.error();
  if (aka && !parse_aka_nonce(challenge->nonce)) {
    return parameters
        .fault(Param::nonce, Errc::not_understood, "the AKA nonce is not 32 bytes in base64")
        .error();
  }
  return Offered{std::move(*challenge), aka};
}

std::shared_ptr<SimLink> link_to(Sim sim, std::vector<AkaAlgorithm> algorithms) {
  return std::make_shared<RememberedSim>(std::move(sim), std::move(algorithms));
}

}  // namespace detail

void Client::add_sim_account(Account account, Sim sim, std::vector<AkaAlgorithm> algorithms) {
  if (account.password && account.password->bytes().empty()) account.password.reset();
  auto link = detail::link_to(std::move(sim), std::move(algorithms));
  const auto lock = state_->lock();
  state_->choices().read_aka = detail::read_aka_challenge;
  state_->accounts().add({std::move(account), std::move(link)});
  state_->prune_cache();
}

std::optional<AkaKeys> Exchange::aka_keys(std::string_view realm) const {
  const detail::Session* chosen = nullptr;
  for (const detail::Attempt& attempt : state_->attempts()) {
    const detail::Session& session = attempt.session;
    if (!attempt.is_carried() || !session.sim_answer) continue;
    if (!realm.empty() && realm != session.challenge.realm) continue;
    if (chosen == nullptr || session.kind == HeaderKind::www) chosen = &session;
  }
  return chosen != nullptr ? chosen->sim_answer->keys : std::nullopt;
}

}  // namespace sipauth
