#include "registrar/contacts.hpp"

#include <algorithm>

#include "base/ascii.hpp"
#include "base/number.hpp"
#include "base/quoted.hpp"

// The contacts are taken from the request's own text. Sofia-SIP has checked their syntax, but it
// unescapes a URI, and sip:+1@h is not sip:%2B1@h (RFC 3261 §19.1.4).
namespace sipauth::tool {
namespace {

// RFC 3261 §10.2: a malformed value counts as 3600.
std::chrono::seconds lifetime_of(std::string_view text) {
  const std::uint32_t seconds = detail::whole_number<std::uint32_t>(text).value_or(3600);
  return std::min(std::chrono::seconds(seconds), Bindings::longest);
}

// Takes the text up to a separator that is neither in quotes nor in angle brackets.
std::string_view take_item(std::string_view& rest, char separator) {
  const std::string marks = {separator, '<'};
  std::size_t end = detail::find_unquoted(rest, marks);
  while (end != detail::npos && rest[end] == '<') {
    const std::size_t close = std::min(rest.find('>', end), rest.size());
    end = detail::find_unquoted(rest.substr(close), marks);
    if (end != detail::npos) end += close;
  }
  const std::string_view item = rest.substr(0, end);
  rest.remove_prefix(std::min(item.size() + 1, rest.size()));
  return detail::trim(item);
}

std::vector<std::string> contact_values(const detail::Message& request) {
  std::vector<std::string> values;
  for (const HeaderView& header : request.headers) {
    if (!detail::is_header(header.name, "Contact")) continue;
    const std::string list = detail::unfold(header.value);
    for (std::string_view rest = list; !rest.empty();) {
      if (const auto value = take_item(rest, ','); !value.empty()) values.emplace_back(value);
    }
  }
  return values;
}

std::optional<Bindings::Contact> contact_of(std::string_view value, std::chrono::seconds usual) {
  const auto uri = detail::address_uri(value);
  if (!uri || detail::is_unsafe(value)) return std::nullopt;
  Bindings::Contact contact{std::string(*uri), "", usual};
  take_item(value, ';');
  while (!value.empty()) {
    const std::string_view parameter = take_item(value, ';');
    std::string_view rest = parameter;
    if (detail::equals_ignore_case(detail::trim(detail::take_until(rest, '=')), "expires")) {
      contact.expires = lifetime_of(detail::trim(rest));
    } else if (!parameter.empty()) {
      contact.parameters.append(";").append(parameter);
    }
  }
  return contact;
}

}  // namespace

std::optional<Bindings::Update> update_of(const detail::Message& request, const RequestHead& head) {
  Bindings::Update update{.call_id = head.sip().sip_call_id->i_id,
                          .cseq = head.sip().sip_cseq->cs_seq};
  const auto expires = request.find("Expires");
  const auto usual = expires ? lifetime_of(*expires) : Bindings::longest;
  const std::vector<std::string> values = contact_values(request);
  if (values.size() > Bindings::most) return std::nullopt;
  if (values.size() == 1 && values.front() == "*") {
    update.remove_all = true;
    return usual.count() == 0 ? std::optional(update) : std::nullopt;
  }
  for (const std::string& value : values) {
    auto contact = contact_of(value, usual);
    if (!contact) return std::nullopt;
    update.contacts.push_back(std::move(*contact));
  }
  return update;
}

}  // namespace sipauth::tool
