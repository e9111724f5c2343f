#include <algorithm>
#include <utility>

#include "base/text.hpp"
#include "explain/report.hpp"

namespace sipauth::explain {
namespace {

// Text from the network, short enough to keep a row on one line.
std::string brief(std::string_view text, std::string_view if_empty) {
  constexpr std::size_t longest = 48;
  if (text.empty()) return std::string(if_empty);
  return detail::printable(text.substr(0, longest)).append(text.size() > longest ? "..." : "");
}

template <typename Row, typename Write>
void write_list(std::ostream& out, std::string_view heading, const std::vector<Row>& rows,
                std::size_t most, Write write) {
  if (rows.empty()) return;
  out << heading;
  if (rows.size() > most) out << " (" << most << " of " << rows.size() << "; --json has all)";
  out << ":\n";
  for (const Row& row : std::span(rows).first(std::min(most, rows.size()))) {
    out << "  ";
    write(row);
    out << '\n';
  }
}

void write_failures(std::ostream& out, const Summary& summary) {
  const Ranking& ranking = summary.ranking;
  write_list(out, "Failures by cause", ranking.causes, 8, [&](const Ranking::Cause& cause) {
    out << cause.failed << " x " << cause.name;
    if (cause.by_scanners != 0) out << ", " << cause.by_scanners << " of them by scanners";
  });
  std::vector<std::pair<std::size_t, std::string_view>> others;
  for (const auto& [problem, count] : summary.findings) {
    const std::string_view name = describe(problem).name;
    if (std::ranges::count(ranking.causes, name, &Ranking::Cause::name) == 0)
      others.emplace_back(count, name);
  }
  std::ranges::sort(others, std::greater());
  write_list(out, "Other findings", others, 4,
             [&](const auto& other) { out << other.first << " x " << other.second; });
  write_list(out, "Likely scanners", ranking.scanners, 4, [&](const Ranking::Source& source) {
    out << brief(source.name, "(no address)") << ": " << source.failed << " failed as "
        << counted(source.users, "user");
    if (source.authenticated != 0) out << ", and " << source.authenticated << " GOT IN";
    out << " (" << brief(source.device, "no User-Agent") << ")";
  });
  write_list(out, "Customers' addresses with the most failures", ranking.addresses, 5,
             [&](const Ranking::Source& source) {
               out << brief(source.name, "(no address)") << ": " << source.failed << " failed, "
                   << source.authenticated << " authenticated; mostly " << source.cause;
             });
  write_list(out, "Users with the most failures", ranking.users, 5,
             [&](const Ranking::Party& user) {
               out << brief(user.name, "(no name)") << ": " << user.failed << " failed; mostly "
                   << user.cause;
             });
}

void write_models(std::ostream& out, const Summary& summary) {
  constexpr std::size_t room_for_users = 20;
  using Model = std::pair<std::string, Summary::Device>;
  std::vector<Model> models(summary.md5_models.begin(), summary.md5_models.end());
  std::ranges::sort(models, [](const Model& a, const Model& b) {
    return a.second.exchanges != b.second.exchanges ? a.second.exchanges > b.second.exchanges
                                                    : a.first < b.first;
  });
  write_list(out, "Devices still on MD5", models, 8, [&](const Model& model) {
    const auto& [name, device] = model;
    std::string users;
    for (const std::string& user : device.users) {
      const bool is_full = users.size() > room_for_users;
      users.append(" ").append(is_full ? "..." : brief(user, ""));
      if (is_full) break;
    }
    out << brief(name, "(no User-Agent)") << ": " << counted(device.exchanges, "exchange") << " by"
        << users
        << (device.offered_sha2 ? "; it passed over SHA-2" : "; no offer of SHA-2 was seen");
  });
}

}  // namespace

std::string counted(std::size_t count, std::string_view noun) {
  return std::to_string(count).append(" ").append(noun).append(count == 1 ? "" : "s");
}

void write_summary(std::ostream& out, const Summary& summary) {
  out << summary.authenticated << " authenticated, ";
  if (summary.unanswered != 0) out << summary.unanswered << " with no response, ";
  if (summary.cut_short != 0) out << summary.cut_short << " cut short by the end of the trace, ";
  if (summary.no_verdict.empty()) {
    out << summary.failed << " failed\n";
  } else {
    out << "and no verdict: " << detail::printable(summary.no_verdict) << '\n';
  }
  if (summary.failed > 1) {
    write_failures(out, summary);
  } else {
    for (const auto& [problem, count] : summary.findings)
      out << "  " << count << " x " << describe(problem).name << '\n';
  }
  out << "SIP messages read: " << summary.coverage.messages << ". Skipped:";
  const char* separator = " ";
  for (const auto& [cause, count] : summary.coverage.skipped)
    out << std::exchange(separator, ", ") << count << " x " << describe(cause).name;
  out << (summary.coverage.skipped.empty() ? " nothing.\n" : ".\n");
  if (summary.unchecked != 0)
    out << "Digests not checked: " << summary.unchecked
        << ". That needs each user's password, or --users. AKA needs --sims.\n";
  write_models(out, summary);
}

}  // namespace sipauth::explain
