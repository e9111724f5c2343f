#pragma once

#include <string>
#include <string_view>

// What editors, web pages and cautious people do to a message on its way to us.
namespace sipauth::trace {

/// Restores the quotes and brackets of a header line. Says what had replaced them, or nothing.
std::string_view undo_edits(std::string& header);

/// Makes plain blanks of the no-break spaces that stand outside quotes.
void undo_hard_spaces(std::string& line);

/// Whether a challenge or credentials hold a stand-in for a value, such as *** or <redacted>.
bool has_placeholder(std::string_view value);

/// Whether a name or an identifier looks as if someone has blanked it.
bool looks_blanked(std::string_view word);

/// Whether a challenge or credentials end in mid-parameter, as when a pager cuts long lines.
bool stops_short(std::string_view value);

/// The same for a line that may well be cut. It may be short, or end in a token such as qop=au.
bool looks_cut(std::string_view value);

/// Whether the response parameter of these credentials has been blanked or shortened.
bool has_blanked_response(std::string_view value);

}  // namespace sipauth::trace
