#include "digest/server/challenge_builder.hpp"

#include "digest/grammar/header_kind.hpp"
#include "digest/server/options.hpp"
#include "os/clock.hpp"
#include "os/random.hpp"
#include "sipauth/grammar.hpp"

namespace sipauth::detail {

ChallengeBuilder::ChallengeBuilder(const ServerOptions& options, const NonceSigner& signer,
                                   Mapping memory)
    : options_(options),
      signer_(signer),
      memory_(std::move(memory)),
      unique_(new (memory_.bytes().data()) Counter(random_word(options.random))) {}

Result<Headers> ChallengeBuilder::challenge(const Request& request, const Verdict& verdict) const {
  const std::span<const Algorithm> algorithms =
      request.algorithms.empty() ? options_.algorithms : request.algorithms;
  if (const auto checked = check_algorithms(algorithms); !checked) return checked.error();
  Headers headers;
  if (!is_challenge_status(verdict.status())) return headers;

  Challenge challenge{.realm = options_.realm,
                      .nonce = new_nonce(algorithms, request.binding),
                      .qops = options_.qops,
                      .stale = verdict.stale(),
                      .utf8 = options_.offer_charset,
                      .userhash = options_.offer_userhash};
  headers.reserve(algorithms.size());
  for (const Algorithm algorithm : algorithms) {
    challenge.algorithm = algorithm;
    auto value = to_header_value(challenge);
    if (!value) return value.error();
    headers.push_back({std::string(challenge_header(options_.kind)), std::move(*value)});
  }
  return headers;
}

std::string ChallengeBuilder::new_nonce(std::span<const Algorithm> algorithms,
                                        std::string_view binding) const {
  return signer_.sign(
      {.offer = {EnumSet<Algorithm>::of(algorithms), EnumSet<Qop>::of(options_.qops)},
       .expires = now(options_.clock) + options_.nonce_lifetime,
       .ticket = options_.replay_store->issue(),
       .unique = unique_->fetch_add(1, std::memory_order_relaxed)},
      binding);
}

}  // namespace sipauth::detail
