#include "trace/log/echoes.hpp"

#include "base/ascii.hpp"
#include "trace/log/layout.hpp"

namespace sipauth::trace {

void Echoes::add(const Line& line) {
  if (const std::size_t start = find_start_line(line.text); start != detail::npos) {
    add_start_line(line.text.substr(0, start), line.text.substr(start));
  } else if (prefixes_.size() < 2) {
    prefixes_.clear();
  } else if (const std::string_view content = content_of(line.text);
             content == last_ && copies_of_last_ < prefixes_.size()) {
    ++copies_of_last_;
    return;
  } else {
    // Unless the first header came again too, the log only quoted the start line.
    if (++lines_since_start_ == 2 && copies_of_last_ == 1) prefixes_.clear();
    last_ = content;
    copies_of_last_ = 1;
  }
  on_line_(line);
}

void Echoes::add_start_line(std::string_view prefix, std::string_view text) {
  constexpr std::size_t most_copies = 4;
  constexpr std::size_t longest_prefix = 1024;
  if (lines_since_start_ != 0 || text != last_ || prefixes_.size() == most_copies)
    prefixes_.clear();
  prefixes_.emplace_back(prefix.substr(0, longest_prefix));
  last_ = text;
  lines_since_start_ = 0;
}

std::string_view Echoes::content_of(std::string_view line) const {
  std::string_view content = line;
  for (const std::string& prefix : prefixes_) {
    const auto rest = without_prefix(line, prefix);
    if (rest && rest->size() < content.size()) content = *rest;
  }
  const std::size_t header = find_header(content);
  return detail::trim(header != detail::npos ? content.substr(header) : content);
}

}  // namespace sipauth::trace
