#include "cli/input.hpp"

#include <unistd.h>

#include "base/ascii.hpp"
#include "base/text.hpp"
#include "cli/command.hpp"
#include "os/file.hpp"

namespace sipauth::tool {

std::string input_name(const std::string& path) { return path == "-" ? "standard input" : path; }

detail::WipedText read_input(const std::string& path) {
  constexpr std::size_t limit = std::size_t{64} << 20U;
  return must(path == "-" ? detail::read_descriptor(STDIN_FILENO, input_name(path), limit)
                          : detail::read_file(path, limit));
}

MessageFile::MessageFile(const std::string& path)
    : MessageFile(input_name(path),
                  must(detail::naming_file(input_name(path),
                                           detail::decode_text(read_input(path).view())))) {}

MessageFile::MessageFile(std::string name, detail::WipedText text)
    : name_(std::move(name)),
      text_(std::move(text)),
      message_(must(
          detail::naming_file(name_, detail::parse_message(text_.view(), detail::Origin::saved)))) {
  if (message_.body_cut_off()) restore_line_ends();
}

// Saving with LF line ends shortens the body too. Content-Length tells if that is all that
// happened.
void MessageFile::restore_line_ends() {
  body_ = detail::with_crlf(message_.body);
  // SDP's last line has an end too, which an editor may have dropped.
  if (body_.starts_with("v=") && !body_.ends_with('\n')) body_.append("\r\n");
  if (body_.size() == message_.content_length) message_.body = body_;
}

bool MessageFile::has_trailing_text() const {
  return !detail::trim(text_.view().substr(message_.size)).empty();
}

Response MessageFile::response() const {
  if (!message_.method.empty()) throw Trouble(name_ + ": this is a request, not a response");
  int status = message_.status;
  if (status == 0) {
    const bool proxy_only = !message_.find(challenge_header(HeaderKind::www)) &&
                            message_.find(challenge_header(HeaderKind::proxy));
    status = challenge_status(proxy_only ? HeaderKind::proxy : HeaderKind::www);
  }
  return {status, message_.headers, message_.body};
}

}  // namespace sipauth::tool
