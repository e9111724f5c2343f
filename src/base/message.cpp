#include "base/message.hpp"

#include <algorithm>
#include <array>

#include "base/ascii.hpp"
#include "base/number.hpp"
#include "base/quoted.hpp"

namespace sipauth::detail {
namespace {

struct CompactForm {
  std::string_view letter;
  std::string_view name;
};

// RFC 3261 §7.3.3, and RFC 8224 §13.1 for Identity.
constexpr std::array<CompactForm, 11> compact_forms = {{
    {"c", "Content-Type"},
    {"e", "Content-Encoding"},
    {"f", "From"},
    {"i", "Call-ID"},
    {"k", "Supported"},
    {"l", "Content-Length"},
    {"m", "Contact"},
    {"s", "Subject"},
    {"t", "To"},
    {"v", "Via"},
    {"y", "Identity"},
}};

// Room for this many spares most messages the steps by which a vector grows.
constexpr std::size_t usual_header_count = 16;

bool read_start_line(std::string_view line, Message& message) {
  std::string_view rest = trim(line);
  const std::string_view first = take_word(rest);
  const std::string_view second = take_word(rest);
  if (equals_ignore_case(first, "SIP/2.0")) {
    const int status = second.size() == 3 ? whole_number<int>(second).value_or(0) : 0;
    if (status < 100) return false;
    message.status = status;
    message.reason = rest;
  } else {
    if (!is_token(first) || second.starts_with(':') || !equals_ignore_case(rest, "SIP/2.0")) {
      return false;
    }
    message.method = first;
    message.uri = second;
  }
  return true;
}

// Whether only header parameters follow an address, and no second one.
bool are_parameters(std::string_view text) {
  if (find_unquoted(text, ",<") != npos) return false;
  return text.empty() || text.front() == ';';
}

class MessageReader {
 public:
  MessageReader(std::string_view text, Origin origin)
      : text_(text), rest_(text.substr(0, max_message_head)), origin_(origin) {}

  Result<Message> read() && {
    while (!rest_.empty() && trim(next_line()).empty()) take_until(rest_, '\n');
    if (rest_.empty() && !head_is_cut()) return Error{Errc::malformed, "there is no SIP message"};
    if (read_start_line(next_line(), message_)) take_until(rest_, '\n');

    message_.headers.reserve(usual_header_count);
    while (!rest_.empty() && !message_.head_complete) {
      const bool ends = rest_.find('\n') != npos;
      const std::string_view line = take_until(rest_, '\n');
      if (trim(line).empty() && !continues_header(line)) {
        message_.head_complete = ends;
      } else if (auto added = add_line(line); !added) {
        return added.error();
      }
    }
    if (!message_.head_complete && head_is_cut()) {
      return Error{Errc::too_large, "the headers are larger than 8 MiB", max_message_head};
    }
    if (auto ends = check_line_ends(); !ends) return ends.error();
    if (auto length = read_content_length(); !length) return length.error();
    message_.body = text_.substr(offset_of(rest_), message_.content_length.value_or(npos));
    message_.size = offset_of(rest_) + message_.body.size();
    return std::move(message_);
  }

 private:
  [[nodiscard]] bool head_is_cut() const { return text_.size() > max_message_head; }
  [[nodiscard]] std::string_view next_line() const { return rest_.substr(0, rest_.find('\n')); }
  [[nodiscard]] std::size_t offset_of(std::string_view part) const {
    return static_cast<std::size_t>(part.data() - text_.data());
  }

  // In saved text, a line of blanks is a fold only if another folded line follows.
  [[nodiscard]] bool continues_header(std::string_view line) const {
    if (line.empty() || !is_blank(line.front())) return false;
    return origin_ == Origin::wire ||
           (!message_.headers.empty() && !rest_.empty() && is_blank(rest_.front()));
  }

  [[nodiscard]] Result<void> check_line_ends() const {
    if (origin_ != Origin::wire) return {};
    const std::string_view head = text_.substr(0, offset_of(rest_));
    for (auto at = head.find('\r'); at != npos; at = head.find('\r', at + 1)) {
      if (!head.substr(at).starts_with("\r\n"))
        return error_at(head.substr(at), Errc::malformed, "a CR is not followed by LF");
    }
    return {};
  }

