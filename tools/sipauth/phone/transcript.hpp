#pragma once

#include <string>

#include "base/message.hpp"
#include "cli/json.hpp"
#include "sipauth/client.hpp"

// What `register` shows of a request and its response. The digests are left out, since whoever
// reads them can try passwords against them.
namespace sipauth::tool {

struct RegisterExchange {
  const std::string& uri;
  const Headers& credentials;
  const detail::Message& response;
  const Step& step;
  /// Whether it asked for the bindings, which are then shown.
  bool is_query;
};

/// Lines that are safe for a terminal.
std::string as_text(const RegisterExchange& exchange);
Json as_json(const RegisterExchange& exchange);

}  // namespace sipauth::tool
