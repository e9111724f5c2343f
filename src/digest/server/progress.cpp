#include "digest/server/progress.hpp"

#include <algorithm>

namespace sipauth::detail {

Recorded Progress::record(const NonceUse& use) {
  const auto is_this = [&](const NonceUse& other) {
    return other.id == use.id && other.nonce_count == use.nonce_count && other.tag == use.tag &&
           other.expired == use.expired;
  };
  for (const auto& [known, answer] : answered_) {
    if (is_this(known)) return answer;
  }
  // Nothing is recorded while an earlier question about an expired nonce is open, since its answer
  // may end the matter.
  const bool can_ask = questions_.empty() || questions_.front().expired == use.expired;
  if (can_ask && std::ranges::none_of(questions_, is_this)) questions_.push_back(use);
  return Recorded::unavailable;
}

void Progress::take_answers(std::span<const Recorded> answers) {
  const bool fit = answers.size() == questions_.size();
  for (std::size_t i = 0; i < questions_.size(); ++i)
    answered_.emplace_back(questions_[i], fit ? answers[i] : Recorded::unavailable);
  questions_.clear();
}

}  // namespace sipauth::detail
