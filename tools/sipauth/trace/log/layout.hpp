#pragma once

#include <cstddef>
#include <optional>
#include <string_view>

// Tells the SIP in a line from what a log has put in front of it.
namespace sipauth::trace {

/// Where a request line or a status line begins, or npos.
std::size_t find_start_line(std::string_view line);

/// Whether it is a response, or a request with a registered method.
bool has_known_start(std::string_view message);

/// The full name of the well-known header that starts `text`, or nothing.
std::string_view known_header(std::string_view text);

/// Where a well-known header begins, or npos.
std::size_t find_header(std::string_view line);

/// Whether `text` starts with any name and a colon.
bool looks_like_header(std::string_view text);

/// The rest of the line, if it starts with a prefix of this shape. Numbers, and the blanks that
/// line them up, may differ.
std::optional<std::string_view> without_prefix(std::string_view line, std::string_view prefix);

/// Whether this is a row of a hex dump, whose text column shows scraps of a message.
bool is_hex_dump(std::string_view line);

}  // namespace sipauth::trace
