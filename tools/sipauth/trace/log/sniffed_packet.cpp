#include "trace/log/sniffed_packet.hpp"

#include <algorithm>
#include <charconv>

#include "base/ascii.hpp"
#include "base/hex.hpp"
#include "trace/log/heading.hpp"
#include "trace/log/layout.hpp"

namespace sipauth::trace {
namespace {

// Whether tcpdump gives it more bytes than a keep-alive or STUN has. With -q, TCP's follow "tcp".
bool has_room_for_message(std::string_view heading) {
  constexpr std::size_t shortest = 128;
  heading = detail::trim(heading);
  const std::string_view last = heading.substr(heading.rfind(' ') + 1);
  std::size_t length = 0;
  std::from_chars(last.data(), last.data() + last.size(), length);
  return length >= shortest;
}

}  // namespace

SniffedPacket::SniffedPacket(const Line& heading)
    : ends_(ends_in(heading.text)), line_(heading.number) {
  const std::string_view text = heading.text;
  if (const std::size_t start = find_start_line(text); start != detail::npos)
    start_line_ = detail::trim(text.substr(start));
  if (heads_tls_data(text)) {
    sign_ = Sign::tls_port;
  } else if (!start_line_.empty() || is_tshark_summary(text)) {
    sign_ = Sign::called_sip;
  } else if ((ends_.source.ends_with(":5060") || ends_.destination.ends_with(":5060")) &&
             has_room_for_message(text)) {
    sign_ = Sign::sip_port;
  }
}

void SniffedPacket::add_hex_row(std::string_view row, std::size_t line) {
  constexpr std::size_t most_kept = 4096;
  constexpr std::size_t bytes_in_a_row = 16;
  if (first_row_ == 0) first_row_ = line;
  row = detail::trim(row);
  std::string_view word = detail::take_word(row);
  // The offset.
  if (word.size() > 2) word = detail::take_word(row);
  const std::size_t end = std::min(bytes_.size() + bytes_in_a_row, most_kept);
  for (; (word.size() == 2 || word.size() == 4) && detail::is_hex(word) && bytes_.size() < end;
       word = detail::take_word(row)) {
    for (; !word.empty(); word.remove_prefix(2))
      bytes_.push_back(
          static_cast<char>(detail::hex_value(word[0]) * 16 + detail::hex_value(word[1])));
  }
}

void SniffedPacket::add(const Line& line) {
  const std::string_view text = line.text;
  if (is_hex_dump(text)) return add_hex_row(text, line.number);
  // It may be the rest of a body. The last row of a hex dump may be too short to pass for one.
  if (sign_ == Sign::sip_port && bytes_.empty() && !detail::trim(text).empty() &&
      find_start_line(text) == detail::npos)
    sign_ = Sign::none;
}

// One that starts behind the hex dump, or with another line, is of a log that was appended.
void SniffedPacket::add_message(std::string_view message, std::size_t line) {
  if (message.starts_with(start_line_) && (line <= first_row_ || first_row_ == 0))
    sign_ = Sign::printed;
}

std::optional<Loss> SniffedPacket::loss() const {
  const Place place{Place::Unit::line, line_};
  if (sign_ == Sign::tls_port) return Loss{Skip::tls, {}, ends_, place};
  if (sign_ == Sign::printed || (sign_ == Sign::none && !shows_sip(bytes_))) return std::nullopt;
  return Loss{Skip::not_printed, bytes_, ends_, place};
}

}  // namespace sipauth::trace
