#include "explain/ids.hpp"

#include <charconv>

#include "base/ascii.hpp"
#include "base/uri.hpp"

namespace sipauth::explain {
namespace {

std::string_view branch_of(std::string_view via) {
  return parameter_of(via, "branch").value_or("");
}

std::string_view tag_of(const detail::Message& message, std::string_view header) {
  const std::string_view address = message.find(header).value_or("");
  return parameter_of(address.substr(address.rfind('>') + 1), "tag").value_or("");
}

std::string without_password(std::string_view text) {
  const auto uri = detail::parse_sip_uri(text);
  if (!uri || !uri->password) return std::string(text);
  return std::string(text.data(), uri->password->data() - 1).append(text.substr(text.find('@')));
}

}  // namespace

std::optional<std::string_view> parameter_of(std::string_view value, std::string_view name) {
  for (detail::take_until(value, ';'); !value.empty();) {
    std::string_view parameter = detail::take_until(value, ';');
    if (detail::equals_ignore_case(detail::trim(detail::take_until(parameter, '=')), name))
      return detail::trim(parameter);
  }
  return std::nullopt;
}

std::string_view host_of(std::string_view endpoint) {
  return endpoint.substr(0,
                         endpoint.starts_with('[') ? endpoint.find(']') + 1 : endpoint.rfind(':'));
}

Ids::Ids(const detail::Message& message)
    : call_id(message.find("Call-ID").value_or("")),
      from(detail::address_uri(message.find("From").value_or("")).value_or("")),
      from_tag(tag_of(message, "From")),
      to_tag(tag_of(message, "To")) {
  std::string_view rest = message.find("CSeq").value_or("");
  cseq = detail::take_word(rest);
  method = message.method.empty() ? detail::take_word(rest) : message.method;

  // A proxy's trace has each request twice. The count of Vias tells the hops apart, where
  // addresses would not do: behind NAT, a client's Via changes from one try to the next.
  std::string_view bottom;
  for (const HeaderView& header : message.headers) {
    for (rest = detail::is_header(header.name, "Via") ? header.value : ""; !rest.empty(); ++hops) {
      bottom = detail::take_until(rest, ',');
      if (hops == 0) top_via = detail::trim(bottom);
    }
  }
  sent_by = top_via.substr(0, top_via.find(';'));
  detail::take_word(sent_by);

  sender = trace::key_of({method, from});
  thread = sender + trace::key_of({call_id});
  numbered = thread + trace::key_of({cseq, std::to_string(hops)});
  transaction = numbered + trace::key_of({branch_of(top_via)});
  request = trace::key_of({call_id, cseq, method, branch_of(bottom)});
  call = trace::key_of({"call", method, call_id});
}

std::size_t Ids::cseq_number() const {
  std::size_t number = 0;
  std::from_chars(cseq.data(), cseq.data() + cseq.size(), number);
  return number;
}

std::optional<std::string_view> Ids::via_parameter(std::string_view name) const {
  return parameter_of(top_via, name);
}

Login Ids::new_login() const {
  return {.method = clipped(method),
          .call_id = clipped(call_id),
          .from = clipped(without_password(from)),
          .source = clipped(sent_by)};
}

}  // namespace sipauth::explain
