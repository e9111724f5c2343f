#include "sims/aka_headers.hpp"

#include <algorithm>
#include <vector>

#include "base/ascii.hpp"
#include "base/quoted.hpp"

namespace sipauth::tool {
namespace {

// The text of a header value up to a comma outside quotes. The first one includes the scheme.
struct HeaderItem {
  std::string_view text;

  /// The last word in front of the '='.
  [[nodiscard]] bool is(std::string_view wanted) const {
    const std::string_view words = detail::trim(text.substr(0, text.find('=')));
    return text.find('=') != detail::npos &&
           detail::equals_ignore_case(words.substr(words.find_last_of(" \t\n") + 1), wanted);
  }

  [[nodiscard]] std::optional<AkaAlgorithm> aka_algorithm() const {
    if (!is("algorithm")) return std::nullopt;
    std::string value(detail::trim(text.substr(text.find('=') + 1)));
    std::erase(value, '"');
    return parse_aka_algorithm(value);
  }
};

std::vector<HeaderItem> items_of(std::string_view value) {
  std::vector<HeaderItem> items;
  while (true) {
    const std::size_t comma = detail::find_unquoted(value, ",");
    items.push_back({value.substr(0, comma)});
    if (comma == detail::npos) break;
    value.remove_prefix(comma + 1);
  }
  return items;
}

}  // namespace

bool is_challenge(const HeaderView& header) {
  return detail::equals_ignore_case(header.name, challenge_header(HeaderKind::www)) ||
         detail::equals_ignore_case(header.name, challenge_header(HeaderKind::proxy));
}

bool has_aka_challenge(std::span<const HeaderView> headers) {
  return std::ranges::any_of(headers, [](const HeaderView& header) {
    return is_challenge(header) &&
           std::ranges::any_of(items_of(header.value), [](const HeaderItem& item) {
             return item.aka_algorithm().has_value();
           });
  });
}

// It goes by the names alone, since a stray quote or a missing comma must not show a key.
std::string with_keys_hidden(std::string_view value) {
  std::string shown;
  for (std::size_t equals = value.find('='); equals != detail::npos; equals = value.find('=')) {
    const std::string_view words = detail::trim(value.substr(0, equals));
    const std::string label = detail::lower_case(words.substr(words.find_last_of(" \t\n,;\"") + 1));
    shown.append(value.substr(0, equals + 1));
    value.remove_prefix(equals + 1);
    if (label != "ck" && label != "ik") continue;
    shown.append("(hidden)");
    value.remove_prefix(std::min(value.find(','), value.size()));
  }
  return shown.append(value);
}

OwnCredentials::OwnCredentials(std::string_view value) {
  for (const HeaderItem& item : items_of(value)) {
    if (const auto algorithm = item.aka_algorithm()) {
      aka = algorithm;
    } else {
      has_auts = has_auts || item.is("auts");
      plain.append(plain.empty() ? "" : ",").append(item.text);
    }
  }
}

}  // namespace sipauth::tool
