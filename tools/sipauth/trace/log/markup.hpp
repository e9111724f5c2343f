#pragma once

#include <string>

namespace sipauth::trace {

/// Takes out the emphasis with which people point at a line, or a part of it, in a forum or ticket:
/// Markdown's, HTML's and BBCode's.
void undo_markup(std::string& line);

}  // namespace sipauth::trace
