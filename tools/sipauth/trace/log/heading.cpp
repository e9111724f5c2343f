#include "trace/log/heading.hpp"

#include <algorithm>
#include <string>

#include "base/ascii.hpp"

namespace sipauth::trace {
namespace {

bool is_port(std::string_view text) {
  return !text.empty() && text.size() <= 5 && std::ranges::all_of(text, detail::is_digit);
}

// The endpoint in a word such as "UDP:A:", "udp/[A]:5060" or "[UDP://A]", or nothing.
std::string endpoint_in(std::string_view word) {
  constexpr std::size_t longest = 256;
  word = word.substr(0, word.find_last_not_of(":,.])") + 1);
  word.remove_prefix(word.rfind('/') + 1);
  for (const std::string_view transport : {"udp:", "tcp:", "tls:", "ws:", "wss:"}) {
    if (detail::equals_ignore_case(word.substr(0, transport.size()), transport))
      word.remove_prefix(transport.size());
  }
  const std::size_t colon = word.rfind(':');
  if (colon == detail::npos || word.size() > longest || !is_port(word.substr(colon + 1))) return "";
  std::string host(word.substr(0, colon));
  if (host.find(':') == detail::npos)
    std::erase_if(host, [](char c) { return c == '[' || c == ']'; });
  return host.append(word.substr(colon));
}

// tcpdump puts a dot in front of the port, and without -n it has names for 5060 and 5061.
std::string dotted_endpoint_in(std::string_view word) {
  if (word.ends_with(':')) word.remove_suffix(1);
  const std::size_t dot = word.rfind('.');
  if (dot == detail::npos) return "";
  const std::string_view host = word.substr(0, dot);
  const std::string_view port = word.substr(dot + 1);
  const bool is_ipv6 = host.find(':') != detail::npos;
  return endpoint_in(std::string(is_ipv6 ? "[" : "")
                         .append(host)
                         .append(is_ipv6 ? "]:" : ":")
                         .append(port == "sip"       ? "5060"
                                 : port == "sip-tls" ? "5061"
                                                     : port));
}

Ends ends_round(std::string_view line, std::string_view arrow,
                std::string (*read)(std::string_view)) {
  const std::size_t at = line.rfind(arrow);
  if (at == detail::npos) return {};
  const std::string_view before = line.substr(0, at);
  std::string_view behind = line.substr(at + arrow.size());
  return {read(before.substr(before.rfind(' ') + 1)), read(detail::take_word(behind))};
}

// A transport may stand in between, as in "from UDP 192.0.2.1:5060".
std::string endpoint_after(std::string_view line, std::string_view word) {
  const std::size_t at = line.rfind(word);
  if (at == detail::npos) return "";
  line.remove_prefix(at + word.size());
  const std::string first = endpoint_in(detail::take_word(line));
  return first.empty() ? endpoint_in(detail::take_word(line)) : first;
}

}  // namespace

Ends ends_in(std::string_view heading) {
  Ends ends = ends_round(heading, " -> ", endpoint_in);
  if (ends.source.empty()) ends = ends_round(heading, " > ", dotted_endpoint_in);
  if (!ends.source.empty()) return ends;
  return {endpoint_after(heading, " from "), endpoint_after(heading, " to ")};
}

bool is_tcpdump_heading(std::string_view line) {
  const Ends ends = ends_round(line, " > ", dotted_endpoint_in);
  return !ends.source.empty() && !ends.destination.empty();
}

bool is_tshark_summary(std::string_view line) {
  const std::size_t at = std::min(line.find(" Request: "), line.find(" Status: "));
  if (at == detail::npos) return false;
  // In front stand the protocol and the length.
  line = line.substr(0, at);
  if (!is_port(line.substr(line.rfind(' ') + 1))) return false;
  line = detail::trim(line.substr(0, line.rfind(' ')));
  const std::string_view protocol = line.substr(line.rfind(' ') + 1);
  return protocol == "SIP" || protocol.starts_with("SIP/");
}

bool heads_tls_data(std::string_view line) {
  const bool has_data = line.starts_with("T ") ? line.find("[AP]") != detail::npos
                                               : line.find("Flags [P.]") != detail::npos;
  if (!has_data) return false;
  const Ends ends = ends_in(line);
  return ends.source.ends_with(":5061") || ends.destination.ends_with(":5061");
}

}  // namespace sipauth::trace
