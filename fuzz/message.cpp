#include "base/message.hpp"

#include "base/text.hpp"
#include "base/uri.hpp"
#include "target.hpp"

namespace sipauth::fuzz {

void run(std::string_view input) {
  const std::string shown = detail::printable(input);
  require(detail::is_utf8(shown) && std::ranges::none_of(shown, detail::is_control),
          "printable text is safe");

  const auto text = detail::decode_text(input);
  if (!text) return;
  const auto message = detail::parse_message(text->view(), detail::Origin::saved);
  if (!message) return;
  require(message->size <= text->view().size(), "a message lies within its text");
  require(detail::with_crlf(message->body).size() >= message->body.size(),
          "restoring line ends loses nothing");
  for (const HeaderView& header : message->headers) {
    require(message->find(header.name).has_value() || header.name.size() == 1,
            "a header is found by its name");
    const std::string_view uri = detail::address_uri(header.value).value_or("");
    require(
        detail::uris_equivalent(uri, message->uri) == detail::uris_equivalent(message->uri, uri),
        "URI equivalence is symmetric");
    require(detail::unescape_uri_part(uri).size() <= uri.size(), "unescaping does not grow");
  }
}

}  // namespace sipauth::fuzz
