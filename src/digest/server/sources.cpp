#include "digest/server/sources.hpp"

#include <algorithm>

namespace sipauth::detail {
namespace {

// An answer serves the question that was asked, and no other. Otherwise a mix-up of requests would
// let one user's HA1 vouch for another's name.
const UserRecord* answer_to(const UserQuery& query, const UserQuery& asked,
                            const UserRecord& user) {
  if (query.username == asked.username && query.hashed == asked.hashed) return &user;
  static const UserRecord mixed_up = UserRecord::unavailable();
  return &mixed_up;
}

}  // namespace

const UserRecord* AnsweredQuery::find(const UserQuery& query) {
  return answer_to(query, asked_, user_);
}

const UserRecord* Progress::find(const UserQuery& query) {
  if (!user_) return nullptr;
  return answer_to(query, {.username = user_->name, .hashed = user_->hashed}, user_->record);
}

std::optional<Recorded> Progress::record(const NonceUse& use) {
  const auto is_this = [&](const NonceUse& other) {
    return other.id == use.id && other.nonce_count == use.nonce_count && other.tag == use.tag &&
           other.expired == use.expired;
  };
  for (const auto& [known, answer] : answered_) {
    if (is_this(known)) return answer;
  }
  if (std::ranges::none_of(questions_, is_this)) questions_.push_back(use);
  return std::nullopt;
}

void Progress::take_user(const UserQuery& asked, const UserRecord& user) {
  user_ = {std::string(asked.username), asked.hashed, user};
}

void Progress::take_answers(std::span<const Recorded> answers) {
  const bool fit = answers.size() == questions_.size();
  for (std::size_t i = 0; i < questions_.size(); ++i)
    answered_.emplace_back(questions_[i], fit ? answers[i] : Recorded::unavailable);
  questions_.clear();
}

}  // namespace sipauth::detail
