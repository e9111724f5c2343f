#include "base/message.hpp"
#include "digest/c/values.hpp"

struct sipauth_message {
  explicit sipauth_message(std::string_view given)
      : text(given),
        parts(sipauth::bridge::value_of(
            sipauth::detail::parse_message(text, sipauth::detail::Origin::wire))) {
    using namespace sipauth;
    const bool has_start_line = !parts.method.empty() || parts.status != 0;
    if (!has_start_line || !parts.head_complete || parts.body_cut_off()) {
      throw bridge::Refused{{Errc::malformed, "this is not a whole SIP request or response"}};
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
  const bool is_request = message->parts.status == 0;
  request->method = str(is_request ? message->parts.method : "");
  request->uri = str(is_request ? message->parts.uri : "");
  request->headers = message->headers.data();
  request->header_count = is_request ? message->headers.size() : 0;
  request->body = str(is_request ? message->parts.body : "");
}

SIPAUTH_API void sipauth_message_response(const sipauth_message* message,
                                          sipauth_response* response) {
  const bool is_response = message->parts.status != 0;
  response->status = message->parts.status;
  response->headers = message->headers.data();
  response->header_count = is_response ? message->headers.size() : 0;
  response->body = str(is_response ? message->parts.body : "");
}

SIPAUTH_API void sipauth_message_free(sipauth_message* message) { delete message; }
}
}  // namespace sipauth::bridge
