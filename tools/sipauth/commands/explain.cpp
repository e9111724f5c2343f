#include <unistd.h>

#include <algorithm>
#include <chrono>
#include <cstdlib>
#include <filesystem>
#include <iostream>
#include <map>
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
#include "trace/reader.hpp"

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

// A shell lists file10 before file2, and a ring of files starts anywhere. Logs keep the order
// given.
void put_captures_in_order(std::vector<std::string>& paths) {
  std::multimap<Time, std::string> captures;
  std::vector<std::string> others;
  for (const std::string& path : paths) {
    std::error_code ignored;
    // A pipe can be read only once.
    if (path == "-" || !std::filesystem::is_regular_file(path, ignored)) return;
    InputStream input(path);
    const auto start =
        trace::start_of_capture([&](std::span<char> buffer) { return input.read(buffer); });
    start ? (void)captures.emplace(*start, path) : others.push_back(path);
  }
  paths.clear();
  for (const auto& [start, path] : captures) paths.push_back(path);
  paths.insert(paths.end(), others.begin(), others.end());
}

class Explain final : public Command {
  void describe(Usage& usage) override {
    usage.about("Say why the logins in a pcap, a pcapng or a SIP log fail",
                "sipauth explain --ask-password phone.pcap");
    usage.option("--users FILE", users_path_, "Check digests against this users file");
    usage.option("--sims FILE", sims_path_, "Check AKA against this SIM file, which is only read");
    usage.option("--ephemeral FILE", ephemeral_path_,
                 "Check time-limited names against these secrets");
    password_.describe(usage);
    usage.flag("--ask-password", ask_, "Prompt for the password");
    usage.option("--user U", secrets_.user,
                 "Whose password it is; by default it is tried for everyone");
    usage.option("--try-realm R", secrets_.realms,
                 "A realm that the client may have hashed; may be repeated");
    usage.option(
        "--match TEXT", match_,
        "Show and count only the logins whose user, address, Call-ID or User-Agent holds TEXT");
    usage.flag("--summary", only_summary_, "Show only the summary");
    usage.flag("--failed", only_failed_, "Show only the exchanges that failed, and the summary");
    usage.flag("--show-secrets", secrets_.show, "Print each HA1, and the digest that it gives");
    usage.flag("--json", json_, "Print one JSON object");
    usage.option("FILE...", paths_, "The trace, which may be in several files");
  }

  Answer run() override {
    const Users users =
        users_path_ ? load_with_realms(*users_path_, secrets_.users_realms) : Users();
    if (users_path_) secrets_.users = &users;
    const SimFile sims = sims_path_ ? must(SimFile::load(*sims_path_)) : SimFile();
    if (sims_path_) secrets_.sims = &sims;
    if (ephemeral_path_)
      secrets_.ephemeral = &ephemeral_.emplace(must(EphemeralSecrets::load(*ephemeral_path_)));
    secrets_.password = ask_ ? password_.get() : password_.given();

    if (paths_.empty()) paths_.emplace_back("-");
    if (paths_.size() > 1) put_captures_in_order(paths_);
    return explain_trace();
  }

  Answer explain_trace() {
    const auto report = json_ ? explain::json_report(std::cout, files_)
                              : explain::text_report(std::cout, files_, output_takes_colour());
    explain::Summary summary;
    const auto on_login = [&](const explain::Login& login) {
      summary.add(login);
      if (only_summary_ || (only_failed_ && !login.failed())) return;
      if (on_terminal_ && input_) input_->hide_progress();
      report->add(login);
    };
    explain::Pairing pairing(secrets_, on_login, match_.value_or(""));
    trace::Reading reading = read_files(pairing);
    pairing.finish(reading);
    summary.finish(pairing.coverage(), reading);
    if (match_ && summary.exchanges == 0 && summary.no_verdict.empty())
      summary.no_verdict = "no login matches " + explain::in_marks(*match_);

    const std::string name =
        paths_.size() == 1 ? input_name(paths_.front()) : explain::counted(paths_.size(), "file");
    const bool found_none = summary.coverage.messages == 0;
    if (found_none && reading.is_capture)
      reading.warnings.emplace_back("the capture holds no SIP that can be read");
    for (const std::string& warning : reading.warnings)
      complain(std::string("warning: ").append(warning));
    if (found_none && !reading.is_capture) {
      throw Trouble(
          name +
          ": this is no pcap or pcapng, and holds no SIP request or response that can be read");
    }
    report->finish(summary, reading);
    if (!summary.no_verdict.empty()) throw Trouble(name + ": no verdict: " + summary.no_verdict);
    return summary.failed == 0 ? Answer::yes : Answer::no;
  }

  trace::Reading read_files(explain::Pairing& pairing) {
    const trace::Sink sink = pairing.sink();
    trace::Reader reader(sink);
    for (const std::string& path : paths_) {
      if (paths_.size() > 1) files_.add(input_name(path), reader.position());
      InputStream& input = input_.emplace(path);
      auto read = reader.read([&](std::span<char> buffer) {
        wait_for(input, pairing);
        return input.read(buffer);
      });
      input.hide_progress();
      input.check();
      must(detail::naming_file(input_name(path), std::move(read)));
    }
    trace::Reading reading = reader.finish();
    if (InputStream::was_interrupted())
      reading.warnings.emplace_back("interrupted: the rest of the input was not read");
    return reading;
  }

  // Only the time spent waiting counts, so that a pipe that is kept full reads as a file does.
  void wait_for(const InputStream& input, explain::Pairing& pairing) {
    using namespace std::chrono;
    constexpr milliseconds step(200);
    for (bool is_ready = input.wait({}); !is_ready;) {
      const auto start = steady_clock::now();
      is_ready = input.wait(step);
      waited_ += steady_clock::now() - start;
      if (waited_ >= step)
        pairing.pass_time(duration_cast<milliseconds>(std::exchange(waited_, {})));
    }
  }

  std::optional<std::string> users_path_;
  std::optional<std::string> sims_path_;
  std::optional<std::string> ephemeral_path_;
  std::optional<EphemeralSecrets> ephemeral_;
  PasswordSource password_;
  explain::Secrets secrets_;
  bool ask_ = false;
  bool only_failed_ = false;
  bool json_ = false;
  bool on_terminal_ = isatty(STDOUT_FILENO) == 1;
  std::optional<std::string> match_;
  bool only_summary_ = false;
  std::vector<std::string> paths_;
  std::optional<InputStream> input_;
  explain::Files files_;
  /// For a live input, since the logins were last told.
  std::chrono::steady_clock::duration waited_{};
};

}  // namespace

void add_explain(Usage& usage) { usage.command("explain", std::make_unique<Explain>()); }

}  // namespace sipauth::tool
