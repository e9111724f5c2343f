#include "registrar/gate.hpp"

#include <array>
#include <ctime>
#include <iostream>

#include "base/text.hpp"
#include "cli/command.hpp"

namespace sipauth::tool {
namespace {

Server make_server(const Gate::Settings& settings) {
  ServerOptions options = settings.server;
  if (settings.key_path) options.keys = must(KeyRing::load(*settings.key_path));
  return must(Server::create(std::move(options)));
}

template <typename T>
void replace(T& current, Result<T> next, const std::string& what) {
  if (next) {
    current = std::move(*next);
    log("sipauth: reloaded the " + what);
  } else {
    log("sipauth: keeping the old " + what + ": " + detail::printable(next.error().message));
  }
}

}  // namespace

void log(std::string_view line) {
  const std::time_t now = std::time(nullptr);
  std::tm utc{};
  std::array<char, 32> stamp{};
  const std::size_t size =
      std::strftime(stamp.data(), stamp.size(), "%FT%TZ ", gmtime_r(&now, &utc));
  std::cerr << std::string(stamp.data(), size).append(line).append("\n");
}

Gate::Gate(const Settings& settings)
    : settings_(settings),
      users_(must(Users::load(settings.users_path))),
      server_(make_server(settings)) {}

// Only what the user has an HA1 for. With none of them, as for a stranger, the list is empty and
// the server offers all.
std::vector<Algorithm> Gate::algorithms_for(std::string_view user) const {
  const UserRecord record = users_.find({.realm = settings_.server.realm, .username = user});
  std::vector<Algorithm> algorithms = settings_.server.algorithms;
  std::erase_if(algorithms,
                [&](Algorithm a) { return record.secrets().find(hash_of(a)) == nullptr; });
  return algorithms;
}

Gate::Decision Gate::decide(Request request, std::string_view claimed_user,
                            std::string_view source) {
  Decision decision{server_.verify(request, users_), {}};
  const Verdict& verdict = decision.verdict;
  counters_.add(verdict);
  log(log_line(verdict, source, request.method));

  if (verdict.authenticated() || verdict.reason() == Reason::retransmission) {
    // This fails for a cnonce that no header can echo. The request stays authenticated.
    auto info = server_.authentication_info(request, verdict, {.nextnonce = settings_.nextnonce});
    if (info) decision.headers.push_back(std::move(*info));
    return decision;
  }
  const auto algorithms =
      algorithms_for(verdict.username().empty() ? claimed_user : verdict.username());
  request.algorithms = algorithms;
  decision.headers = must(server_.challenge(request, verdict));
  return decision;
}

void Gate::reload() {
  replace(users_, Users::load(settings_.users_path), "users");
  if (!settings_.key_path) return;
  const auto keys = KeyRing::load(*settings_.key_path);
  replace(server_, keys ? server_.with_keys(*keys) : keys.error(), "keys");
}

void Gate::log_counters() const {
  std::string line = "sipauth: counters";
  for (const Reason reason : all_reasons()) {
    if (reason == Reason::secret_needed) continue;
    line.append(" ")
        .append(name(reason))
        .append("=")
        .append(std::to_string(counters_.count(reason)));
  }
  log(line);
}

}  // namespace sipauth::tool
