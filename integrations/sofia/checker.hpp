#pragma once

#include <sofia-sip/auth_plugin.h>
#include <sofia-sip/sip.h>

#include <functional>
#include <memory>
#include <optional>
#include <string>

#include "sipauth/phones.hpp"
#include "sipauth/server.hpp"
#include "sipauth/users.hpp"

namespace sipauth::sofia {

/// The state of one auth_mod_t. It turns sipauth's verdicts into Sofia's auth_status_t. A failure
/// is thrown, as in the C bridge.
class Checker {
 public:
  struct Settings {
    /// With keys and a store, which every realm shares. Each call brings the realm and the kind.
    ServerOptions server{};
    bool nextnonce = false;
    /// Null for the module's own users.
    std::shared_ptr<const Users> users{};
    std::function<void(const std::string& line)> on_verdict{};
    std::optional<Phones> phones{};
  };

  Checker(auth_mod_t& auth, Settings settings);

  [[nodiscard]] const Settings& settings() const { return settings_; }

  /// `message` is null where Sofia does not show it.
  void check(auth_status_t& status, msg_auth_t* credentials, const auth_challenger_t& challenger,
             const sip_t* message);
  void challenge(auth_status_t& status, const auth_challenger_t& challenger);

 private:
  const Server& server_for(const std::string& realm, HeaderKind kind);
  void accept(auth_status_t& status, const Server& server, const Request& request,
              const Verdict& verdict, const auth_challenger_t& challenger) const;
  [[nodiscard]] Ha1Set secrets_of(std::string_view user) const;
  [[nodiscard]] Headers reply_headers(Request request, const Verdict& verdict, const sip_t* message,
                                      std::string_view source) const;
  void refuse(auth_status_t& status, const Headers& headers, const Verdict& verdict,
              const auth_challenger_t& challenger) const;

  auth_mod_t& auth_;
  Settings settings_;
  /// For the realm and kind in settings_. A stranger may pick the realm, so only one is kept.
  Server server_;
};

}  // namespace sipauth::sofia
