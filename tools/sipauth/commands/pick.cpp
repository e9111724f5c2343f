#include "commands/pick.hpp"

#include <algorithm>
#include <optional>

#include "base/ascii.hpp"
#include "base/message.hpp"
#include "base/text.hpp"
#include "cli/command.hpp"
#include "cli/input.hpp"
#include "cli/output.hpp"
#include "digest/grammar/header_kind.hpp"
#include "os/file.hpp"
#include "trace/log/edits.hpp"
#include "trace/log/layout.hpp"
#include "trace/trace.hpp"

namespace sipauth::tool {
namespace {

bool has_wanted_header(const detail::Message& message, Wanted wanted) {
  return std::ranges::any_of(message.headers, [&](const HeaderView& header) {
    return detail::kind_of(header.name,
                           wanted == Wanted::credentials ? credentials_header : challenge_header)
        .has_value();
  });
}

// Whether the text can be taken byte for byte: nothing has indented or edited its headers.
bool is_as_sent(std::string_view text, Wanted wanted) {
  const auto message = detail::parse_message(text, detail::Origin::saved);
  if (!message || !has_wanted_header(*message, wanted)) return false;
  for (std::string_view head = text.substr(0, message->size - message->body.size());
       !head.empty();) {
    std::string line(detail::take_until(head, '\n'));
    const std::string_view name = trace::known_header(detail::trim(line));
    if (name.empty()) continue;
    if (detail::is_blank(line.front()) || !trace::undo_edits(line).empty()) return false;
  }
  return true;
}

// What a trace holds of the wanted kind.
struct Candidates {
  std::size_t count = 0;
  std::string last{};
  trace::Place place{};
  std::string_view edit{};
  /// The last request or response, as is wanted, that lacks the header.
  std::string without_header{};
  std::optional<trace::Skip> skipped{};
  std::optional<Error> error{};
};

Candidates candidates_in(std::string_view bytes, Wanted wanted) {
  Candidates found;
  const auto consider = [&](const trace::Sighting& sighting) {
    const auto message = detail::parse_message(sighting.text, detail::Origin::saved);
    if (!message) found.skipped = trace::Skip::malformed_message;
    // An ACK or a CANCEL only repeats the credentials of its INVITE.
    if (!message || message->method == "ACK" || message->method == "CANCEL" ||
        (message->status == 0) != (wanted == Wanted::credentials))
      return;
    if (!has_wanted_header(*message, wanted)) return (void)(found.without_header = sighting.text);
    if (sighting.text == found.last) return;
    ++found.count;
    found.last = sighting.text;
    found.place = sighting.place;
    found.edit = sighting.edit;
  };
  const auto note = [&](const trace::Loss& loss) {
    if (describe(loss.cause).hides != trace::Hides::nothing) found.skipped = loss.cause;
  };
  if (const auto read = trace::read_trace(trace::chained(bytes), {consider, note}); !read)
    found.error = read.error();
  return found;
}

// The reader of logs needs a start line, so header lines borrow one.
Candidates among_bare_challenges(std::string_view text) {
  constexpr std::string_view start_line = "SIP/2.0 401 Unauthorized\r\n";
  Candidates found = candidates_in(std::string(start_line).append(text), Wanted::challenge);
  if (found.count != 0) found.last.erase(0, found.last.find('\n') + 1);
  return found;
}

}  // namespace

detail::WipedText pick_message(const std::string& path, Wanted wanted) {
  const std::string name = input_name(path);
  const detail::WipedText input = read_input(path);
  const std::string_view bytes = input.view();
  auto text = detail::decode_text(bytes);
  if (text && is_as_sent(text->view(), wanted)) return *std::move(text);
  Candidates found = candidates_in(bytes, wanted);
  if (found.error) throw Trouble(name + ": " + found.error->message);
  if (text && wanted == Wanted::challenge && found.count == 0 && found.without_header.empty()) {
    if (Candidates bare = among_bare_challenges(text->view()); bare.count != 0)
      found = std::move(bare);
  }
  if (!found.edit.empty())
    complain("warning: " + name + ": the text was edited: " + std::string(found.edit));
  if (found.count > 1) {
    complain(name + ": of " + std::to_string(found.count) +
             " messages that fit, the last is taken, at " +
             (found.place.unit == trace::Place::Unit::line ? "line " : "packet ") +
             std::to_string(found.place.number));
  }
  if (found.count != 0) return detail::WipedText(found.last);
  // One that is a message, though not the wanted one, is the command's to judge.
  const bool is_message = text && detail::parse_message(text->view(), detail::Origin::saved);
  if (found.skipped && (!is_message || !found.without_header.empty()))
    throw Trouble(name + ": could not read " + std::string(describe(*found.skipped).text));
  if (!found.without_header.empty()) return detail::WipedText(found.without_header);
  return must(detail::naming_file(name, std::move(text)));
}

}  // namespace sipauth::tool
