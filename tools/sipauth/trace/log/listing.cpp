#include "trace/log/escapes.hpp"
#include "trace/log/layout.hpp"

namespace sipauth::trace {

void Listing::add(const Line& line) {
  const bool is_marked = line.text.ends_with('$');
  if (line.text.ends_with('\\') && held_.size() + line.text.size() < max_message) {
    if (held_.empty()) first_held_ = line.number;
    held_.append(line.text).append(line.end);
    return;
  }
  if (!is_marked) {
    finish();
    is_listed_ = false;
    return on_line_(line);
  }
  std::string text;
  split_lines(held_, 0,
              [&](const Line& piece) { text.append(piece.text.substr(0, piece.text.size() - 1)); });
  text.append(line.text).pop_back();
  std::string_view bare = text;
  if (bare.ends_with("\\r")) bare.remove_suffix(2);
  is_listed_ = is_listed_ || find_start_line(bare) != std::string_view::npos;
  // cat -A has the same mark, but other escapes.
  if (!is_listed_ || text.ends_with("^M")) {
    finish();
    return on_line_(line);
  }
  const std::size_t number = held_.empty() ? line.number : first_held_;
  held_.clear();
  on_line_({text.append("\\n"), line.end, number});
}

void Listing::finish() {
  if (held_.empty()) return;
  split_lines(held_, 0, [&](const Line& piece) {
    on_line_({piece.text, piece.end, first_held_++});
  });
  held_.clear();
}

}  // namespace sipauth::trace
