#include "media/cache/cache_file.hpp"

#include <utility>

#include "base/ascii.hpp"
#include "base/hex.hpp"
#include "base/text.hpp"
#include "base/uri.hpp"
#include "media/identity/canonical.hpp"

namespace sipauth::detail {
namespace {

using media::Fingerprint;

struct CacheEntry {
  std::string party;
  Fingerprint fingerprint;
};

// Calls `visit` for each line but the version's, with its entry unless it is empty or a comment.
template <typename Visit>
Result<void> visit_lines(std::string_view bytes, Visit visit) {
  constexpr std::string_view format = "sipauth-certificates";
  const auto text = decode_text(bytes);
  if (!text) return text.error();
  for (Lines lines(text->view()); lines.next();) {
    const std::string_view line = lines.line();
    if (auto version = check_version(lines, format, "1"); !version) return version.error();
    if (stated_version(line, format)) continue;
    std::optional<CacheEntry> entry;
    if (!line.empty() && !line.starts_with('#')) {
      const std::string_view name = line.substr(0, line.find_first_of(" \t"));
      const auto fingerprint = Fingerprint::parse(line.substr(name.size()));
      if (!fingerprint || fingerprint->hash() != media::FingerprintHash::sha256 ||
          fingerprint->digits().size() != 64)
        return lines.error(Errc::malformed, "this is not a party and a sha-256 fingerprint");
      entry = CacheEntry{unescape_uri_part(name), *fingerprint};
    }
    if (auto visited = visit(lines, entry); !visited) return visited;
  }
  return {};
}

struct Sorted {
  std::optional<Fingerprint> own;
  WipedText others;
};

Result<Sorted> sort_lines(std::string_view bytes, std::string_view party) {
  Sorted sorted{std::nullopt, WipedText("#sipauth-certificates 1\n")};
  const auto visited =
      visit_lines(bytes, [&](const Lines& lines, const auto& entry) -> Result<void> {
        if (!entry || entry->party != party) {
          sorted.others.append(lines.line());
          sorted.others.push_back('\n');
        } else if (std::exchange(sorted.own, entry->fingerprint)) {
          return lines.error(Errc::repeated_parameter, "this party is on an earlier line too");
        }
        return {};
      });
  if (!visited) return visited.error();
  return sorted;
}

}  // namespace

Result<std::optional<Fingerprint>> find_party(std::string_view bytes, std::string_view party) {
  const auto sorted = sort_lines(bytes, party);
  if (!sorted) return sorted.error();
  return sorted->own;
}

Result<std::string> spelling_of(std::string_view bytes, std::string_view uri) {
  const auto identity = party_in(uri);
  if (!identity) return std::string(uri);
  const std::string canonical = party_of(*identity);
  const auto is_same_party = [&](std::string_view stored) {
    const auto other = party_in(stored);
    return other && party_of(*other) == canonical;
  };
  std::optional<std::string> found;
  const auto visited = visit_lines(bytes, [&](const Lines&, const auto& entry) -> Result<void> {
    if (entry && (entry->party == uri || (!found && is_same_party(entry->party))))
      found = entry->party;
    return {};
  });
  if (!visited) return visited.error();
  return found.value_or(canonical);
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
