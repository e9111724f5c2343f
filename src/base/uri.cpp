#include "base/uri.hpp"

#include <algorithm>
#include <array>
#include <cstdint>

#include "base/ascii.hpp"
#include "base/hex.hpp"
#include "base/ip_address.hpp"
#include "base/number.hpp"

namespace sipauth::detail {
namespace {

// Comparing parameters takes quadratic time, and anyone can ask for it.
constexpr std::ptrdiff_t most_fields = 64;
constexpr std::size_t longest_compared = 1024;

enum class Case { matters, ignored };

// Takes one character. An escaped reserved one stays distinct from its plain form.
int take_character(std::string_view& text, Case letter_case) {
  const auto escaped = percent_escape(text);
  const char c = escaped.value_or(text.front());
  text.remove_prefix(escaped ? 3 : 1);
  if (escaped && std::string_view(";/?:@&=+$,").find(c) != npos) return 256 + c;
  return static_cast<unsigned char>(letter_case == Case::ignored ? to_lower(c) : c);
}

template <typename Text>
Text unescaped(std::string_view part) {
  Text text;
  while (!part.empty()) text.push_back(static_cast<char>(take_character(part, Case::matters)));
  return text;
}

bool same_text(std::string_view a, std::string_view b, Case letter_case) {
  while (!a.empty() && !b.empty()) {
    if (take_character(a, letter_case) != take_character(b, letter_case)) return false;
  }
  return a.empty() && b.empty();
}

bool same_userinfo(std::optional<std::string_view> a, std::optional<std::string_view> b) {
  return a && b ? same_text(*a, *b, Case::matters) : a.has_value() == b.has_value();
}

std::optional<Ipv6Address> ipv6_address(std::string_view host) {
  return host.starts_with('[') ? parse_ipv6(host.substr(1, host.size() - 2)) : std::nullopt;
}

// One IPv6 address has many spellings (RFC 5954).
bool same_host(std::string_view a, std::string_view b) {
  const auto address = ipv6_address(a);
  return address ? address == ipv6_address(b) : equals_ignore_case(a, b);
}

// §19.1.4 names transport only among the parts with a default, but its examples count it here.
bool must_be_in_both(std::string_view parameter) {
  constexpr std::array<std::string_view, 5> names = {"user", "ttl", "method", "maddr", "transport"};
  return std::ranges::any_of(
      names, [&](std::string_view name) { return same_text(parameter, name, Case::ignored); });
}

// Whether each name=value of `fields` agrees with `others`.
bool fields_agree(std::string_view fields, std::string_view others, char separator) {
  if (std::ranges::count(fields, separator) >= most_fields ||
      std::ranges::count(others, separator) >= most_fields) {
    return false;
  }
  const bool are_headers = separator == '&';
  while (!fields.empty()) {
    std::string_view value = take_until(fields, separator);
    const std::string_view name = take_until(value, '=');
    bool named = false;
    bool matched = false;
    for (std::string_view rest = others; !rest.empty() && !matched;) {
      std::string_view other = take_until(rest, separator);
      if (!same_text(name, take_until(other, '='), Case::ignored)) continue;
      named = true;
      matched = same_text(value, other, are_headers ? Case::matters : Case::ignored);
    }
    if (!matched && (named || are_headers || must_be_in_both(name))) return false;
  }
  return true;
}

bool same_fields(std::string_view a, std::string_view b, char separator) {
  return fields_agree(a, b, separator) && fields_agree(b, a, separator);
}

}  // namespace

bool is_absolute_uri(std::string_view text) noexcept {
  const bool fits = std::ranges::all_of(text, is_visible) && text.find_first_of("<>\"\\") == npos;
  return fits && is_token(take_until(text, ':')) && !text.empty();
}

std::optional<SipUri> parse_sip_uri(std::string_view text) noexcept {
  const std::string_view scheme = take_until(text, ':');
  SipUri uri{.secure = equals_ignore_case(scheme, "sips")};
  if (!uri.secure && !equals_ignore_case(scheme, "sip")) return std::nullopt;

  // The user part may hold ';' and '?', but no later part may hold a plain '@'.
  if (text.find('@') != npos) {
    std::string_view userinfo = take_until(text, '@');
    const bool has_password = userinfo.find(':') != npos;
    uri.user = take_until(userinfo, ':');
    if (has_password) uri.password = userinfo;
    if (text.find('@') != npos) return std::nullopt;
  }
  uri.parameters = take_until(text, '?');
  uri.headers = text;
  std::string_view hostport = take_until(uri.parameters, ';');

  // An unclosed bracket wraps npos round to an empty host.
  uri.host =
      hostport.substr(0, hostport.starts_with('[') ? hostport.find(']') + 1 : hostport.find(':'));
  hostport.remove_prefix(uri.host.size());
  if (uri.host.empty()) return std::nullopt;
  if (hostport.empty()) return uri;

  uri.port = whole_number<std::uint16_t>(hostport.substr(1));
  if (hostport.front() != ':' || !uri.port) return std::nullopt;
  return uri;
}

std::string unescape_uri_part(std::string_view part) { return unescaped<std::string>(part); }

WipedText unescape_secret_uri_part(std::string_view part) { return unescaped<WipedText>(part); }

bool uris_equivalent(std::string_view a, std::string_view b) noexcept {
  if (a == b) return true;
  if (std::max(a.size(), b.size()) > longest_compared) return false;
  const auto x = parse_sip_uri(a);
  const auto y = parse_sip_uri(b);
  if (!x || !y) {
    const std::size_t colon = a.find(':');
    return colon != npos && equals_ignore_case(a.substr(0, colon + 1), b.substr(0, colon + 1)) &&
           a.substr(colon) == b.substr(colon);
  }
  return x->secure == y->secure && same_userinfo(x->user, y->user) &&
         same_userinfo(x->password, y->password) && same_host(x->host, y->host) &&
         x->port == y->port && same_fields(x->parameters, y->parameters, ';') &&
         same_fields(x->headers, y->headers, '&');
}

}  // namespace sipauth::detail
