#pragma once

#include <cstdint>
#include <mutex>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "cli/values.hpp"
#include "registrar/log.hpp"
#include "registrar/sim_gate.hpp"
#include "sipauth/audit.hpp"
#include "sipauth/phones.hpp"
#include "sipauth/server.hpp"
#include "sipauth/users.hpp"

namespace sipauth::tool {

/// The registrar's authentication, and the files that it comes from.
class Gate {
 public:
  struct Settings {
    /// With a replay store.
    ServerOptions server;
    /// Those of `server`, and those for SIMs.
    AlgorithmList algorithms;
    /// At least one of these three.
    std::optional<std::string> users_path;
    std::optional<std::string> ephemeral_path;
    std::optional<std::string> sims_path;
    std::optional<std::string> key_path;
    PhonesOptions phones;
    bool nextnonce = false;

    [[nodiscard]] bool takes_passwords() const { return users_path || ephemeral_path; }
  };

  explicit Gate(const Settings& settings);

  /// What a request says of its sender.
  struct Claim {
    /// The two parts of its address.
    std::string user;
    std::string host;
    /// Whether that address belongs to the user in the verdict.
    bool is_own = false;
    /// All but its `user`.
    Phone phone{};
  };

  /// Request::binding for a request from this address.
  [[nodiscard]] std::string binding_for(std::string address) const {
    return settings_.phones.limit_guesses ? std::move(address) : std::string();
  }

  /// Waits for the replay store.
  Verdict verify(const Request& request);
  /// These two do not: the verdict is final unless it is Reason::record_needed.
  Verdict begin_verify(const Request& request);
  Verdict finish_recording(const Request& request, const Verdict& pending,
                           std::span<const Recorded> answers);

  /// Logs and counts a final verdict, and gives its challenges or its Authentication-Info.
  /// Fails if no vector can be made.
  Result<Headers> conclude(Request request, const Verdict& verdict, const Claim& claim);

  /// Reads the users, SIMs, secrets and keys again, on another thread than verifying, which goes on
  /// meanwhile. A file that is bad, or too large for the memory left, leaves what it held before in
  /// use.
  void reload();
  void log_counters() const;
  /// Does what is due while no request comes.
  void tick();
  /// After the last request.
  void close();

 private:
  /// None if the request is for the server of passwords to judge.
  [[nodiscard]] std::optional<Verdict> verify_aka(const Request& request) const;
  /// None if the user is not to be offered AKA.
  std::optional<Result<Headers>> challenge_sim(Request request, const Verdict& verdict,
                                               const Claim& claim);
  [[nodiscard]] std::vector<Algorithm> algorithms_for(std::string_view user) const;
  [[nodiscard]] std::string name_for(const Claim& claim) const;
  Headers challenge_password(Request request, const Verdict& verdict, const Claim& claim) const;
  [[nodiscard]] Verdict with_secret(const Request& request, const Verdict& verdict) const;
  void warn_about_store(Reason reason);
  /// `swap` puts what `load` gave in use, under the lock.
  template <typename Load, typename Swap>
  void replace(const std::string& what, Load load, Swap swap);

  Settings settings_;
  /// Held to change `users_`, `server_` or `sims_`, and to use them.
  std::mutex mutex_;
  Phones phones_;
  Users users_;
  Server server_;
  std::optional<SimGate> sims_;
  VerdictCounters counters_;
  std::uint64_t crowded_out_ = 0;
  Warning store_full_;
  Warning store_down_;
};

}  // namespace sipauth::tool
