#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "sipauth/header.hpp"
#include "sipauth/result.hpp"

// Splits a SIP message into its parts (RFC 3261 §7), for callers that have no SIP stack at hand.
namespace sipauth::detail {

/// Limits on what comes before the body.
inline constexpr std::size_t max_message_head = std::size_t{8} << 20U;
inline constexpr std::size_t max_message_headers = 4096;

/// Every view points into the text that was parsed.
struct Message {
  /// Empty unless a request.
  std::string_view method{};
  std::string_view uri{};
  /// 0 unless a response.
  int status = 0;
  std::string_view reason{};
  /// Names as written. Values are trimmed, and still folded.
  std::vector<HeaderView> headers{};
  /// Whether the blank line after the headers was there.
  bool head_complete = false;
  std::optional<std::size_t> content_length{};
  /// At most Content-Length bytes; without that header, all that follows.
  std::string_view body{};
  /// The bytes used, up to the end of the body.
  std::size_t size = 0;

  [[nodiscard]] bool body_cut_off() const { return body.size() < content_length.value_or(0); }

  /// The first value under this full name or its compact form.
  [[nodiscard]] std::optional<std::string_view> find(std::string_view name) const;
};

/// Whether a header name as written means `full_name`, in any case or in compact form.
bool is_header(std::string_view written, std::string_view full_name) noexcept;

/// Whether the first line that is not empty is a request line or a status line.
bool starts_message(std::string_view text);

/// Where the text of a message comes from.
enum class Origin {
  /// Another parser will read it too, so both must see the same headers: a line of blanks is a
  /// fold, and a CR that ends no line is refused.
  wire,
  /// An editor or a terminal may have added blanks to the empty line.
  saved,
};

/// Takes CRLF or LF line ends, blank lines in front, and header lines without a start line.
Result<Message> parse_message(std::string_view text, Origin origin);

/// The value with each line fold as one space (RFC 3261 §7.3.1).
std::string unfold(std::string_view value);

/// The text with every bare LF as CRLF.
std::string with_crlf(std::string_view text);

/// The URI of a From, To or Contact value, without display name, brackets or header parameters.
/// None if the value holds two.
std::optional<std::string_view> address_uri(std::string_view value) noexcept;

}  // namespace sipauth::detail
