#include "trace/log/margin.hpp"

#include <algorithm>

#include "base/ascii.hpp"
#include "base/message.hpp"
#include "trace/log/layout.hpp"

namespace sipauth::trace {

void Margin::add(const Line& line) {
  // ngrep shows CR as a dot, and cat -v as ^M. An escaped LF is as good.
  last_ = {line.number, line.text.size(),
           line.end.starts_with('\r') || line.text.ends_with('.') || line.text.ends_with("^M") ||
               line.text.ends_with("\\n")};
  if (last_.width < widest_) return;
  if (last_.width > widest_) names_.clear();
  widest_ = last_.width;
  const std::size_t header = find_header(line.text);
  names_.insert(header != detail::npos ? known_header(line.text.substr(header)) : "");
}

void Margin::begin_message() {
  start_line_ = last_;
  headers_.clear();
}

// Of a header that is folded or wrapped, the last line counts.
void Margin::add_header(std::size_t index, bool is_authentication) {
  if (last_.number == start_line_.number) return;
  headers_.resize(index + 1);
  headers_.back() = last_;
  headers_.back().is_authentication = is_authentication;
}

// Two headers may be equally wide by chance, but credentials are far wider than the rest.
bool Margin::is_shared() const {
  const bool has_credentials =
      names_.contains("Authorization") || names_.contains("Proxy-Authorization");
  return names_.size() >= (has_credentials ? 2U : 3U);
}

Cut Margin::cut(bool head_is_open) const {
  const bool shows_authentication = std::ranges::any_of(headers_, &Ending::is_authentication);
  const bool reaches_margin = std::ranges::any_of(headers_, [&](const Ending& header) {
    return header.is_authentication == shows_authentication && header.width == widest_ &&
           !(header.has_cr && start_line_.has_cr);
  });
  if (!reaches_margin) return Cut::none;
  // One who stops copying after a header leaves its CR behind too.
  return is_shared() || (start_line_.has_cr && !head_is_open) ? Cut::certain : Cut::possible;
}

bool Margin::garbles(std::string_view text) const {
  const auto is_full = [&](const Ending& header) { return header.width == widest_; };
  if (names_.size() < 2 && std::ranges::none_of(headers_, is_full) && has_known_start(text))
    return false;
  const auto message = detail::parse_message(text, detail::Origin::saved);
  const auto cseq = message ? message->find("CSeq") : std::nullopt;
  if (!cseq) return false;
  const std::string unfolded = detail::unfold(*cseq);
  std::string_view rest = unfolded;
  detail::take_word(rest);
  const std::string_view method = detail::take_word(rest);
  // A start line that is wrapped or split in its method looks whole.
  if (!message->method.empty() && method != message->method &&
      (method.ends_with(message->method) || message->method.starts_with(method)))
    return true;
  return method.empty() || (is_shared() && message->find("Call-ID").value_or("").empty());
}

}  // namespace sipauth::trace
