#pragma once

#include <sofia-sip/msg.h>
#include <sofia-sip/sip_header.h>

#include <memory>
#include <regex>
#include <string>
#include <vector>

// SIP messages as Sofia's own parser gives them to an application.
namespace sofia_test {

class Message {
 public:
  Message(const std::string& first_line, const std::string& headers, const std::string& body = {}) {
    const std::string text = first_line + "\r\nVia: SIP/2.0/UDP 127.0.0.1;branch=z9hG4bK1\r\n" +
                             headers + "Content-Length: " + std::to_string(body.size()) +
                             "\r\n\r\n" + body;
    message_.reset(
        msg_make(sip_default_mclass(), 0, text.data(), static_cast<ssize_t>(text.size())));
  }

  [[nodiscard]] msg_t* get() const { return message_.get(); }
  [[nodiscard]] sip_t* sip() const { return sip_object(get()); }

 private:
  std::unique_ptr<msg_t, void (*)(msg_t*)> message_{nullptr, msg_destroy};
};

/// The value of each header in a list.
inline std::vector<std::string> values_of(const void* first) {
  std::vector<std::string> values;
  for (const auto* at = static_cast<const msg_header_t*>(first); at != nullptr; at = at->sh_next) {
    std::vector<char> text(20000);
    msg_header_field_e(text.data(), static_cast<isize_t>(text.size()), at, 0);
    values.emplace_back(text.data());
  }
  return values;
}

/// A parameter of a header value, without its quotes.
inline std::string parameter(const std::string& value, const std::string& name) {
  std::smatch found;
  std::regex_search(value, found, std::regex("\\b" + name + "=\"?([^\",]*)"));
  return found[1];
}

}  // namespace sofia_test
