#include "phone/response.hpp"

#include <algorithm>

#include "base/ascii.hpp"
#include "base/quoted.hpp"

namespace sipauth::tool {
namespace {

std::string_view branch_in(std::string_view via) {
  while (!via.empty()) {
    std::string_view parameter = detail::take_until(via, ';');
    if (detail::equals_ignore_case(detail::trim(detail::take_until(parameter, '=')), "branch"))
      return detail::trim(parameter);
  }
  return {};
}

}  // namespace

std::string without_stray_lines(std::string_view text) {
  text.remove_prefix(std::min(text.find_first_not_of("\r\n"), text.size()));
  std::string kept(detail::take_until(text, '\n'));
  kept += '\n';
  for (bool is_stray = false; !text.empty() && !detail::is_line_break(text.front());) {
    const std::string_view line = detail::take_until(text, '\n');
    // A folded line goes with the one before it.
    if (!detail::is_blank(line.front())) {
      const std::size_t colon = line.find(':');
      is_stray = colon == detail::npos || !detail::is_token(detail::trim(line.substr(0, colon)));
    }
    if (!is_stray) kept.append(line).append("\n");
  }
  return kept.append(text);
}

bool answers_register(const detail::Message& message, std::string_view branch) {
  const auto is_via = [](const HeaderView& header) {
    return detail::is_header(header.name, "Via");
  };
  const std::string_view via = message.find("Via").value_or("");
  const bool has_one_via = std::ranges::count_if(message.headers, is_via) == 1 &&
                           detail::find_unquoted(via, ",") == detail::npos;
  std::string_view method = message.find("CSeq").value_or("");
  detail::take_word(method);
  // RFC 3261 §7.3.1: a parameter's value may come back in another case.
  return message.status != 0 && has_one_via && method == "REGISTER" &&
         detail::equals_ignore_case(branch_in(via), branch);
}

}  // namespace sipauth::tool
