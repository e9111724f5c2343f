#include "trace/log/ngrep.hpp"

#include <algorithm>

#include "base/ascii.hpp"
#include "base/message.hpp"

namespace sipauth::trace {
namespace {

bool starts_with_header_name(std::string_view text) {
  const auto* end = std::ranges::find_if_not(
      text, [](char c) { return detail::is_alphanumeric(c) || c == '-' || c == '_'; });
  return end != text.begin() && end != text.end() && *end == ':';
}

}  // namespace

bool is_ngrep_heading(std::string_view line) {
  return (line.starts_with("U ") || line.starts_with("T ")) && line.find(" -> ") != detail::npos;
}

std::string unwrap(const std::vector<std::string>& lines) {
  constexpr std::size_t indent = 2;
  std::size_t width = indent;
  for (const std::string& line : lines) width = std::max(width, line.size());
  std::string joined;
  for (const std::string& line : lines) {
    joined.append(line, std::min(indent, line.size()));
    // Far shorter, it is no trimmed line, and padding it could take any amount of memory.
    if (width - line.size() < 16) joined.append(width - line.size(), ' ');
  }
  return joined;
}

std::optional<std::vector<std::string_view>> unflatten(std::string_view text) {
  std::vector<std::string_view> lines;
  bool in_head = true;
  for (std::size_t at = text.find(".."); at != detail::npos; at = text.find("..", at)) {
    // Values hold dots too, so in the head two are a line end only in front of a header or two
    // more.
    const std::size_t end = std::min(text.find_first_not_of('.', at), text.size());
    const std::size_t line_ends = (end - at) / 2;
    if (in_head && line_ends == 1 && !starts_with_header_name(text.substr(end))) {
      at = end;
      continue;
    }
    lines.push_back(text.substr(0, end - 2 * line_ends));
    lines.resize(lines.size() + line_ends - 1);
    in_head = line_ends == 1 && (in_head || detail::starts_message(lines.back()));
    text.remove_prefix(end);
    at = 0;
  }
  if (lines.empty()) return std::nullopt;
  lines.push_back(detail::trim(text));
  return lines;
}

}  // namespace sipauth::trace
