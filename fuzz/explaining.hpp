#pragma once

#include <sstream>

#include "base/text.hpp"
#include "explain/pairing.hpp"
#include "explain/report.hpp"
#include "target.hpp"
#include "trace/capture/dissector.hpp"

namespace sipauth::fuzz {

/// Reads one format of capture, whatever the first bytes are.
template <auto read>
Result<trace::Reading> read_capture(const trace::Input& input, const trace::Sink& sink) {
  trace::Dissector dissector(sink);
  if (const auto result = read(input, dissector); !result) return result.error();
  trace::Reading reading{.is_capture = true};
  dissector.finish(reading);
  return reading;
}

/// What `sipauth explain` prints for a trace that `read` gets in chunks of this size.
template <typename Read>
std::string explained(Read read, std::string_view input, std::size_t chunk) {
  std::ostringstream out;
  const explain::Files files;
  const auto text = explain::text_report(out, files, false);
  const auto json = explain::json_report(out, files);
  static const tool::SimFile sims = *tool::SimFile::parse(
      "001010000000001@ims.example.com:ims.example.com:k=fec86ba6eb707ed08905757b1bb44b8f,"
      "opc=1006020f0a478bf6b699f15c062e42b3");
  const explain::Secrets secrets{.password = Password("correct-horse"), .sims = &sims};
  explain::Summary summary;
  explain::Pairing pairing(secrets, [&](const explain::Login& login) {
    require(login.rounds.size() <= explain::most_rounds, "a login is bounded");
    summary.add(login);
    text->add(login);
    json->add(login);
  });
  auto reading = read(
      [&](std::span<char> buffer) {
        const std::size_t count = input.copy(buffer.data(), std::min(chunk, buffer.size()));
        input.remove_prefix(count);
        return count;
      },
      pairing.sink());
  if (!reading) return "";
  pairing.finish(*reading);
  summary.finish(pairing.coverage(), *reading);
  require(!summary.coverage.hides_login || summary.failed != 0 || !summary.no_verdict.empty(),
          "a login that was not read never passes for none that failed");
  text->finish(summary, *reading);
  json->finish(summary, *reading);
  return out.str();
}

template <typename Read>
void check_reader(Read read, std::string_view input) {
  const std::string shown = explained(read, input, input.size());
  require(
      detail::is_utf8(shown) &&
          std::ranges::none_of(shown, [](char c) { return c != '\n' && detail::is_control(c); }),
      "the report is safe for a terminal");
  require(shown == explained(read, input, 7), "how the input arrives makes no difference");
}

}  // namespace sipauth::fuzz