  [[nodiscard]] Error error_at(std::string_view part, Errc code, std::string_view what) const {
    const std::size_t offset = offset_of(part);
    const auto line =
        static_cast<std::size_t>(std::ranges::count(text_.substr(0, offset), '\n')) + 1;
    return {code, "line " + std::to_string(line) + ": " + std::string(what), offset, line};
  }

  Result<void> add_line(std::string_view line) {
    if (is_blank(line.front()) && !message_.headers.empty()) {
      const std::string_view more = trim(line);
      std::string_view& value = message_.headers.back().value;
      if (!more.empty())
        value = {value.empty() ? more.data() : value.data(), more.data() + more.size()};
      return {};
    }
    const std::size_t colon = line.find(':');
    const std::string_view name = trim(line.substr(0, colon));
    if (colon == npos || !is_token(name)) {
      return error_at(line, Errc::malformed, "neither a SIP start line nor a header");
    }
    if (message_.headers.size() == max_message_headers) {
      return error_at(line, Errc::too_large, "more than 4096 headers");
    }
    message_.headers.push_back({name, trim(line.substr(colon + 1))});
    return {};
  }

  Result<void> read_content_length() {
    for (const auto& [name, value] : message_.headers) {
      if (!is_header(name, "Content-Length")) continue;
      const auto length = whole_number<std::size_t>(value);
      if (!length) return error_at(name, Errc::malformed, "Content-Length is not a number");
      if (message_.content_length.value_or(*length) != *length) {
        return error_at(name, Errc::malformed, "two Content-Length headers disagree");
      }
      message_.content_length = length;
    }
    return {};
  }

  std::string_view text_;
  std::string_view rest_;
  Origin origin_;
  Message message_;
};

}  // namespace

bool is_header(std::string_view written, std::string_view full_name) noexcept {
  if (written.size() != 1) return equals_ignore_case(written, full_name);
  return std::ranges::any_of(compact_forms, [&](const CompactForm& form) {
    return equals_ignore_case(written, form.letter) && equals_ignore_case(full_name, form.name);
  });
}

std::optional<std::string_view> Message::find(std::string_view name) const {
  for (const HeaderView& header : headers) {
    if (is_header(header.name, name)) return header.value;
  }
  return std::nullopt;
}

bool starts_message(std::string_view text) {
  text.remove_prefix(std::min(text.find_first_not_of("\r\n"), text.size()));
  Message ignored;
  return read_start_line(take_until(text, '\n'), ignored);
}

Result<Message> parse_message(std::string_view text, Origin origin) {
  return MessageReader(text, origin).read();
}

std::string unfold(std::string_view value) {
  std::string out;
  out.reserve(value.size());
  while (!value.empty()) {
    const std::size_t fold = fold_length(value);
    out.push_back(fold == 0 ? value.front() : ' ');
    value.remove_prefix(std::max<std::size_t>(fold, 1));
  }
  return out;
}

std::string with_crlf(std::string_view text) {
  std::string out;
  for (const char c : text) {
    if (c == '\n' && !out.ends_with('\r')) out.push_back('\r');
    out.push_back(c);
  }
  return out;
}

std::optional<std::string_view> address_uri(std::string_view value) noexcept {
  value = trim(value);
  const bool quoted_name = value.starts_with('"');
  if (quoted_name) {
    std::size_t at = 1;
    while (at < value.size() && value[at] != '"') at += value[at] == '\\' ? 2U : 1U;
    if (at >= value.size()) return std::nullopt;
    value.remove_prefix(at + 1);
  }
  // Without brackets, everything from the first ';' belongs to the header (RFC 3261 §20.10).
  const std::size_t mark = value.find_first_of("<;");
  std::string_view uri = value.substr(0, mark);
  std::string_view parameters = value.substr(uri.size());
  if (mark != npos && value[mark] == '<') {
    const std::size_t close = value.find('>', mark);
    // A display name with these in it could be read as the address.
    if (close == npos || uri.find_first_of("\":") != npos) return std::nullopt;
    uri = value.substr(mark + 1, close - mark - 1);
    parameters = trim(value.substr(close + 1));
  } else if (quoted_name || uri.find(',') != npos) {
    return std::nullopt;
  }
  uri = trim(uri);
  if (uri.find(':') == npos || !are_parameters(parameters)) return std::nullopt;
  return uri;
}

}  // namespace sipauth::detail
