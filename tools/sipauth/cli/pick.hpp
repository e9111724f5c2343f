#pragma once

#include <string>
#include <string_view>

#include "base/wiped.hpp"

namespace sipauth::tool {

/// What the message that a command looks for has in it.
enum class Wanted { credentials, challenge };

/// The text of that message. `bytes` are the message itself, its bare header lines, or a log or a
/// capture, whose last such message is taken. `name` is for diagnostics.
detail::WipedText pick_message(const std::string& name, std::string_view bytes, Wanted wanted);

}  // namespace sipauth::tool
