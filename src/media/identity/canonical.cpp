#include "media/identity/canonical.hpp"

#include <arpa/inet.h>

#include <array>

#include "base/ascii.hpp"
#include "base/hex.hpp"
#include "base/message.hpp"
#include "base/uri.hpp"
#include "media/x509/names.hpp"

namespace sipauth {
namespace {

// RFC 8224 §8.3. Letters are not dropped, or "alice1" and "bob1" would be one number.
std::optional<std::string> canonical_number(std::string_view subscriber) {
  std::string number;
  for (const char c : detail::unescape_uri_part(detail::take_until(subscriber, ';'))) {
    if (detail::is_digit(c) || c == '#' || c == '*') {
      number.push_back(c);
    } else if (std::string_view("+-.() ").find(c) == detail::npos) {
      return std::nullopt;
    }
  }
  return number.empty() ? std::nullopt : std::optional(number);
}

// What cannot be an E.164 number, such as an extension, keeps its domain (RFC 8224 §8.1).
bool names_a_number(const detail::SipUri& uri, std::size_t digits) {
  if (digits < 7 || digits > 15) return false;
  for (std::string_view rest = uri.parameters; !rest.empty();) {
    if (detail::equals_ignore_case(detail::take_until(rest, ';'), "user=phone")) return true;
  }
  return detail::unescape_uri_part(uri.user.value_or("")).starts_with('+');
}

// What is the same as its escape, beside letters and digits: in RFC 3986 §6.2.2, which the signed
// form follows (RFC 8224 §8.5), and in RFC 3261 §19.1.4.
constexpr std::string_view uri_marks = "-._~";
constexpr std::string_view sip_marks = "-._~!*'()";

std::optional<std::string> canonical_user(std::string_view user, std::string_view marks) {
  std::string text;
  while (!user.empty()) {
    const auto escaped = detail::percent_escape(user);
    if (!escaped && user.front() == '%') return std::nullopt;
    const char c = escaped.value_or(user.front());
    user.remove_prefix(escaped ? 3 : 1);
    if (!escaped || detail::is_alphanumeric(c) || marks.find(c) != detail::npos) {
      text.push_back(detail::to_lower(c));
    } else {
      detail::append_percent_escape(text, c);
    }
  }
  return text;
}

std::optional<std::string> ipv6_reference(std::string_view host) {
  if (!host.starts_with('[') || host.find(':') == detail::npos) return std::nullopt;
  return detail::ip_address_bytes(std::string(host.substr(1, host.size() - 2)));
}

bool is_uri_host(std::string_view host) {
  return ipv6_reference(host) || (detail::is_host_name(host) && !host.starts_with('.'));
}

}  // namespace

Result<media::Identity> media::canonical_identity(std::string_view uri) {
  const Error bad{Errc::malformed, "this is no well-formed URI of up to 1024 bytes"};
  if (uri.size() > 1024 || !detail::is_absolute_uri(uri)) return bad;
  const std::string scheme = detail::lower_case(uri.substr(0, uri.find(':')));
  if (scheme == "tel") {
    const auto number = canonical_number(uri.substr(4));
    if (!number) return bad;
    return Identity{Identity::Kind::number, *number};
  }
  if (scheme != "sip" && scheme != "sips")
    return Identity{Identity::Kind::uri, scheme + std::string(uri.substr(scheme.size()))};
  const auto parts = detail::parse_sip_uri(uri);
  const auto user = parts ? canonical_user(parts->user.value_or(""), uri_marks) : std::nullopt;
  if (!parts || !user || !is_uri_host(parts->host) || (parts->user && user->empty())) return bad;
  if (const auto number = canonical_number(parts->user.value_or(""));
      number && names_a_number(*parts, number->size()))
    return Identity{Identity::Kind::number, *number};
  std::string value = parts->secure ? "sips:" : "sip:";
  value.append(*user).append(user->empty() ? "" : "@").append(detail::lower_case(parts->host));
  return Identity{Identity::Kind::uri, std::move(value)};
}

std::string detail::one_spelling(std::string_view host) {
  const auto address = ipv6_reference(host);
  std::array<char, INET6_ADDRSTRLEN> text{};
  if (address && inet_ntop(AF_INET6, address->data(), text.data(), text.size()) != nullptr)
    return std::string("[").append(text.data()).append("]");
  return lower_case(host.substr(0, host.find_last_not_of('.') + 1));
}

std::optional<media::Identity> detail::party_in(std::string_view text) {
  const bool has_brackets = text.find('<') != npos;
  const auto identity =
      media::canonical_identity(has_brackets ? address_uri(text).value_or("") : trim(text));
  if (!identity ||
      (identity->kind == media::Identity::Kind::uri && !parse_sip_uri(identity->value)))
    return std::nullopt;
  return *identity;
}

std::string detail::party_of(const media::Identity& identity) {
  if (identity.kind == media::Identity::Kind::number) return "tel:" + identity.value;
  const auto uri = parse_sip_uri(identity.value);
  if (!uri) return identity.value;
  std::string party = "sip:";
  if (uri->user)
    party.append(canonical_user(*uri->user, sip_marks).value_or(std::string(*uri->user)))
        .push_back('@');
  return party.append(one_spelling(uri->host));
}

}  // namespace sipauth
