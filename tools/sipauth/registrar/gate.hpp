#pragma once

#include <cstdint>
#include <mutex>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "registrar/log.hpp"
#include "sipauth/audit.hpp"
#include "sipauth/server.hpp"
#include "sipauth/users.hpp"

namespace sipauth::tool {

/// The registrar's authentication, and the files that it comes from.
class Gate {
 public:
  struct Settings {
    /// With a replay store.
    ServerOptions server;
    std::string users_path;
    std::optional<std::string> key_path;
    bool nextnonce = false;
  };

  explicit Gate(const Settings& settings);

  /// Whom a request's address names.
  struct Claim {
    std::string user;
    std::string host;
  };

  /// Waits for the replay store.
  Verdict verify(const Request& request);
  /// These two do not: the verdict is final unless it is Reason::record_needed.
  Verdict begin_verify(const Request& request);
  Verdict finish_recording(const Request& request, const Verdict& pending,
                           std::span<const Recorded> answers);

  /// Logs and counts a final verdict, and gives its challenges or its Authentication-Info.
  Headers conclude(Request request, const Verdict& verdict, const Claim& claim,
                   std::string_view source);

  /// Reads the users and keys again, on another thread than verifying, which goes on meanwhile. A
  /// file that is bad, or too large for the memory left, leaves what it held before in use.
  void reload();
  void log_counters() const;

 private:
  [[nodiscard]] std::vector<Algorithm> algorithms_for(std::string_view user) const;
  [[nodiscard]] std::vector<Algorithm> algorithms_for(const Claim& claim) const;
  [[nodiscard]] Verdict with_secret(const Request& request, const Verdict& verdict) const;
  void warn_about_store(Reason reason);
  template <typename T, typename Load>
  void replace(T& current, const std::string& what, Load load);

  Settings settings_;
  /// Held to change `users_` or `server_`, and to use them.
  std::mutex mutex_;
  Users users_;
  Server server_;
  VerdictCounters counters_;
  std::uint64_t crowded_out_ = 0;
  Warning store_full_;
  Warning store_down_;
};

}  // namespace sipauth::tool
