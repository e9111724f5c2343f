#include "cli/json.hpp"
#include "explain/report.hpp"

namespace sipauth::explain {
namespace {

using tool::Json;

Json text_or_null(const std::string& text) { return text.empty() ? Json() : Json(text); }

Json json_of(const Round& round, const Files& files) {
  Json chosen = Json::array();
  for (const Choice& choice : round.choices) {
    chosen.push_back({{"header", credentials_header(choice.kind)},
                      {"user", choice.user},
                      {"realm", choice.realm},
                      {"algorithm", choice.algorithm},
                      {"qop", text_or_null(choice.qop)},
                      {"nc", text_or_null(choice.nc)},
                      {"digest", name(choice.digest)}});
    if (parse_aka_algorithm(choice.algorithm)) chosen.back()["auts"] = choice.resynchronizes;
    if (!choice.ha1.empty())
      chosen.back().update({{"ha1", choice.ha1}, {"expected", choice.expected}});
  }
  Json offered = Json::array();
  for (const Offer& offer : round.offers) {
    offered.push_back({{"header", challenge_header(offer.kind)},
                       {"realm", offer.realm},
                       {"algorithm", offer.algorithm},
                       {"qop", text_or_null(offer.qop)},
                       {"stale", offer.stale}});
  }
  Json errors = Json::array();
  for (const auto& [name, value] : round.error_headers)
    errors.push_back({{"name", name}, {"value", value}});
  const auto [file, number] = files.locate(round.place);
  return {{round.place.unit == trace::Place::Unit::packet ? "packet" : "line", number},
          {"file", text_or_null(std::string(file))},
          {"time", round.place.time ? Json(time_text(*round.place.time)) : Json()},
          {"cseq", round.cseq},
          {"chosen", std::move(chosen)},
          {"status", round.status == 0 ? Json() : Json(round.status)},
          {"reason", text_or_null(round.reason)},
          {"warning", text_or_null(round.warning)},
          {"error_headers", std::move(errors)},
          {"offered", std::move(offered)}};
}

Json json_of(const Login& login, const Files& files) {
  Json rounds = Json::array();
  for (const Round& round : login.rounds) rounds.push_back(json_of(round, files));
  Json findings = Json::array();
  for (const Finding& finding : login.findings.all()) {
    const Description& about = describe(finding.problem);
    findings.push_back({{"name", about.name},
                        {"severity", about.is_fault() ? "fault" : "warning"},
                        {"message", about.message},
                        {"detail", text_or_null(finding.detail)},
                        {"advice", about.advice}});
  }
  const Choice* choice = login.last_choice();
  return {{"method", login.method},
          {"call_id", login.call_id},
          {"from", login.from},
          {"user", choice != nullptr ? Json(choice->user) : Json()},
          {"source", text_or_null(login.source)},
          {"server", text_or_null(login.server)},
          {"user_agent", text_or_null(login.device)},
          {"verdict", name(login.ending)},
          {"failed", login.failed()},
          {"cause", login.failed() ? Json(login.cause()) : Json()},
          {"cut_short", login.outcome == Outcome::cut_short},
          {"unread", login.unread ? Json(*login.unread) : Json()},
          {"requests", std::move(rounds)},
          {"requests_left_out", login.rounds_left_out},
          {"findings", std::move(findings)}};
}

Json json_of(const std::map<std::string, Summary::Device>& devices, const char* key) {
  Json list = Json::array();
  for (const auto& [name, device] : devices) {
    list.push_back({{key, text_or_null(name)},
                    {"exchanges", device.exchanges},
                    {"offered_sha2", device.offered_sha2},
                    {"users", device.users}});
  }
  return list;
}

Json json_of(const Ranking::Cause& cause) {
  return {{"cause", cause.name}, {"failed", cause.failed}, {"by_scanners", cause.by_scanners}};
}

Json json_of(const Ranking::Party& user) {
  return {{"user", text_or_null(user.name)}, {"failed", user.failed}, {"cause", user.cause}};
}

Json json_of(const Ranking::Source& source) {
  return {{"address", text_or_null(source.name)},
          {"failed", source.failed},
          {"cause", source.cause},
          {"authenticated", source.authenticated},
          {"users", source.users},
          {"user_agent", text_or_null(source.device)}};
}

template <typename Row>
Json list_of(const std::vector<Row>& rows) {
  Json list = Json::array();
  for (const Row& row : rows) list.push_back(json_of(row));
  return list;
}

class JsonReport final : public Report {
 public:
  JsonReport(std::ostream& out, const Files& files) : out_(out), files_(files) {}

  void add(const Login& login) override {
    out_ << (std::exchange(started_, true) ? "," : opening) << '\n'
         << tool::to_text(json_of(login, files_));
  }

  void finish(const Summary& summary, const trace::Reading& reading) override {
    Json findings = Json::object();
    for (const auto& [problem, count] : summary.findings)
      findings[std::string(describe(problem).name)] = count;
    Json skipped = Json::object();
    for (const auto& [cause, count] : summary.coverage.skipped)
      skipped[std::string(describe(cause).name)] = count;
    const Ranking& ranking = summary.ranking;
    out_ << (started_ ? "" : opening) << "\n],\"summary\":"
         << tool::to_text({{"exchanges", summary.exchanges},
                           {"authenticated", summary.authenticated},
                           {"failed", summary.failed},
                           {"cut_short", summary.cut_short},
                           {"unchecked", summary.unchecked},
                           {"messages", summary.coverage.messages},
                           {"skipped", std::move(skipped)},
                           {"no_verdict", text_or_null(summary.no_verdict)},
                           {"findings", std::move(findings)},
                           {"causes", list_of(ranking.causes)},
                           {"scanners", list_of(ranking.scanners)},
                           {"addresses", list_of(ranking.addresses)},
                           {"users", list_of(ranking.users)},
                           {"md5_devices", json_of(summary.md5_devices, "user_agent")},
                           {"md5_models", json_of(summary.md5_models, "model")}})
         << ",\"warnings\":" << tool::to_text(reading.warnings) << "}\n";
  }

 private:
  static constexpr const char* opening = "{\"exchanges\":[";

  std::ostream& out_;
  const Files& files_;
  bool started_ = false;
};

}  // namespace

std::unique_ptr<Report> json_report(std::ostream& out, const Files& files) {
  return std::make_unique<JsonReport>(out, files);
}

}  // namespace sipauth::explain
