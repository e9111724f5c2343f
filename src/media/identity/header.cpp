#include "media/identity/header.hpp"

#include "base/ascii.hpp"
#include "base/uri.hpp"

namespace sipauth::detail {
namespace {

// Up to the next ';' outside quotes and angle brackets.
std::string_view take_parameter(std::string_view& rest) {
  char closing = 0;
  std::size_t at = 0;
  for (; at < rest.size() && (closing != 0 || rest[at] != ';'); ++at) {
    if (closing == '"' && rest[at] == '\\') {
      ++at;
    } else if (closing != 0) {
      if (rest[at] == closing) closing = 0;
    } else if (rest[at] == '"' || rest[at] == '<') {
      closing = rest[at] == '<' ? '>' : '"';
    }
  }
  const std::string_view parameter = rest.substr(0, at);
  rest.remove_prefix(std::min(at + 1, rest.size()));
  return parameter;
}

std::optional<std::string_view> inside(std::string_view text, char opening, char closing) {
  if (text.size() < 2 || text.front() != opening || text.back() != closing) return std::nullopt;
  return text.substr(1, text.size() - 2);
}

}  // namespace

IdentityHeader parse_identity_header(std::string_view value) {
  IdentityHeader header;
  const bool too_long = value.size() > max_identity_header;
  value = value.substr(0, max_identity_header);
  header.token = trim(take_until(value, ';'));
  std::optional<std::string> info;
  std::optional<std::string> algorithm;
  const auto set = [&](std::optional<std::string>& slot, std::string_view text) {
    if (slot) header.fault = "the Identity header repeats a parameter";
    // So that a second ppt cannot hide an msec header.
    if (slot != msec) slot = text;
  };
  while (!value.empty()) {
    std::string_view text = take_parameter(value);
    const std::string name = lower_case(trim(take_until(text, '=')));
    text = trim(text);
    if (name == "info") set(info, inside(text, '<', '>').value_or(""));
    if (name == "alg") set(algorithm, inside(text, '"', '"').value_or(text));
    if (name == "ppt") set(header.type, lower_case(inside(text, '"', '"').value_or(text)));
  }
  header.info = info.value_or("");
  header.algorithm = algorithm.value_or(header.algorithm);
  if (!is_absolute_uri(header.info)) header.fault = "the Identity header lacks info=<URI>";
  if (too_long) header.fault = "the Identity header is longer than 64 KiB";
  return header;
}

std::string identity_header_value(std::string_view token, std::string_view info) {
  return std::string(token)
      .append(";info=<")
      .append(info)
      .append(">;alg=")
      .append(es256)
      .append(";ppt=")
      .append(msec);
}

}  // namespace sipauth::detail
