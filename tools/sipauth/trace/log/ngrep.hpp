#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

// Unless it is run with -W byline, ngrep prints a packet as one line with a dot for each CR and LF,
// and by default wraps and indents that line.
namespace sipauth::trace {

/// Whether this is the line in front of a packet: "U 192.0.2.1:5060 -> 192.0.2.2:5060".
bool is_ngrep_heading(std::string_view line);

/// Joins wrapped lines. Pasting may have taken blanks off their ends.
std::string unwrap(const std::vector<std::string>& lines);

/// The lines of a message that stands on one line. None if `text` is only a start line.
std::optional<std::vector<std::string_view>> unflatten(std::string_view text);

}  // namespace sipauth::trace
