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
  const Server server = must(Server::create(std::move(options)));
  if (!settings.ephemeral_path) return server;
  return must(server.with_ephemeral(must(EphemeralSecrets::load(*settings.ephemeral_path))));
}

AkaServer make_aka_server(const Gate::Settings& settings) {
  const ServerOptions& plain = settings.server;
  return must(AkaServer::create({.realm = plain.realm,
                                 .kind = plain.kind,
                                 .algorithms = settings.algorithms.aka,
                                 .qops = plain.qops,
                                 .nonce_lifetime = plain.nonce_lifetime,
                                 .allow_no_qop = plain.allow_no_qop,
                                 .accept_uri = plain.accept_uri}));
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
  if (settings.sims_path) {
    aka_ = {must(phones_.guard(make_aka_server(settings))),
            must(Subscribers::load(*settings.sims_path, settings.server.realm))};
  }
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
  if (claim.is_own && verdict.username() == name)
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
  if (!aka_) return std::nullopt;
  const Verdict verdict = aka_->server.verify(request);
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

// AKA, and beside it whatever the user has an HA1 for, in the order of --algorithms.
Result<Headers> Gate::challenge_sim(Aka& aka, const std::string& user, Request request,
                                    const Verdict& verdict) {
  const std::string shown = '"' + detail::printable(user.substr(0, limits::username)) + '"';
  if (!aka.subscribers.has(user))
    no_sim_.give("there is no SIM for " + shown + ", who gets a challenge that no SIM accepts");
  if (const auto resync = verdict.aka_resync()) {
    const auto sqn = aka.subscribers.resynchronize(user, *resync);
    log(sqn ? "sipauth: resynchronised to SQN " + sqn_text(*sqn) + " for " + shown
            : "sipauth: not resynchronised, since the MAC in AUTS is wrong, for " + shown);
  }
  const auto vector = aka.subscribers.next_vector(user);
  if (!vector) {
    no_vector_.give("cannot make a vector: " + detail::printable(vector.error().message));
    return vector.error();
  }
  const auto for_sim = aka.server.challenge(user, *vector, request, verdict);
  if (!for_sim) return for_sim.error();
  const auto algorithms = algorithms_for(user);
  request.algorithms = algorithms;
  const Headers for_password =
      algorithms.empty() ? Headers() : must(server_.challenge(request, verdict));

  Headers headers;
  auto next_for_sim = for_sim->begin();
  auto next_for_password = for_password.begin();
  for (const AnyAlgorithm& algorithm : settings_.algorithms.all) {
    if (std::holds_alternative<AkaAlgorithm>(algorithm)) {
      headers.push_back(*next_for_sim++);
    } else if (std::ranges::count(algorithms, std::get<Algorithm>(algorithm)) != 0) {
      headers.push_back(*next_for_password++);
    }
  }
  return headers;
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
        aka_ && verdict.aka_algorithm()
            ? aka_->server.authentication_info(request, verdict)
            : server_.authentication_info(request, verdict, {.nextnonce = settings_.nextnonce});
    return info ? Headers{std::move(*info)} : Headers();
  }
  if (verdict.reason() == Reason::too_many_guesses) return server_.challenge(request, verdict);
  if (aka_ && verdict.status() == challenge_status(settings_.server.kind)) {
    std::string user(verdict.username());
    if (user.empty()) {
      const auto names = names_for(claim);
      const auto* known = std::ranges::find_if(
          names, [&](const std::string& one) { return aka_->subscribers.has(one); });
      user = known != names.end() ? *known : names.back();
    }
    // Only by user, since some phones give no answer at all when AKA is on top.
    if (aka_->subscribers.has(user) || !settings_.takes_passwords())
      return challenge_sim(*aka_, user, request, verdict);
  }
  return challenge_password(request, verdict, claim);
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

// Under the lock throughout, or an SQN that is saved meanwhile would be used again.
void Gate::reload_sims(Aka& aka, const std::string& path) {
  const std::lock_guard lock(mutex_);
  auto next = unless_out_of_memory([&] { return Subscribers::load(path, settings_.server.realm); });
  if (!next)
    return log("sipauth: keeping the old SIMs: " + detail::printable(next.error().message));
  aka.subscribers = std::move(*next);
  log("sipauth: reloaded the SIMs");
}

void Gate::reload() try {
  if (const auto& path = settings_.users_path)
    replace(users_, "users", [&] { return Users::load(*path); });
  if (aka_ && settings_.sims_path) reload_sims(*aka_, *settings_.sims_path);
  if (settings_.ephemeral_path) {
    replace(server_, "secrets", [&] {
      const auto secrets = EphemeralSecrets::load(*settings_.ephemeral_path);
      return secrets ? server_.with_ephemeral(*secrets) : secrets.error();
    });
  }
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
  if (!settings_.phones.md5_fallback) return;
  const PhoneCounts phones = phones_.counts();
  log("sipauth: phones sha2=" + std::to_string(phones.sha2) + " md5_by_choice=" +
      std::to_string(phones.md5_by_choice) + " md5_alone=" + std::to_string(phones.md5_alone));
}

}  // namespace sipauth::tool
