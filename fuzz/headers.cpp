#include "sipauth/grammar.hpp"
#include "sipauth/limits.hpp"
#include "sipauth/merge.hpp"
#include "target.hpp"

namespace sipauth::fuzz {
namespace {

template <typename Value>
void check_round_trip(std::string_view input, Result<Value> (*parse)(std::string_view)) {
  const auto value = parse(input);
  if (input.size() < limits::header_value) {
    const auto scanned = parse(std::string("\t").append(input));
    require(value ? scanned && *scanned == *value
                  : !scanned && scanned.error().offset == value.error().offset + 1,
            "the short cut reads what the scanner does");
  }
  if (!value) return require(value.error().offset <= input.size(), "a fault lies within the input");
  const auto written = to_header_value(*value);
  if (!written) return;
  require_safe(*written);
  const auto again = parse(*written);
  require(again && *to_header_value(*again) == *written, "what is written parses back the same");
}

}  // namespace

void run(std::string_view input) {
  check_round_trip(input, parse_challenge);
  check_round_trip(input, parse_credentials);
  check_round_trip(input, parse_authentication_info);

  const Challenge any_text{.realm = std::string(input)};
  if (const auto written = to_header_value(any_text))
    require(*parse_challenge(*written) == any_text, "any text survives quoting");

  const HeaderView header{"WWW-Authenticate", input};
  const Response branch{401, {&header, 1}};
  const auto merged = merge_challenges({&branch, 1});
  if (merged) require_safe(merged->headers);
  if (merged && !detail::is_unsafe(input))
    require(merged->headers.at(0).value == input, "merging changes no byte");
}

}  // namespace sipauth::fuzz
