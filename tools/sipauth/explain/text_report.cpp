#include <algorithm>
#include <array>
#include <ctime>
#include <utility>

#include "base/text.hpp"
#include "explain/report.hpp"
#include "trace/recent.hpp"

namespace sipauth::explain {
namespace {

// Nearly all text is plain ASCII, which is quicker to recognise than to escape.
std::string printable(std::string_view text) {
  const bool is_plain =
      std::ranges::all_of(text, [](char c) { return c >= ' ' && c <= '~' && c != '\\'; });
  return is_plain ? std::string(text) : detail::printable(text);
}

// Collects a login's text, since each write to a stream is slow.
struct Draft {
  Draft& operator<<(std::string_view more) {
    text.append(more);
    return *this;
  }
  Draft& operator<<(char more) {
    text.push_back(more);
    return *this;
  }
  Draft& operator<<(std::size_t number) { return *this << std::to_string(number); }

  std::string text;
};

enum class Colour { bold = 1, red = 31, green = 32, yellow = 33 };

std::string verdict_text(const Login& login) {
  const Round& last = login.rounds.back();
  const std::string status = std::to_string(last.status);
  const std::string reason = last.reason.empty() ? "" : ' ' + printable(last.reason);
  if (login.unread || login.outcome != Outcome::known)
    return "none: " + printable(lack_of_verdict(login));
  if (login.findings.has(Problem::challenge_not_received))
    return std::string("the ").append(status).append(" does not reach the client");
  if (login.ending == Ending::gave_up && (login.findings.has(Problem::retry_too_large) ||
                                          login.findings.has(Problem::retry_changed_transport)))
    return "the retry does not reach the server";
  switch (login.ending) {
    case Ending::authenticated: return std::string("authenticated (").append(status).append(")");
    case Ending::rejected:
      return last.status == 0 || (last.choices.empty() && !last.offers.empty())
                 ? "rejected"
                 : std::string("rejected with ").append(status).append(reason);
    case Ending::gave_up: return std::string("the client gave up after the ").append(status);
    case Ending::wrong_digest:
      return last.status / 100 == 2
                 ? "the server accepted a digest that is wrong by the secret given here"
                 : "the digest is wrong";
    case Ending::unanswered: return "the trace holds no response";
    case Ending::challenged: return "challenged, with no answer in the trace";
    default:
      return std::string("the ").append(status).append(reason).append(
          " does not tell whether the login worked");
  }
}

class TextReport final : public Report {
 public:
  TextReport(std::ostream& out, const Files& files, bool colour)
      : out_(out), files_(files), colour_(colour) {}

  void add(const Login& login) override {
    const Choice* choice = login.last_choice();
    draft_ << paint(Colour::bold, printable(login.method + " by " +
                                            (choice != nullptr ? choice->user : login.from)));
    if (!login.source.empty()) draft_ << " at " << printable(login.source);
    if (!login.device.empty()) draft_ << " (" << printable(login.device) << ")";
    const trace::Place& place = login.rounds.front().place;
    const auto [file, number] = files_.locate(place);
    draft_ << (place.unit == trace::Place::Unit::packet ? ", packet " : ", line ") << number;
    if (!file.empty()) draft_ << " of " << printable(file);
    if (place.time) draft_ << ", " << time_text(*place.time);
    draft_ << '\n';

    const Colour good = login.ending == Ending::authenticated ? Colour::green : Colour::yellow;
    row("verdict") << paint(login.failed() ? Colour::red : good,
                            (login.failed() ? "FAILED: " : "") + verdict_text(login))
                   << '\n';
    show_what_server_said(login);
    for (const Finding& finding : login.findings.all()) {
      if (describe(finding.problem).is_fault()) show(finding);
    }
    row("server") << (login.server.empty() ? "unknown" : printable(login.server)) << ", Call-ID "
                  << printable(login.call_id) << '\n';
    for (std::size_t i = 0; i < login.rounds.size(); ++i) {
      if (i == most_rounds / 2 && login.rounds_left_out != 0)
        row("...") << login.rounds_left_out << " more requests\n";
      for (const Choice& sent : login.rounds[i].choices) show(sent);
      show_offers(login.rounds[i]);
    }
    for (const Finding& finding : login.findings.all()) {
      if (!describe(finding.problem).is_fault() && is_news(login, finding)) show(finding);
    }
    out_ << (draft_ << '\n').text;
    draft_.text.clear();
  }

