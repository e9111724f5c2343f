#pragma once

#include <nlohmann/json.hpp>
#include <string>

#include "sipauth/result.hpp"

namespace sipauth::detail {

/// It sorts keys and writes no white space, as RFC 8225 §9 asks.
using Json = nlohmann::json;

/// An object that is at most 16 deep, and repeats no key.
Result<Json> parse_object(const std::string& text);

/// Null if `object` is none, or lacks it.
const Json& member(const Json& object, const char* key);

}  // namespace sipauth::detail
