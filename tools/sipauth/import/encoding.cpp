#include "import/encoding.hpp"

#include <iconv.h>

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

}  // namespace sipauth::tool
