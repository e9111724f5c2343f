#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "trace/log/lines.hpp"

namespace sipauth::trace {

/// A packet in a sniffer's text. It is lost if it holds SIP or TLS and no message is printed of it.
class SniffedPacket {
 public:
  explicit SniffedPacket(const Line& heading);

  /// For each line under the heading.
  void add(const Line& line);
  void add_message(std::string_view message, std::size_t line);

  [[nodiscard]] std::optional<Loss> loss() const;

 private:
  /// Why it is thought to hold something, which says what shows that it was printed.
  enum class Sign { none, tls_port, sip_port, called_sip, printed };

  void add_hex_row(std::string_view row, std::size_t line);

  Sign sign_ = Sign::none;
  Ends ends_;
  std::size_t line_;
  /// The start line, if the heading has it.
  std::string start_line_;
  /// The first bytes of its hex dump.
  std::string bytes_;
  std::size_t first_row_ = 0;
};

}  // namespace sipauth::trace
