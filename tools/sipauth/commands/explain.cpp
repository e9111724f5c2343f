#include <unistd.h>

#include <cstdlib>
#include <iostream>
#include <set>

#include "base/text.hpp"
#include "cli/input.hpp"
#include "cli/output.hpp"
#include "cli/password.hpp"
#include "cli/stream.hpp"
#include "commands/commands.hpp"
#include "digest/users/line.hpp"
#include "explain/pairing.hpp"
#include "explain/report.hpp"
#include "os/file.hpp"
#include "sipauth/users.hpp"

namespace sipauth::tool {
namespace {

bool output_takes_colour() {
  const auto variable = [](const char* name) {
    const char* value = std::getenv(name);
    return std::string_view(value != nullptr ? value : "");
  };
  return isatty(STDOUT_FILENO) == 1 && variable("NO_COLOR").empty() && variable("TERM") != "dumb";
}

// Reads the file once, since it may be a pipe, and notes the realms in it.
Users load_with_realms(const std::string& path, std::vector<std::string>& realms) {
  constexpr std::size_t largest_file = std::size_t{512} << 20U;
  constexpr std::size_t most_realms = 4096;
  const detail::WipedText bytes = must(detail::read_file(path, largest_file));
  Users users = must(detail::naming_file(path, Users::parse(bytes.view())));
  const detail::WipedText text = must(detail::decode_text(bytes.view()));
  std::set<std::string> found;
  for (detail::Lines lines(text.view()); lines.next() && found.size() < most_realms;) {
    if (const auto user = detail::parse_user_line(lines.line())) found.insert(user->realm);
  }
  realms.assign(found.begin(), found.end());
  return users;
}

class Explain final : public Command {
  void describe(Usage& usage) override {
    usage.about("Say why the logins in a pcap, a pcapng or a SIP log fail",
                "sipauth explain --ask-password phone.pcap");
    usage.option("--users FILE", users_path_, "Check digests against this users file");
    usage.option("--sims FILE", sims_path_, "Check AKA against this SIM file, which is only read");
    password_.describe(usage);
    usage.flag("--ask-password", ask_, "Prompt for the password");
    usage.option("--user U", secrets_.user,
                 "Whose password it is; by default it is tried for everyone");
    usage.option("--try-realm R", secrets_.realms,
                 "A realm that the client may have hashed; may be repeated");
    usage.flag("--failed", only_failed_, "Show only the exchanges that failed, and the summary");
    usage.flag("--show-secrets", secrets_.show, "Print each HA1, and the digest that it gives");
    usage.flag("--json", json_, "Print one JSON object");
    usage.option("FILE", path_, "The trace");
  }

  Answer run() override {
    const Users users =
        users_path_ ? load_with_realms(*users_path_, secrets_.users_realms) : Users();
    if (users_path_) secrets_.users = &users;
    const SimFile sims = sims_path_ ? must(SimFile::load(*sims_path_)) : SimFile();
    if (sims_path_) secrets_.sims = &sims;
    secrets_.password = ask_ ? password_.get() : password_.given();

    InputStream input(path_);
    const auto report = json_ ? explain::json_report(std::cout)
                              : explain::text_report(std::cout, output_takes_colour());
    explain::Summary summary;
    explain::Pairing pairing(secrets_, [&](const explain::Login& login) {
      summary.add(login);
      if (only_failed_ && !login.failed()) return;
      if (on_terminal_) input.hide_progress();
      report->add(login);
    });
    auto read = trace::read_trace([&](std::span<char> buffer) { return input.read(buffer); },
                                  pairing.sink());
    input.hide_progress();
    input.check();
    trace::Reading reading = must(detail::naming_file(input_name(path_), std::move(read)));
    if (InputStream::was_interrupted())
      reading.warnings.emplace_back("interrupted: the rest of the input was not read");
    pairing.finish(reading);
    summary.finish(pairing.coverage(), reading);
    const bool found_none = summary.coverage.messages == 0;
    if (found_none && reading.is_capture)
      reading.warnings.emplace_back("the capture holds no SIP that can be read");
    for (const std::string& warning : reading.warnings)
      complain(std::string("warning: ").append(warning));
    if (found_none && !reading.is_capture) {
      throw Trouble(
          input_name(path_) +
          ": this is no pcap or pcapng, and holds no SIP request or response that can be read");
    }
    report->finish(summary, reading);
    if (!summary.no_verdict.empty())
      throw Trouble(input_name(path_) + ": no verdict: " + summary.no_verdict);
    return summary.failed == 0 ? Answer::yes : Answer::no;
  }

  std::optional<std::string> users_path_;
  std::optional<std::string> sims_path_;
  PasswordSource password_;
  explain::Secrets secrets_;
  bool ask_ = false;
  bool only_failed_ = false;
  bool json_ = false;
  bool on_terminal_ = isatty(STDOUT_FILENO) == 1;
  std::string path_ = "-";
};

}  // namespace

void add_explain(Usage& usage) { usage.command("explain", std::make_unique<Explain>()); }

}  // namespace sipauth::tool
