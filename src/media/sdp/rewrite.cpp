#include "base/ascii.hpp"
#include "media/sdp/transport.hpp"

namespace sipauth::detail {
namespace {

std::string text_of_lines(const ConnectionLines& lines) {
  std::string text = std::string("a=setup:").append(name(lines.setup)).append("\r\n");
  if (lines.connection)
    text.append(*lines.connection == media::Connection::existing ? "a=connection:existing\r\n"
                                                                 : "a=connection:new\r\n");
  if (!lines.tls_id.empty()) text.append("a=tls-id:").append(lines.tls_id).append("\r\n");
  return text;
}

}  // namespace

std::string with_connection_lines(std::string_view body,
                                  std::span<const std::optional<ConnectionLines>> streams) {
  std::string text;
  // Attributes come last in a section (RFC 4566 §5), so ours wait for its end.
  std::string ours;
  for (std::size_t next_stream = 0; !body.empty();) {
    std::string_view line = take_until(body, '\n');
    if (trim(line).empty()) continue;
    if (line.ends_with('\r')) line.remove_suffix(1);
    std::string_view rest = line;
    const std::string type = lower_case(trim(take_until(rest, '=')));
    const std::string attribute = lower_case(trim(take_until(rest, ':')));
    if (type == "m") {
      const auto& lines = streams[next_stream++];
      text.append(ours);
      ours = lines ? text_of_lines(*lines) : "";
    }
    const bool is_replaced =
        type == "a" && !ours.empty() &&
        (attribute == "setup" || attribute == "tls-id" || attribute == "connection");
    if (!is_replaced) text.append(line).append("\r\n");
  }
  return text.append(ours);
}

}  // namespace sipauth::detail
