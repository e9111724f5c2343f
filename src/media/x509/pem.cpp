#include "media/x509/pem.hpp"

#include "base/text.hpp"

namespace sipauth::detail {

bool is_der(std::string_view bytes) {
  return bytes.starts_with('\x30') && bytes.find("\n-----BEGIN ") == std::string_view::npos;
}

WipedText tidy_pem(std::string_view bytes) {
  WipedText tidy;
  const auto text = decode_text(bytes);
  for (Lines lines(text ? text->view() : ""); lines.next();) {
    if (lines.line().empty()) continue;
    tidy.append(lines.line());
    tidy.push_back('\n');
  }
  return tidy;
}

OwnedBio reader_of(std::string_view bytes) {
  return OwnedBio(allocated(
      BIO_new_mem_buf(bytes.empty() ? "" : bytes.data(), static_cast<int>(bytes.size()))));
}

int no_passphrase(char* /*buffer*/, int /*size*/, int /*writing*/, void* /*context*/) { return -1; }

}  // namespace sipauth::detail
