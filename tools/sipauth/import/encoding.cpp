#include "import/encoding.hpp"

#include <iconv.h>
#include <utf8proc.h>

#include <algorithm>
#include <cerrno>
#include <cstdint>
#include <vector>

#include "base/owned.hpp"
#include "base/text.hpp"
#include "cli/command.hpp"

namespace sipauth::tool {
namespace {

detail::WipedText convert_from(const std::string& encoding, std::string_view bytes) {
  iconv_t opened = iconv_open("UTF-8", encoding.c_str());
  if (reinterpret_cast<std::intptr_t>(opened) == -1)
    throw Trouble("the encoding '" + encoding + "' is not known; `iconv -l` lists those that are");
  const detail::Owned<void, iconv_close> converter(opened);
  detail::WipedText text;
  std::vector<char, detail::WipingAllocator<char>> piece(65536);
  // iconv does not write to its input.
  char* in = const_cast<char*>(bytes.data());
  for (std::size_t left = bytes.size(); left != 0;) {
    char* out = piece.data();
    std::size_t room = piece.size();
    const bool failed = iconv(opened, &in, &left, &out, &room) == SIZE_MAX && errno != E2BIG;
    text.append({piece.data(), piece.size() - room});
    if (failed) {
      throw Trouble("line " + std::to_string(std::ranges::count(text.view(), '\n') + 1) +
                    " is not in " + encoding);
    }
  }
  return text;
}

}  // namespace

detail::WipedText to_utf8(std::string_view bytes, const std::optional<std::string>& encoding) {
  using namespace std::string_view_literals;
  if (bytes.starts_with("\xff\xfe\0\0"sv) || bytes.starts_with("\0\0\xfe\xff"sv))
    return convert_from("UTF-32", bytes);
  std::string_view unmarked = bytes;
  const detail::Encoding shown = detail::take_encoding(unmarked);
  if (encoding && shown == detail::Encoding::bytes && unmarked.size() == bytes.size())
    return convert_from(*encoding, bytes);
  return must(detail::decode_text(unmarked, shown));
}

Result<detail::WipedText> to_nfc(std::string_view text) {
  if (std::ranges::all_of(text, [](unsigned char c) { return c < 0x80; }))
    return detail::WipedText(text);
  // Sorting a letter's accents takes time in the square of their number.
  constexpr std::size_t longest = 1024;
  if (text.size() > longest)
    return Error{Errc::too_large, "is not ASCII, and is longer than 1024 bytes"};

  // utf8proc_NFC would leave a password in memory that it frees. No character decomposes into more
  // than four, and the result ends in NUL.
  std::vector<utf8proc_int32_t, detail::WipingAllocator<utf8proc_int32_t>> points(4 * text.size() +
                                                                                  1);
  constexpr auto nfc = static_cast<utf8proc_option_t>(UTF8PROC_STABLE | UTF8PROC_COMPOSE);
  const utf8proc_ssize_t count =
      utf8proc_decompose(reinterpret_cast<const utf8proc_uint8_t*>(text.data()), std::ssize(text),
                         points.data(), std::ssize(points), nfc);
  const utf8proc_ssize_t size =
      count >= 0 && count < std::ssize(points) ? utf8proc_reencode(points.data(), count, nfc) : -1;
  if (size < 0) return Error{Errc::malformed, "cannot be normalised"};
  return detail::WipedText(
      {reinterpret_cast<const char*>(points.data()), static_cast<std::size_t>(size)});
}

}  // namespace sipauth::tool
