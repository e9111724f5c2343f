#pragma once

#include <string>

#include "base/wiped.hpp"

namespace sipauth::tool {

/// What the message that a command looks for has in it.
enum class Wanted { credentials, challenge };

/// The text of that message. The file is the message itself, its bare header lines, or a log or a
/// capture, whose last such message is taken.
detail::WipedText pick_message(const std::string& path, Wanted wanted);

}  // namespace sipauth::tool
