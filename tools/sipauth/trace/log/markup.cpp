#include "trace/log/markup.hpp"

#include <string_view>
#include <vector>

#include "base/ascii.hpp"
#include "trace/log/layout.hpp"

namespace sipauth::trace {
namespace {

void erase_every(std::string& line, std::string_view mark) {
  std::string kept;
  std::string_view rest = line;
  for (auto at = rest.find(mark); at != detail::npos; at = rest.find(mark)) {
    kept.append(rest.substr(0, at));
    rest.remove_prefix(at + mark.size());
  }
  if (rest.size() != line.size()) line = kept.append(rest);
}

void undo_tags(std::string& line) {
  if (line.find("</") == detail::npos && line.find("[/") == detail::npos) return;
  for (const std::string_view tag :
       {"<b>", "</b>", "<strong>", "</strong>", "<i>",    "</i>",    "<em>", "</em>",
        "<u>", "</u>", "<mark>",   "</mark>",   "<code>", "</code>", "[b]",  "[/b]",
        "[B]", "[/B]", "[i]",      "[/i]",      "[u]",    "[/u]"})
    erase_every(line, tag);
}

// Marks round a whole header or start line, or round a header's name.
void undo_enclosing(std::string& line) {
  constexpr std::string_view marks = "*_`~";
  constexpr std::size_t most_marks = 3;
  std::size_t open = line.find_first_of(marks);
  while (open != detail::npos && open != 0 && !detail::is_blank(line[open - 1]))
    open = line.find_first_of(marks, open + 1);
  const std::size_t start = line.find_first_not_of(marks, open);
  if (start == detail::npos || start - open > most_marks) return;
  const std::string closing(line.rend() - static_cast<std::ptrdiff_t>(start),
                            line.rend() - static_cast<std::ptrdiff_t>(open));
  const std::string_view text = detail::trim(std::string_view(line).substr(start));
  const std::size_t close =
      text.ends_with(closing) ? text.size() - closing.size() : text.find(closing);
  if (close == detail::npos || detail::is_blank(line[start])) return;
  const bool is_name = close <= text.find(':') + 1;
  if (!is_name && !text.ends_with(closing)) return;
  std::string plain = std::string(text).erase(close, closing.size());
  if (looks_like_header(plain) || find_start_line(plain) != detail::npos)
    line = plain.insert(0, line, 0, open);
}

// More asterisks blank a value, and two at the start of a number are a feature code.
void undo_bold(std::string& line) {
  std::vector<std::size_t> marks;
  for (auto at = line.find("**"); at != detail::npos;) {
    const std::size_t end = std::min(line.find_first_not_of('*', at), line.size());
    const bool is_dialled = std::string_view(line).substr(0, at).ends_with("sip:") &&
                            end < line.size() && detail::is_digit(line[end]);
    if (end - at == 2 && !is_dialled) marks.push_back(at);
    at = line.find("**", end);
  }
  // Emphasis that spans lines starts or ends with one.
  if (marks.size() % 2 != 0) {
    std::erase_if(marks, [&](std::size_t at) {
      return at != 0 && !detail::is_blank(line[at - 1]) && at + 2 != line.size();
    });
  }
  if (marks.empty()) return;
  std::string kept;
  std::size_t from = 0;
  for (const std::size_t at : marks) {
    kept.append(line, from, at - from);
    from = at + 2;
  }
  line = kept.append(line, from);
}

}  // namespace

void undo_markup(std::string& line) {
  undo_tags(line);
  undo_bold(line);
  undo_enclosing(line);
}

}  // namespace sipauth::trace
