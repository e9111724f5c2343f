#include "registrar/recent_challenges.hpp"

#include <sodium/crypto_generichash.h>

namespace sipauth::tool {

RecentChallenges::Key RecentChallenges::key_of(std::string_view tag) {
  Key key{};
  crypto_generichash(key.data(), key.size(), reinterpret_cast<const std::uint8_t*>(tag.data()),
                     tag.size(), nullptr, 0);
  return key;
}

void RecentChallenges::drop_oldest() {
  headers_.erase(order_.front().key);
  order_.pop_front();
}

const Headers* RecentChallenges::find(std::string_view tag) {
  const auto now = std::chrono::steady_clock::now();
  while (!order_.empty() && now - order_.front().at >= lifetime_) drop_oldest();
  const auto found = headers_.find(key_of(tag));
  return found != headers_.end() ? &found->second : nullptr;
}

void RecentChallenges::add(std::string_view tag, const Headers& headers) {
  // Fewer than AkaServer keeps, so that each still has its vector.
  constexpr std::size_t most = 32768;
  if (order_.size() == most) drop_oldest();
  order_.push_back({key_of(tag), std::chrono::steady_clock::now()});
  headers_.emplace(order_.back().key, headers);
}

void RecentChallenges::clear() {
  headers_.clear();
  order_.clear();
}

}  // namespace sipauth::tool
