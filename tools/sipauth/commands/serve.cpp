#include <algorithm>

#include "cli/values.hpp"
#include "commands/commands.hpp"
#include "registrar/log.hpp"
#include "registrar/registrar.hpp"
#include "registrar/store.hpp"

namespace sipauth::tool {
namespace {

class Serve final : public Command {
  void describe(Usage& usage) override {
    usage.about("Run a small registrar on UDP and TCP",
                "sipauth serve --listen 127.0.0.1:5060 --realm example.com --users users");
    usage.option("--listen ADDR:PORT", listen_, "Where to listen; port 0 takes a free one");
    offer_.describe(usage);
    usage.option("--users FILE", settings_.users_path, "The users file, read again on SIGHUP");
    usage.option("--sims FILE", settings_.sims_path,
                 "The SIMs, read again on SIGHUP. Their users are offered the AKA names in "
                 "--algorithms, or else AKAv1-MD5");
    usage.option("--ephemeral FILE", settings_.ephemeral_path,
                 "Also take the time-limited credentials of these secrets, read again on SIGHUP");
    usage.option("--key FILE", settings_.key_path,
                 "The nonce key, read again on SIGHUP; else a random one");
    usage.flag("--allow-no-qop", allow_no_qop_, "Accept the RFC 2069 form");
    usage.flag("--md5-fallback", phones_.md5_fallback,
               "Offer MD5 alone to a phone that does not answer a list with SHA-2");
    usage.flag("--limit-guesses", phones_.limit_guesses,
               "Stop testing passwords from an address that has sent too many wrong ones");
    usage.option("--phones FILE", phones_path_, "Keep what those two have learnt over a restart");
    usage.option("--replay memory|file:PATH|URL", replay_,
                 "Where used nonces are remembered. A URL is redis://HOST:PORT, redis+unix://PATH, "
                 "redis+sentinel://HOST:PORT,.../NAME or redis+cluster://HOST:PORT,...; for TLS "
                 "write rediss, and add ?ca=FILE&cert=FILE&key=FILE as needed");
    usage.number("--replay-timeout MILLISECONDS", timeout_, {1, 60'000},
                 "How long a request may wait for Redis before it gets 503");
    usage.number("--replay-capacity N", capacity_, {1, 1'000'000'000},
                 "Live nonces in memory or the file");
    usage.number("--clock-skew SECONDS", clock_skew_, {0, 3600},
                 "How far the nodes' clocks may differ");
    usage.flag("--nextnonce", settings_.nextnonce, "Hand out a new nonce with each 200");
    usage.number("--max-connections N", connections_, {1, 1'000'000},
                 "TCP connections, as far as descriptors allow");
    usage.number("--idle-timeout SECONDS", idle_, {1, 86400},
                 "How long a TCP connection without a registration may be silent");
  }

  Answer run() override {
    Registrar::hold_signals();
    choose_algorithms();
    choose_phones();
    settings_.server.allow_no_qop = allow_no_qop_;
    settings_.server.clock_skew = std::chrono::seconds(clock_skew_);
    settings_.server.replay_store = open_store(replay_, static_cast<std::size_t>(capacity_),
                                               std::chrono::milliseconds(timeout_));
    if (replay_ != "memory" && !settings_.key_path) {
      log("sipauth: without --key, servers that share this store still refuse each other's nonces");
    }
    const TcpTransport::Limits limits{static_cast<std::size_t>(connections_),
                                      std::chrono::seconds(idle_)};
    Registrar(Address::parse(listen_), settings_, limits).run();
    return Answer::yes;
  }

  void choose_algorithms() {
    const bool has_sims = settings_.sims_path.has_value();
    if (!settings_.takes_passwords() && !has_sims)
      throw Trouble("--users is required, unless --sims or --ephemeral is given");
    settings_.server = offer_.server_options(has_sims);
    AlgorithmList& list = settings_.algorithms = offer_.algorithms(has_sims);
    if (has_sims && list.aka.empty()) {
      list.aka.push_back(AkaAlgorithm::v1_md5);
      list.all.emplace(list.all.begin(), AkaAlgorithm::v1_md5);
    }
    if (!list.plain.empty()) return;
    if (settings_.takes_passwords())
      throw Trouble("--algorithms has only AKA, which --users cannot answer");
    // Without users, no challenge offers these.
    settings_.server.algorithms = ServerOptions().algorithms;
  }

  void choose_phones() {
    const auto& list = settings_.algorithms.plain;
    const auto is_sha2 = [](Algorithm one) { return hash_of(one) != Hash::md5; };
    if (phones_.md5_fallback &&
        (std::ranges::count(list, Algorithm::md5) == 0 || std::ranges::none_of(list, is_sha2))) {
      throw Trouble("--md5-fallback needs MD5 and more, as in --algorithms SHA-256,MD5");
    }
    if (!phones_.md5_fallback && !phones_.limit_guesses) {
      if (phones_path_) throw Trouble("--phones goes with --md5-fallback or --limit-guesses");
      phones_.capacity = 1;
    }
    phones_.file = phones_path_.value_or("");
    phones_.log = [](std::string_view line) { log(line); };
    settings_.phones = phones_;
  }

  std::string listen_ = "127.0.0.1:5060";
  OfferOptions offer_;
  Gate::Settings settings_;
  PhonesOptions phones_;
  std::optional<std::string> phones_path_;
  bool allow_no_qop_ = false;
  std::string replay_ = "memory";
  std::int64_t capacity_ = static_cast<std::int64_t>(MemoryStoreOptions().capacity);
  std::int64_t timeout_ = 1000;
  std::int64_t clock_skew_ = ServerOptions().clock_skew.count();
  std::int64_t connections_ = static_cast<std::int64_t>(TcpTransport::Limits().connections);
  std::int64_t idle_ = TcpTransport::Limits().idle.count();
};

}  // namespace

void add_serve(Usage& usage) { usage.command("serve", std::make_unique<Serve>()); }

}  // namespace sipauth::tool
