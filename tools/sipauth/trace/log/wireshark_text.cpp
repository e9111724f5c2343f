#include "trace/log/wireshark_text.hpp"

#include <algorithm>
#include <array>

#include "base/ascii.hpp"
#include "trace/log/layout.hpp"

namespace sipauth::trace {
namespace {

struct Field {
  std::string_view label;
  std::string_view parameter;
};

constexpr auto digest_fields = std::to_array<Field>({
    {"Username: ", "username"},
    {"Realm: ", "realm"},
    {"Nonce Value: ", "nonce"},
    {"Authentication URI: ", "uri"},
    {"Digest Authentication Response: ", "response"},
    {"Algorithm: ", "algorithm"},
    {"CNonce Value: ", "cnonce"},
    {"Opaque Value: ", "opaque"},
    {"QOP: ", "qop"},
    {"Nonce Count: ", "nc"},
    {"Stale Flag: ", "stale"},
});

// The value in "Protocol, Name: value, Other: value".
std::string value_named(std::string_view label, std::string_view name) {
  constexpr std::size_t longest = 64;
  const std::size_t at = label.find(name);
  if (at == detail::npos) return "";
  label = label.substr(at + name.size(), longest);
  return std::string(label.substr(0, label.find_first_of(", ")));
}

std::string joined(const std::string& host, const std::string& port) {
  const bool is_ipv6 = host.find(':') != detail::npos;
  return std::string(is_ipv6 ? "[" : "").append(host).append(is_ipv6 ? "]:" : ":").append(port);
}

// Takes off the mark of a line that was cut, which stands before or behind the name.
bool take_cut_mark(std::string& label) {
  for (const std::string_view mark : {"[truncated]", "[\u2026]"}) {
    const std::size_t at = label.find(mark);
    if (at >= label.find(':')) continue;
    label = std::string(detail::trim(label.erase(at, mark.size())));
    return true;
  }
  return false;
}

// Those that may tell why a request failed, and that no label of the tree looks like.
bool is_further_header(std::string_view label) {
  const std::string lower = detail::lower_case(label.substr(0, label.find(' ')));
  const auto starts = [&](std::string_view name) { return lower.starts_with(name); };
  return looks_like_header(label) &&
         std::ranges::any_of(std::array{"reason:", "expires:", "min-expires:", "retry-after:",
                                        "error-info:", "x-", "p-", "ms-"},
                             starts);
}

}  // namespace

void WiresharkText::add(const Line& line) {
  std::string_view label = line.text;
  label = detail::trim(label.substr(std::min(label.find_first_not_of(" \t>"), label.size())));
  // Older versions show each line's end.
  if (label.ends_with("\\r\\n")) label.remove_suffix(4);
  number_ = line.number;
  if (label.starts_with("Request-Line: ") || label.starts_with("Status-Line: ")) {
    finish();
    in_message_ = true;
    const std::string heading = joined(hosts_.source, ports_.source)
                                    .append(" -> ")
                                    .append(joined(hosts_.destination, ports_.destination));
    if (!hosts_.source.empty()) on_line_({heading, "\n", number_});
    return on_line_({label.substr(label.find(' ') + 1), "\n", number_});
  }
  if (label.empty() || label == "Message Body" || label.starts_with("Frame ")) finish();
  if (in_message_) return add_to_message(label);
  note_ends(label);
  on_line_(line);
}

void WiresharkText::note_ends(std::string_view label) {
  if (label.starts_with("Internet Protocol"))
    hosts_ = {value_named(label, "Src: "), value_named(label, "Dst: ")};
  if (label.starts_with("User Datagram") || label.starts_with("Transmission Control"))
    ports_ = {value_named(label, "Src Port: "), value_named(label, "Dst Port: ")};
}

void WiresharkText::add_to_message(std::string_view label) {
  std::string text(label);
  const bool was_cut = take_cut_mark(text);
  if (const std::string_view name = known_header(text); !name.empty() || is_further_header(text)) {
    flush_header();
    const bool was_folded = text.find("\\n") != detail::npos;
    rebuilding_ = (was_cut || was_folded) && name.find("Auth") != detail::npos &&
                  text.find(": Digest") != detail::npos;
    user_is_hashed_ = text.find("userhash=true") != detail::npos;
    header_ = rebuilding_ ? std::string(name).append(": Digest") : text;
    return;
  }
  const auto* field = std::ranges::find_if(
      digest_fields, [&](const Field& known) { return text.starts_with(known.label); });
  if (!rebuilding_ || field == digest_fields.end() || header_.size() > max_message) return;
  header_.append(header_.ends_with(": Digest") ? " " : ", ").append(field->parameter).append("=");
  header_.append(text, field->label.size()).append(was_cut ? "...\"" : "");
}

void WiresharkText::flush_header() {
  if (rebuilding_ && user_is_hashed_) header_.append(", userhash=true");
  // Without the list, an ellipsis says that it is not the peer who cut the header.
  if (rebuilding_ && header_.ends_with(": Digest")) header_.append(" ...");
  if (!header_.empty()) on_line_({header_, "\n", number_});
  header_.clear();
  rebuilding_ = false;
}

void WiresharkText::finish() {
  if (!std::exchange(in_message_, false)) return;
  flush_header();
  on_line_({"", "\n", number_});
  // The tree does not have the bytes of the body.
  on_line_({left_out_mark, "\n", number_});
}

}  // namespace sipauth::trace
