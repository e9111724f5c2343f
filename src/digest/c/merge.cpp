#include "sipauth/merge.hpp"

#include "digest/c/values.hpp"

namespace sipauth::bridge {
extern "C" {

SIPAUTH_API sipauth_code sipauth_merge(const sipauth_response* const* branches, size_t count,
                                       int* status, sipauth_headers** out, sipauth_error* error) {
  return create(out, error, [&] {
    std::vector<std::vector<HeaderView>> storage(count);
    std::vector<Response> responses;
    for (const sipauth_response* branch : array_of(branches, count))
      responses.push_back(response_of(branch, storage[responses.size()]));
    MergedChallenges merged = value_of(merge_challenges(responses));
    if (status != nullptr) *status = merged.status;
    return std::move(merged.headers);
  });
}
}
}  // namespace sipauth::bridge
