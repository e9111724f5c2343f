#include "registrar/gate.hpp"

#include <new>
#include <utility>

#ifdef __GLIBC__
#include <malloc.h>
#endif

#include "base/ascii.hpp"
#include "base/text.hpp"
#include "cli/command.hpp"

namespace sipauth::tool {
namespace {

Server make_server(const Gate::Settings& settings) {
  ServerOptions options = settings.server;
  if (settings.key_path) options.keys = must(KeyRing::load(*settings.key_path));
  return must(Server::create(std::move(options)));
}

template <typename Load>
auto unless_out_of_memory(Load load) -> decltype(load()) {
  try {
    return load();
  } catch (const std::bad_alloc&) {
    return Error{Errc::unavailable, "out of memory"};
  }
}

}  // namespace

Gate::Gate(const Settings& settings)
    : settings_(settings),
      users_(must(Users::load(settings.users_path))),
      server_(make_server(settings)),
      crowded_out_(crowded_out(*settings.server.replay_store)) {}

// Only what the user has an HA1 for. With none of them, as for a stranger, the list is empty and
// the server offers all.
std::vector<Algorithm> Gate::algorithms_for(std::string_view user) const {
  const UserRecord record = users_.find({.realm = settings_.server.realm, .username = user});
  std::vector<Algorithm> algorithms = settings_.server.algorithms;
  std::erase_if(algorithms,
                [&](Algorithm a) { return record.secrets().find(hash_of(a)) == nullptr; });
  return algorithms;
}

// A user may be stored under the user part of the address, or as user@host.
std::vector<Algorithm> Gate::algorithms_for(const Claim& claim) const {
  for (const std::string& name : {claim.user, claim.user + '@' + claim.host,
                                  claim.user + '@' + detail::lower_case(claim.host)}) {
    if (auto algorithms = algorithms_for(name); !algorithms.empty()) return algorithms;
  }
  return {};
}

void Gate::warn_about_store(Reason reason) {
  const ReplayStore& store = *settings_.server.replay_store;
  if (reason == Reason::forgotten_nonce) {
    const std::uint64_t count = crowded_out(store);
    if (count > std::exchange(crowded_out_, count)) {
      store_full_.give(
          "the replay store is full, and drops nonces that phones still use; raise "
          "--replay-capacity");
    }
  } else if (reason == Reason::unavailable) {
    if (const std::string cause = outage_cause(store); !cause.empty()) store_down_.give(cause);
  }
}

Verdict Gate::verify(const Request& request) {
  const std::lock_guard lock(mutex_);
  return server_.verify(request, users_);
}

Verdict Gate::with_secret(const Request& request, const Verdict& verdict) const {
  if (verdict.reason() != Reason::secret_needed) return verdict;
  return server_.finish_verify(request, verdict, users_.find(server_.query(verdict)));
}

Verdict Gate::begin_verify(const Request& request) {
  const std::lock_guard lock(mutex_);
  return with_secret(request, server_.begin_verify_async(request));
}

Verdict Gate::finish_recording(const Request& request, const Verdict& pending,
                               std::span<const Recorded> answers) {
  const std::lock_guard lock(mutex_);
  return with_secret(request, server_.finish_recording(request, pending, answers));
}

Headers Gate::conclude(Request request, const Verdict& verdict, const Claim& claim,
                       std::string_view source) {
  const std::lock_guard lock(mutex_);
  counters_.add(verdict);
  log(log_line(verdict, source, request.method));
  warn_about_store(verdict.reason());

  if (verdict.authenticated() || verdict.reason() == Reason::retransmission) {
    // This fails for a cnonce that no header can echo. The request stays authenticated.
    auto info = server_.authentication_info(request, verdict, {.nextnonce = settings_.nextnonce});
    return info ? Headers{std::move(*info)} : Headers();
  }
  const auto algorithms =
      verdict.username().empty() ? algorithms_for(claim) : algorithms_for(verdict.username());
  request.algorithms = algorithms;
  return must(server_.challenge(request, verdict));
}

template <typename T, typename Load>
void Gate::replace(T& current, const std::string& what, Load load) {
  Result<T> next = unless_out_of_memory(load);
  if (!next)
    return log("sipauth: keeping the old " + what + ": " + detail::printable(next.error().message));
  {
    // Only a swap, so that the old ones are freed outside the lock.
    const std::lock_guard lock(mutex_);
    std::swap(current, *next);
  }
  log("sipauth: reloaded the " + what);
}

void Gate::reload() try {
  replace(users_, "users", [&] { return Users::load(settings_.users_path); });
  if (settings_.key_path) {
    replace(server_, "keys", [&] {
      const auto keys = KeyRing::load(*settings_.key_path);
      return keys ? server_.with_keys(*keys) : keys.error();
    });
  }
#ifdef __GLIBC__
  // Or the old users' memory stays with the process.
  malloc_trim(0);
#endif
} catch (const std::bad_alloc&) {
  // There was no room even for the line that says so. What was not replaced stays in use.
  return;
}

void Gate::log_counters() const {
  std::string line = "sipauth: counters";
  for (const Reason reason : all_reasons()) {
    if (reason == Reason::secret_needed || reason == Reason::record_needed) continue;
    line.append(" ")
        .append(name(reason))
        .append("=")
        .append(std::to_string(counters_.count(reason)));
  }
  log(line + " crowded_out=" + std::to_string(crowded_out(*settings_.server.replay_store)));
}

}  // namespace sipauth::tool
