#include "registrar/gate.hpp"

#include <algorithm>
#include <array>
#include <new>
#include <utility>

#ifdef __GLIBC__
#include <malloc.h>
#endif

#include "base/ascii.hpp"
#include "base/text.hpp"
#include "cli/command.hpp"
#include "sipauth/ephemeral.hpp"

namespace sipauth::tool {
namespace {

Server make_server(const Gate::Settings& settings) {
  ServerOptions options = settings.server;
  if (settings.key_path) options.keys = must(KeyRing::load(*settings.key_path));
  Server server = must(Server::create(std::move(options)));
  if (!settings.ephemeral_path) return server;
  return must(server.with_ephemeral(must(EphemeralSecrets::load(*settings.ephemeral_path))));
}

// A user may be stored under the user part of the address, or as user@host.
std::array<std::string, 3> names_for(const Gate::Claim& claim) {
  return {claim.user, claim.user + '@' + claim.host,
          claim.user + '@' + detail::lower_case(claim.host)};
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
      phones_(must(Phones::create(settings.phones))),
      users_(settings.users_path ? must(Users::load(*settings.users_path)) : Users()),
      server_(must(phones_.guard(make_server(settings)))),
      crowded_out_(crowded_out(*settings.server.replay_store)) {
  if (settings.sims_path)
    sims_.emplace(*settings.sims_path, settings.server, settings.algorithms, phones_);
}

// Only what the user has an HA1 for. With none of them, as for a stranger, the list is empty and
// the server offers all.
std::vector<Algorithm> Gate::algorithms_for(std::string_view user) const {
  const UserRecord record = users_.find({.realm = settings_.server.realm, .username = user});
  std::vector<Algorithm> algorithms = settings_.server.algorithms;
  std::erase_if(algorithms,
                [&](Algorithm a) { return record.secrets().find(hash_of(a)) == nullptr; });
  return algorithms;
}

std::string Gate::name_for(const Claim& claim) const {
  for (const std::string& name : names_for(claim)) {
    if (!algorithms_for(name).empty()) return name;
  }
  return claim.user;
}

// No headers for a verdict that takes none, but the fallback learns from that too.
Headers Gate::challenge_password(Request request, const Verdict& verdict,
                                 const Claim& claim) const {
  const std::string name = name_for(claim);
  const auto algorithms = algorithms_for(verdict.username().empty() ? name : verdict.username());
  request.algorithms = algorithms;
  Phone phone = claim.phone;
  phone.user = name;
  Headers headers = must(phones_.challenge(server_, request, verdict, phone));
  if (claim.is_own && (verdict.ephemeral() || verdict.username() == name))
    phones_.logged_in(server_, request, verdict, phone);
  return headers;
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

std::optional<Verdict> Gate::verify_aka(const Request& request) const {
  if (!sims_) return std::nullopt;
  const Verdict verdict = sims_->server().verify(request);
  return verdict.aka_algorithm() || !settings_.takes_passwords() ? std::optional(verdict)
                                                                 : std::nullopt;
}

Verdict Gate::verify(const Request& request) {
  const std::lock_guard lock(mutex_);
  if (const auto verdict = verify_aka(request)) return *verdict;
  return server_.verify(request, users_);
}

Verdict Gate::with_secret(const Request& request, const Verdict& verdict) const {
  if (verdict.reason() != Reason::secret_needed) return verdict;
  return server_.finish_verify(request, verdict, users_.find(server_.query(verdict)));
}

Verdict Gate::begin_verify(const Request& request) {
  const std::lock_guard lock(mutex_);
  if (const auto verdict = verify_aka(request)) return *verdict;
  return with_secret(request, server_.begin_verify_async(request));
}

Verdict Gate::finish_recording(const Request& request, const Verdict& pending,
                               std::span<const Recorded> answers) {
  const std::lock_guard lock(mutex_);
  return with_secret(request, server_.finish_recording(request, pending, answers));
}

std::optional<Result<Headers>> Gate::challenge_sim(Request request, const Verdict& verdict,
                                                   const Claim& claim) {
  if (!sims_ || verdict.status() != challenge_status(settings_.server.kind)) return std::nullopt;
  const Subscribers& subscribers = sims_->subscribers();
  const std::string user = verdict.username().empty() ? subscribers.choose_name(names_for(claim))
                                                      : std::string(verdict.username());
  // Only by user, since some phones give no answer at all when AKA is on top.
  if (settings_.takes_passwords() && !subscribers.has(user)) return std::nullopt;
  const auto algorithms = algorithms_for(user);
  request.algorithms = algorithms;
  return sims_->challenge(
      user, request, verdict,
      algorithms.empty() ? Headers() : must(server_.challenge(request, verdict)));
}

Result<Headers> Gate::conclude(Request request, const Verdict& verdict, const Claim& claim) {
  const std::lock_guard lock(mutex_);
  counters_.add(verdict);
  if (const auto line = log_line(verdict, claim.phone.source, request.method); !line.empty())
    log(line);
  warn_about_store(verdict.reason());

  if (verdict.authenticated() || verdict.reason() == Reason::retransmission) {
    if (settings_.phones.md5_fallback) (void)challenge_password(request, verdict, claim);
    // This fails for a cnonce that no header can echo. The request stays authenticated.
    auto info =
        sims_ && verdict.aka_algorithm()
            ? sims_->server().authentication_info(request, verdict)
            : server_.authentication_info(request, verdict, {.nextnonce = settings_.nextnonce});
    return info ? Headers{std::move(*info)} : Headers();
  }
  if (verdict.reason() == Reason::too_many_guesses) return server_.challenge(request, verdict);
  if (auto headers = challenge_sim(request, verdict, claim)) return std::move(*headers);
  return challenge_password(request, verdict, claim);
}

template <typename Load, typename Swap>
void Gate::replace(const std::string& what, Load load, Swap swap) {
  auto next = unless_out_of_memory(load);
  if (!next)
    return log("sipauth: keeping the old " + what + ": " + detail::printable(next.error().message));
  {
    // Only a swap, so that the old ones are freed outside the lock.
    const std::lock_guard lock(mutex_);
    swap(*next);
  }
  log("sipauth: reloaded the " + what);
}

void Gate::reload() try {
  const auto into = [](auto& current) {
    return [&current](auto& next) { std::swap(current, next); };
  };
  if (const auto& path = settings_.users_path)
    replace(
        "users", [&] { return Users::load(*path); }, into(users_));
  if (const auto& path = settings_.sims_path) {
    replace(
        "SIMs", [&] { return Subscribers::load(*path, settings_.server.realm); },
        [&](Subscribers& next) {
          if (sims_) sims_->swap_subscribers(next);
        });
  }
  if (settings_.ephemeral_path) {
    replace(
        "secrets",
        [&] {
          const auto secrets = EphemeralSecrets::load(*settings_.ephemeral_path);
          return secrets ? server_.with_ephemeral(*secrets) : secrets.error();
        },
        into(server_));
  }
  if (settings_.key_path) {
    replace(
        "keys",
        [&] {
          const auto keys = KeyRing::load(*settings_.key_path);
          return keys ? server_.with_keys(*keys) : keys.error();
        },
        into(server_));
  }
#ifdef __GLIBC__
  // Or the old users' memory stays with the process.
  malloc_trim(0);
#endif
} catch (const std::bad_alloc&) {
  // There was no room even for the line that says so. What was not replaced stays in use.
  return;
}

void Gate::tick() {
  const std::lock_guard lock(mutex_);
  if (sims_) sims_->wipe_expired();
}

void Gate::close() {
  const std::lock_guard lock(mutex_);
  if (sims_) sims_->close();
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
  if (!settings_.phones.md5_fallback) return;
  const PhoneCounts phones = phones_.counts();
  log("sipauth: phones sha2=" + std::to_string(phones.sha2) + " md5_by_choice=" +
      std::to_string(phones.md5_by_choice) + " md5_alone=" + std::to_string(phones.md5_alone));
}

}  // namespace sipauth::tool
