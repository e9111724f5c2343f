#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "base/wiped.hpp"
#include "sipauth/result.hpp"

namespace sipauth::tool {

/// The text in UTF-8. Unicode shows its own encoding. Other bytes are read as `encoding`, a name
/// that iconv knows, or without one are left as they are. Throws Trouble if they cannot be read.
detail::WipedText to_utf8(std::string_view bytes, const std::optional<std::string>& encoding);

/// UTF-8 text in Normalization Form C (RFC 5198 §3). An error's message lacks its subject.
Result<detail::WipedText> to_nfc(std::string_view text);

}  // namespace sipauth::tool
