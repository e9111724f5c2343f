#include <algorithm>
#include <optional>
#include <string>
#include <vector>

#include "base/ascii.hpp"
#include "base/message.hpp"
#include "sipauth/media/sdp.hpp"

// RFC 2046 §5.1. The application's own stack reads the body too, so whatever two readers could
// split in different ways is refused: it might hide a second SDP.
namespace sipauth::media {
namespace {

constexpr int deepest_multipart = 4;
constexpr std::size_t most_parts = 64;
constexpr std::size_t longest_boundary = 70;

Error bad_multipart(std::string_view what) {
  return {Errc::malformed, std::string("in the multipart body, ").append(what)};
}

// Takes text off `rest` up to the next semicolon that is not in quotes.
std::string_view take_parameter(std::string_view& rest) {
  std::size_t end = 0;
  for (bool quoted = false; end < rest.size() && (quoted || rest[end] != ';'); ++end) {
    if (rest[end] == '"') quoted = !quoted;
    if (quoted && rest[end] == '\\') ++end;
  }
  const std::string_view parameter = rest.substr(0, end);
  rest.remove_prefix(std::min(rest.size(), end + 1));
  return parameter;
}

Result<std::string_view> boundary_in(std::string_view parameters) {
  std::optional<std::string_view> boundary;
  while (!parameters.empty()) {
    std::string_view value = take_parameter(parameters);
    const std::string name = detail::lower_case(detail::trim(detail::take_until(value, '=')));
    // With a star, it is the other spelling of RFC 2231.
    if (name.starts_with("boundary*") || (name == "boundary" && boundary))
      return bad_multipart("the boundary must be given once, and plainly");
    if (name == "boundary") boundary = detail::trim(value);
  }
  std::string_view text = boundary.value_or("");
  if (text.size() >= 2 && text.starts_with('"') && text.ends_with('"'))
    text = text.substr(1, text.size() - 2);
  if (text.empty() || text.size() > longest_boundary || detail::is_unsafe(text) ||
      text.find_first_of("\"\\") != detail::npos)
    return bad_multipart("Content-Type needs a boundary of 1 to 70 characters");
  return text;
}

// The line end before a delimiter belongs to the delimiter.
std::string_view without_line_end(std::string_view text) {
  if (text.ends_with('\n')) text.remove_suffix(text.ends_with("\r\n") ? 2 : 1);
  return text;
}

Result<std::vector<std::string_view>> split_parts(std::string_view body,
                                                  std::string_view boundary) {
  const std::string delimiter = std::string("--").append(boundary);
  std::vector<std::string_view> parts;
  for (bool in_preamble = true; parts.size() <= most_parts; in_preamble = false) {
    const std::size_t at = body.find(delimiter);
    if (at == detail::npos) return bad_multipart("the closing boundary is missing");
    const std::string_view before = body.substr(0, at);
    body.remove_prefix(at + delimiter.size());
    const bool closes = body.starts_with("--");
    const std::string_view after = detail::take_until(body, '\n').substr(closes ? 2 : 0);
    if (!(before.empty() || before.ends_with('\n')) || !detail::trim(after).empty())
      return bad_multipart("the boundary appears inside a line");
    if (!in_preamble) parts.push_back(without_line_end(before));
    if (!closes) continue;
    if (body.find(delimiter) != detail::npos)
      return bad_multipart("a boundary follows the closing one");
    break;
  }
  return parts;
}

class SdpFinder {
 public:
  // `is_encoded`: the bytes are not the content itself, as under base64.
  Result<void> search(std::string_view content_type, std::string_view body, bool is_encoded,
                      int depth) {
    const std::string unfolded = detail::unfold(content_type);
    std::string_view parameters = unfolded;
    std::string type = detail::lower_case(detail::take_until(parameters, ';'));
    // RFC 3261 §25.1 allows blanks round the slash.
    std::erase_if(type, detail::is_blank);
    const bool is_sdp = type == "application/sdp";
    if (type.find_first_of(",(") != detail::npos)
      return Error{Errc::malformed, "a Content-Type holds more than one type"};
    if (!is_sdp && !type.starts_with("multipart/")) return {};
    if (is_encoded) return bad_multipart("a part that may hold SDP is encoded");
    if (!is_sdp) return search_parts(parameters, body, depth + 1);
    if (found_) return Error{Errc::repeated_parameter, "the body has two application/sdp parts"};
    found_ = body;
    return {};
  }

  [[nodiscard]] Result<std::string_view> result() const {
    if (found_) return *found_;
    return Error{Errc::not_understood, "the body is not application/sdp, and has no such part"};
  }

 private:
  Result<void> search_parts(std::string_view parameters, std::string_view body, int depth) {
    if (depth > deepest_multipart)
      return Error{Errc::too_large, "multipart bodies are nested more than 4 deep"};
    const auto boundary = boundary_in(parameters);
    if (!boundary) return boundary.error();
    const auto parts = split_parts(body, *boundary);
    if (!parts) return parts.error();
    parts_seen_ += parts->size();
    if (parts_seen_ > most_parts) return Error{Errc::too_large, "the body has more than 64 parts"};
    for (const std::string_view part : *parts) {
      if (auto searched = search_part(part, depth); !searched) return searched;
    }
    return {};
  }

  Result<void> search_part(std::string_view part, int depth) {
    // A part without headers is plain text.
    if (part.empty() || part.starts_with('\n') || part.starts_with("\r\n")) return {};
    const auto head = detail::parse_message(part, detail::Origin::wire);
    if (!head) return bad_multipart("a part's headers cannot be read");
    std::optional<std::string_view> type;
    bool is_encoded = false;
    for (const auto& [name, value] : head->headers) {
      if (detail::is_header(name, "Content-Type")) {
        if (type) return bad_multipart("a part has two Content-Type headers");
        type = value;
      } else if (detail::is_header(name, "Content-Transfer-Encoding") ||
                 detail::is_header(name, "Content-Encoding")) {
        const std::string coding = detail::lower_case(value);
        is_encoded = is_encoded || (coding != "binary" && coding != "8bit" && coding != "7bit" &&
                                    coding != "identity");
      }
    }
    // The boundary ends the part, whatever a Content-Length in it says.
    return search(type.value_or(""), part.substr(head->size - head->body.size()), is_encoded,
                  depth);
  }

  std::optional<std::string_view> found_;
  std::size_t parts_seen_ = 0;
};

}  // namespace

Result<std::string_view> sdp_part(std::string_view content_type, std::string_view body) {
  if (detail::trim(content_type).empty() || body.empty()) return body;
  SdpFinder finder;
  if (const auto searched = finder.search(detail::trim(content_type), body, false, 0); !searched)
    return searched.error();
  return finder.result();
}

}  // namespace sipauth::media
