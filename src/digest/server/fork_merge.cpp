#include "sipauth/merge.hpp"

#include "base/ascii.hpp"
#include "base/message.hpp"
#include "digest/grammar/header_kind.hpp"
#include "sipauth/limits.hpp"

namespace sipauth {
namespace {

Result<void> append_branch(const Response& branch, Headers& merged) {
  for (const HeaderView& header : branch.headers) {
    const auto kind = detail::kind_of(header.name, challenge_header);
    if (!kind) continue;
    if (header.value.size() > limits::header_value) {
      return Error{Errc::too_large, "a challenge is longer than 16 KiB", limits::header_value};
    }
    std::string value = detail::unfold(header.value);
    if (detail::is_unsafe(value))
      return Error{Errc::unsafe_value, "a challenge holds CR, LF or NUL"};
    merged.push_back({std::string(challenge_header(*kind)), std::move(value)});
  }
  return {};
}

bool has_too_many(std::span<const Response> branches) {
  std::size_t count = 0;
  for (const Response& branch : branches) {
    if (!detail::is_challenge_status(branch.status)) continue;
    for (const HeaderView& header : branch.headers) {
      if (detail::kind_of(header.name, challenge_header) && ++count > limits::headers) return true;
    }
  }
  return false;
}

}  // namespace

Result<MergedChallenges> merge_challenges(std::span<const Response> branches) {
  if (has_too_many(branches)) return Error{Errc::too_large, "more than 256 challenges"};
  MergedChallenges merged;
  for (std::size_t i = 0; i < branches.size(); ++i) {
    // RFC 3261 §16.7 step 7 gathers from 401 and 407 responses only.
    if (!detail::is_challenge_status(branches[i].status)) continue;
    if (merged.status == 0) merged.status = branches[i].status;
    if (const auto appended = append_branch(branches[i], merged.headers); !appended) {
      Error error = appended.error();
      error.message = "branch " + std::to_string(i + 1) + ": " + error.message;
      return error;
    }
  }
  return merged;
}

}  // namespace sipauth
