#pragma once

#include <sofia-sip/msg_header.h>

#include <algorithm>
#include <new>
#include <string>

// Between Sofia's parsed headers and the text that sipauth reads and writes.
namespace sipauth::sofia {

/// The whole value of a header. sip_header_as_string would cut a long one without a word.
template <typename Parsed>
std::string value_text(const Parsed* parsed) {
  const auto* header = reinterpret_cast<const msg_header_t*>(parsed);
  std::string text(256, '\0');
  for (;;) {
    const auto needed =
        msg_header_field_e(text.data(), static_cast<isize_t>(text.size()), header, 0);
    const auto size = static_cast<std::size_t>(std::max<issize_t>(needed, 0));
    // Sofia leaves the last piece out unless there is a byte to spare beside the NUL.
    const bool whole = size + 1 < text.size();
    text.resize(whole ? size : size + 2);
    if (whole) return text;
  }
}

/// A header that belongs to `home`.
inline msg_header_t* make_header(su_home_t* home, msg_hclass_t* kind, const std::string& value) {
  msg_header_t* header = msg_header_make(home, kind, value.c_str());
  // Sofia parses all that sipauth writes, so only memory can be lacking.
  if (header == nullptr) throw std::bad_alloc();
  return header;
}

}  // namespace sipauth::sofia