  void finish(const Summary& summary, const trace::Reading& /*reading*/) override {
    out_ << paint(Colour::bold, counted(summary.exchanges, "exchange")) << ": ";
    write_summary(out_, summary);
  }

 private:
  [[nodiscard]] std::string paint(Colour colour, const std::string& text) const {
    if (!colour_) return text;
    return std::string("\x1b[")
        .append(std::to_string(static_cast<int>(colour)))
        .append("m")
        .append(text)
        .append("\x1b[0m");
  }

  Draft& row(std::string label, std::optional<Colour> colour = {}) {
    label.resize(9, ' ');
    return draft_ << "  " << (colour ? paint(*colour, label) : label);
  }

  // The reason phrase and such headers as Warning often are the answer. The verdict has the last
  // phrase.
  void show_what_server_said(const Login& login) {
    const std::string verdict = verdict_text(login);
    std::string shown;
    for (const Round& round : login.rounds) {
      const bool is_usual = round.reason.empty() || round.status < 300 ||
                            round.reason == "Unauthorized" ||
                            round.reason == "Proxy Authentication Required" ||
                            verdict.find(printable(round.reason)) != std::string::npos;
      if (is_usual && round.warning.empty() && round.error_headers.empty()) continue;
      std::string said = std::to_string(round.status).append(" ").append(round.reason);
      if (!round.warning.empty()) said.append("; Warning: ").append(round.warning);
      for (const auto& [name, value] : round.error_headers)
        said.append("; ").append(name).append(": ").append(value);
      if (said != std::exchange(shown, said)) row("response") << printable(said) << '\n';
    }
  }

  // A warning is shown once for each server. Where a login failed, its details count too.
  bool is_news(const Login& login, const Finding& warning) {
    const trace::Key kind = trace::key_of({login.server, describe(warning.problem).name});
    const trace::Key detailed = kind + trace::key_of({warning.detail});
    const bool is_known = warned_.find(login.failed() ? detailed : kind) != nullptr;
    for (const trace::Key key : {kind, detailed}) warned_.put(key, true);
    return !is_known;
  }

  void show(const Choice& choice) {
    row("chosen") << printable(choice.algorithm) << ", " << (choice.qop.empty() ? "no qop" : "qop ")
                  << printable(choice.qop);
    if (!choice.nc.empty()) draft_ << ", nc " << printable(choice.nc);
    draft_ << ", realm " << in_marks(printable(choice.realm)) << ": ";
    if (choice.resynchronizes) {
      draft_ << "auts, to resynchronise\n";
    } else {
      draft_ << "digest " << name(choice.digest) << '\n';
    }
    if (!choice.ha1.empty())
      row("secret") << "HA1 " << choice.ha1 << " gives " << choice.expected << '\n';
  }

  // Those that differ only in the algorithm share a line.
  void show_offers(const Round& round) {
    const auto terms = [](const Offer& offer) {
      return printable((offer.qop.empty() ? "; no qop" : "; qop ") + offer.qop + ", realm " +
                       in_marks(offer.realm) + (offer.stale ? ", stale" : ""));
    };
    for (auto at = round.offers.begin(); at != round.offers.end();) {
      const std::string shared = terms(*at);
      row("offered") << printable(at->algorithm);
      while (++at != round.offers.end() && terms(*at) == shared)
        draft_ << ", " << printable(at->algorithm);
      draft_ << shared << " (" << std::to_string(round.status) << ")\n";
    }
  }

  void show(const Finding& finding) {
    const Description& about = describe(finding.problem);
    row(about.is_fault() ? "fault" : "warning", about.is_fault() ? Colour::red : Colour::yellow)
        << about.message;
    if (!finding.detail.empty()) draft_ << " (" << printable(finding.detail) << ")";
    draft_ << '\n';
    row("change") << about.advice << '\n';
  }

  std::ostream& out_;
  Draft draft_;
  const Files& files_;
  bool colour_;
  trace::Recent<bool> warned_{1};
};

}  // namespace

std::unique_ptr<Report> text_report(std::ostream& out, const Files& files, bool colour) {
  return std::make_unique<TextReport>(out, files, colour);
}

std::string time_text(Time time) {
  const std::time_t seconds =
      std::chrono::floor<std::chrono::seconds>(time).time_since_epoch().count();
  std::tm utc{};
  std::array<char, 32> text{};
  return {text.data(), std::strftime(text.data(), text.size(), "%FT%TZ", gmtime_r(&seconds, &utc))};
}

}  // namespace sipauth::explain
