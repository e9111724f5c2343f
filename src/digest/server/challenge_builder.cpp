#include "digest/server/challenge_builder.hpp"

#include <algorithm>

#include "base/type_info.hpp"
#include "digest/grammar/header_kind.hpp"
#include "digest/server/options.hpp"
#include "digest/server/verdict_state.hpp"
#include "os/clock.hpp"
#include "os/random.hpp"
#include "sipauth/grammar.hpp"

namespace sipauth::detail {
namespace {

bool is_current(const Ticket& ticket, ReplayStore& store) {
  const auto* partitioned = downcast<const PartitionedStore>(store);
  return partitioned != nullptr ? partitioned->is_current(ticket)
                                : ticket.generation == store.issue().generation;
}

}  // namespace

ChallengeBuilder::ChallengeBuilder(const ServerOptions& options, const NonceSigner& signer,
                                   Mapping memory)
    : options_(options),
      signer_(signer),
      memory_(std::move(memory)),
      unique_(new (memory_.bytes().data()) Counter(random_word(options.random))) {
  for (const Algorithm algorithm : all_algorithms())
    forms_.push_back({form_of(algorithm, false), form_of(algorithm, true)});
}

ChallengeBuilder::Form ChallengeBuilder::form_of(Algorithm algorithm, bool stale) const {
  const Challenge challenge{.realm = options_.realm,
                            .nonce = std::string(nonce_text_size, '?'),
                            .algorithm = algorithm,
                            .qops = options_.qops,
                            .stale = stale,
                            .utf8 = options_.offer_charset,
                            .userhash = options_.offer_userhash};
  Form form{*to_header_value(challenge)};
  // From the end, since only the realm could look the same, and that comes first.
  form.nonce_offset = form.text.rfind('?') + 1 - nonce_text_size;
  return form;
}

Result<Headers> ChallengeBuilder::challenge(const Request& request, const Verdict& verdict) const {
  const std::span<const Algorithm> algorithms =
      request.algorithms.empty() ? options_.algorithms : request.algorithms;
  if (const auto checked = check_algorithms(request.algorithms); !checked) return checked.error();
  if (verdict.reason() == Reason::too_many_guesses)
    return Headers{
        {"Retry-After", std::to_string(VerdictAccess::state(verdict).retry_after.count())}};
  Headers headers;
  if (!is_challenge_status(verdict.status())) return headers;

  const NonceText nonce = nonce_after(verdict, algorithms, request.binding);
  headers.reserve(algorithms.size());
  for (const Algorithm algorithm : algorithms) {
    const Form& form = forms_[static_cast<std::size_t>(algorithm)][verdict.stale() ? 1 : 0];
    headers.push_back({std::string(challenge_header(options_.kind)), form.text});
    std::ranges::copy(nonce, &headers.back().value[form.nonce_offset]);
  }
  return headers;
}

Offer ChallengeBuilder::offer_of(std::span<const Algorithm> algorithms) const {
  return {EnumSet<Algorithm>::of(algorithms), EnumSet<Qop>::of(options_.qops)};
}

// PJSIP takes a new nonce for a stale one, and sends the same wrong password again until fail2ban
// bans the phone. The nonce that it has just used tells it that the password is at fault.
NonceText ChallengeBuilder::nonce_after(const Verdict& verdict,
                                        std::span<const Algorithm> algorithms,
                                        std::string_view binding) const {
  if (const auto& refused = VerdictAccess::state(verdict).refused_nonce) {
    const std::string_view nonce(refused->data(), refused->size());
    OpenedNonce opened;
    if (signer_.open(nonce, binding, opened) && opened.fields.offer == offer_of(algorithms) &&
        opened.fields.expires > now(options_.clock) &&
        is_current(opened.fields.ticket, *options_.replay_store)) {
      return *refused;
    }
  }
  return new_nonce(algorithms, binding);
}

NonceText ChallengeBuilder::new_nonce(std::span<const Algorithm> algorithms,
                                      std::string_view binding) const {
  return signer_.sign({.offer = offer_of(algorithms),
                       .expires = now(options_.clock) + options_.nonce_lifetime,
                       .ticket = options_.replay_store->issue(),
                       .unique = unique_->fetch_add(1, std::memory_order_relaxed)},
                      binding);
}

}  // namespace sipauth::detail
