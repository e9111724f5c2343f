#include "media/x509/cache_file.hpp"

#include "base/ascii.hpp"
#include "base/hex.hpp"
#include "base/text.hpp"
#include "base/uri.hpp"

namespace sipauth::detail {
namespace {

using media::Fingerprint;

struct Sorted {
  std::optional<Fingerprint> own;
  WipedText others;
};

Result<Sorted> sort_lines(std::string_view bytes, std::string_view party) {
  constexpr std::string_view format = "sipauth-certificates";
  const auto text = decode_text(bytes);
  if (!text) return text.error();
  Sorted sorted{std::nullopt, WipedText("#sipauth-certificates 1\n")};
  for (Lines lines(text->view()); lines.next();) {
    const std::string_view line = lines.line();
    if (auto version = check_version(lines, format, "1"); !version) return version.error();
    if (stated_version(line, format)) continue;
    if (!line.empty() && !line.starts_with('#')) {
      const std::string_view name = line.substr(0, line.find_first_of(" \t"));
      const auto fingerprint = Fingerprint::parse(line.substr(name.size()));
      if (!fingerprint || fingerprint->hash() != media::FingerprintHash::sha256 ||
          fingerprint->digits().size() != 64)
        return lines.error(Errc::malformed, "this is not a party and a sha-256 fingerprint");
      if (unescape_uri_part(name) == party) {
        if (sorted.own)
          return lines.error(Errc::repeated_parameter, "this party is on an earlier line too");
        sorted.own = *fingerprint;
        continue;
      }
    }
    sorted.others.append(line);
    sorted.others.push_back('\n');
  }
  return sorted;
}

}  // namespace

Result<std::optional<Fingerprint>> find_party(std::string_view bytes, std::string_view party) {
  const auto sorted = sort_lines(bytes, party);
  if (!sorted) return sorted.error();
  return sorted->own;
}

Result<WipedText> with_party(std::string_view bytes, std::string_view party,
                             const std::optional<Fingerprint>& fingerprint) {
  auto sorted = sort_lines(bytes, party);
  if (!sorted) return sorted.error();
  WipedText& text = sorted->others;
  if (!fingerprint) return std::move(text);
  for (const char c : party) {
    if (is_visible(c) && c != '%' && c != '#') {
      text.push_back(c);
    } else {
      append_percent_escape(text, c);
    }
  }
  text.append(std::string(" ").append(fingerprint->text()).append("\n"));
  return std::move(text);
}

}  // namespace sipauth::detail
