#include "registrar/request_head.hpp"

#include <sodium/crypto_generichash.h>
#include <sofia-sip/msg_header.h>
#include <sofia-sip/sip_header.h>
#include <sofia-sip/sip_status.h>
#include <sofia-sip/sip_util.h>
#include <sofia-sip/su_log.h>

#include <algorithm>
#include <array>
#include <cstdlib>
#include <cstring>

#include "base/ascii.hpp"
#include "base/message.hpp"
#include "cli/output.hpp"
#include "sipauth/digest.hpp"

namespace sipauth::tool {
namespace {

bool is_acted_on(std::string_view line) {
  constexpr std::array<std::string_view, 7> names = {"Via",  "From",    "To",     "Call-ID",
                                                     "CSeq", "Contact", "Require"};
  const std::string_view name = detail::trim(line.substr(0, line.find(':')));
  return std::ranges::any_of(names,
                             [&](std::string_view full) { return detail::is_header(name, full); });
}

// As for Sofia-SIP, a CR alone ends a line too, so that none can hide in another.
std::string_view take_sofia_line(std::string_view& rest) {
  const std::string_view line(rest.begin(), std::ranges::find_if(rest, detail::is_line_break));
  rest.remove_prefix(line.size());
  rest.remove_prefix(rest.starts_with("\r\n") ? 2 : std::min<std::size_t>(rest.size(), 1));
  return line;
}

std::string lines_acted_on(std::string_view message) {
  message.remove_prefix(std::min(message.find_first_not_of("\r\n"), message.size()));
  std::string head = std::string(take_sofia_line(message)).append("\r\n");
  bool is_kept = false;
  for (auto line = take_sofia_line(message); !line.empty(); line = take_sofia_line(message)) {
    if (!detail::is_blank(line.front())) is_kept = is_acted_on(line);
    if (is_kept) head.append(line).append("\r\n");
  }
  return head;
}

// A stateless server must give a repeated request the same tag (RFC 3261 §8.2.7).
std::string to_tag_for(std::string_view message) {
  std::array<std::uint8_t, 16> hash{};
  crypto_generichash(hash.data(), hash.size(),
                     reinterpret_cast<const std::uint8_t*>(message.data()), message.size(), nullptr,
                     0);
  return std::string(Digest(std::span<const std::uint8_t, 16>(hash)).hex().substr(0, 16));
}

// sip_header_as_string would cut a long value short.
void append_header(std::string& out, std::string_view name, const msg_common_t* common) {
  const auto* header = reinterpret_cast<const msg_header_t*>(common);
  std::string value(256, '\0');
  while (true) {
    const issize_t size =
        msg_header_field_e(value.data(), static_cast<isize_t>(value.size()), header, 0);
    if (size < 0) return;
    if (static_cast<std::size_t>(size) + 2 < value.size()) {
      value.resize(static_cast<std::size_t>(size));
      break;
    }
    value.resize(2 * static_cast<std::size_t>(size) + 4);
  }
  out.append(name).append(": ").append(detail::unfold(value)).append("\r\n");
}

// Sofia-SIP would write sip:%2B1@h as sip:+1@h, which is another URI (RFC 3261 §19.1.4).
std::string value_as_received(const msg_common_t* header) {
  std::string_view line(static_cast<const char*>(header->h_data), header->h_len);
  detail::take_until(line, ':');
  line = line.substr(0, line.find_last_not_of(" \t\r\n") + 1);
  std::string value(detail::trim(detail::unfold(line)));
  std::erase(value, '\0');
  return value;
}

}  // namespace

void silence_sofia() {
  su_log_redirect(
      su_log_default, [](void*, const char*, va_list) {}, nullptr);
}

Result<RequestHead> RequestHead::parse(std::string_view message, const SocketAddress& source) {
  std::string text = lines_acted_on(message);
  const auto items =
      std::ranges::count_if(text, [](char c) { return c == '\n' || c == ',' || c == ';'; });
  if (static_cast<std::size_t>(items) > most_items) {
    return Error{Errc::too_large,
                 "its Via, Contact and other basic headers have more than 512 items"};
  }
  text.append("Content-Length: 0\r\n\r\n");
  RequestHead head(OwnedMessage(
      msg_make(sip_default_mclass(), MSG_DO_EXTRACT_COPY, text.data(), std::ssize(text))));
  sip_t* sip = head.message_ ? sip_object(head.message_.get()) : nullptr;
  if (sip == nullptr || sip->sip_request == nullptr || sip->sip_via == nullptr ||
      sip->sip_from == nullptr || sip->sip_to == nullptr || sip->sip_call_id == nullptr ||
      sip->sip_cseq == nullptr) {
    return Error{Errc::malformed, "it is no SIP request"};
  }
  head.note_source(source);
  if (sip->sip_to->a_tag == nullptr) head.added_to_tag_ = ";tag=" + to_tag_for(message);
  return head;
}

// RFC 3261 §18.2.1 and §18.2.2, and RFC 3581 §4.
void RequestHead::note_source(const SocketAddress& source) {
  sip_via_t* via = sip_object(message_.get())->sip_via;
  su_home_t* home = msg_home(message_.get());
  const auto set = [&](const std::string& parameter) {
    msg_header_replace_param(home, via->v_common, su_strdup(home, parameter.c_str()));
  };
  const bool wants_rport = via->v_rport != nullptr;
  const std::string host = source.host();
  msg_header_remove_param(via->v_common, "maddr");
  if (wants_rport) set("rport=" + std::to_string(source.port()));
  if (wants_rport || via->v_received != nullptr || !detail::equals_ignore_case(host, via->v_host))
    set("received=" + (host.starts_with('[') ? host.substr(1, host.size() - 2) : host));

  constexpr unsigned long sip_port = 5060;
  const unsigned long named =
      via->v_port != nullptr ? std::strtoul(via->v_port, nullptr, 10) : sip_port;
  reply_port_ = wants_rport || named == 0 || named > UINT16_MAX ? source.port()
                                                                : static_cast<unsigned>(named);
}

const sip_t& RequestHead::sip() const { return *sip_object(message_.get()); }

int RequestHead::fault_status() const {
  const sip_t& head = sip();
  if (head.sip_error != nullptr || sip_sanity_check(&head) < 0) return 400;
  return detail::equals_ignore_case(head.sip_request->rq_version, "SIP/2.0") ? 0 : 505;
}

// RFC 3261 §8.2.6.2.
std::string RequestHead::reply(int status, const Headers& headers) const {
  const sip_t& head = sip();
  std::string text = "SIP/2.0 " + std::to_string(status) + ' ' + sip_status_phrase(status) + "\r\n";
  for (const sip_via_t* via = head.sip_via; via != nullptr; via = via->v_next)
    append_header(text, "Via", via->v_common);
  text.append("From: ").append(value_as_received(head.sip_from->a_common)).append("\r\n");
  text.append("To: ").append(value_as_received(head.sip_to->a_common));
  text.append(added_to_tag_).append("\r\n");
  append_header(text, "Call-ID", head.sip_call_id->i_common);
  append_header(text, "CSeq", head.sip_cseq->cs_common);
  return text.append(lines_of(headers)).append("Content-Length: 0\r\n\r\n");
}

}  // namespace sipauth::tool
