#include "trace/log/lines.hpp"

#include <algorithm>
#include <utility>

#include "base/ascii.hpp"
#include "base/text.hpp"

namespace sipauth::trace {
namespace {

class LineSplitter {
 public:
  explicit LineSplitter(const OnLine& on_line) : on_line_(on_line) {}

  void add(std::string_view text) {
    while (!text.empty()) {
      if (after_cr_) {
        const bool is_crlf = text.starts_with('\n');
        emit(is_crlf ? "\r\n" : "\r");
        text.remove_prefix(is_crlf ? 1 : 0);
      }
      const auto length = static_cast<std::size_t>(
          std::ranges::find_if(text, detail::is_line_break) - text.begin());
      too_long_ = too_long_ || length > max_message - line_.size();
      line_.append(text.substr(0, std::min(length, max_message - line_.size())));
      if (length == text.size()) return;
      after_cr_ = text[length] == '\r';
      if (!after_cr_) emit("\n");
      text.remove_prefix(length + 1);
    }
  }

  void finish() {
    if (after_cr_ || !line_.empty()) emit(after_cr_ ? "\r" : "");
  }

 private:
  void emit(std::string_view end) {
    on_line_({line_, end, ++number_, std::exchange(too_long_, false)});
    line_.clear();
    after_cr_ = false;
  }

  const OnLine& on_line_;
  std::string line_;
  bool after_cr_ = false;
  bool too_long_ = false;
  std::size_t number_ = 0;
};

// How many bytes of UTF-16 make whole characters.
std::size_t whole_characters(std::string_view bytes, detail::Encoding encoding) {
  const std::size_t size = bytes.size() / 2 * 2;
  if (size == 0) return 0;
  const char high = bytes[size - (encoding == detail::Encoding::utf16_big ? 2 : 1)];
  return (static_cast<unsigned char>(high) & 0xfcU) == 0xd8 ? size - 2 : size;
}

}  // namespace

void split_lines(std::string_view text, std::size_t number, const OnLine& on_line) {
  do {
    const std::string_view line = text.substr(0, text.find_first_of("\r\n"));
    text.remove_prefix(line.size());
    const std::string_view end = text.substr(0, text.starts_with("\r\n") ? 2 : 1);
    text.remove_prefix(end.size());
    on_line({line, end.empty() ? "\n" : end, number});
  } while (!text.empty());
}

Result<void> for_each_line(const Input& input, const OnLine& on_line) {
  LineSplitter lines(on_line);
  std::string chunk(65536, 0);
  std::string pending;
  std::optional<detail::Encoding> encoding;
  for (bool ended = false; !ended;) {
    const std::size_t count = input(chunk);
    ended = count == 0;
    pending.append(chunk, 0, count);
    if (!encoding && pending.size() < 4 && !ended) continue;
    std::string_view bytes = pending;
    if (!encoding) encoding = detail::take_encoding(bytes);
    if (encoding == detail::Encoding::bytes) {
      lines.add(bytes);
      pending.clear();
      continue;
    }
    const std::size_t size = whole_characters(bytes, *encoding);
    const auto text = detail::decode_text(bytes.substr(0, size), *encoding);
    if (!text) return text.error();
    lines.add(text->view());
    pending = std::string(bytes.substr(size));
  }
  lines.finish();
  return {};
}

}  // namespace sipauth::trace
