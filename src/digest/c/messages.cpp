#include "base/message.hpp"
#include "digest/c/values.hpp"
#include "sipauth/merge.hpp"

struct sipauth_message {
  explicit sipauth_message(std::string_view given)
      : text(given),
        parts(sipauth::bridge::value_of(
            sipauth::detail::parse_message(text, sipauth::detail::Origin::wire))) {
    using namespace sipauth;
    if (parts.method.empty() || !parts.head_complete || parts.body_cut_off()) {
      throw bridge::Refused{{Errc::malformed, "this is not a whole SIP request"}};
    }
    headers.reserve(parts.headers.size());
    for (const auto& [name, value] : parts.headers)
      headers.push_back({bridge::str(name), bridge::str(value)});
  }

  std::string text;
  sipauth::detail::Message parts;
  std::vector<sipauth_header> headers;
};

namespace sipauth::bridge {
extern "C" {

SIPAUTH_API sipauth_code sipauth_message_parse(sipauth_str text, sipauth_message** out,
                                               sipauth_error* error) {
  return create(out, error, [&] { return view(text); });
}

SIPAUTH_API void sipauth_message_request(const sipauth_message* message, sipauth_request* request) {
  request->method = str(message->parts.method);
  request->uri = str(message->parts.uri);
  request->headers = message->headers.data();
  request->header_count = message->headers.size();
  request->body = str(message->parts.body);
}

SIPAUTH_API void sipauth_message_free(sipauth_message* message) { delete message; }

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
