#pragma once

#include <cstddef>
#include <optional>

#include "explain/login.hpp"
#include "trace/recent.hpp"

namespace sipauth::explain {

/// Remembers what the REGISTERs of each device have shown, under any Call-ID.
class Clients {
 public:
  /// For a login whose last round is a new REGISTER. If neither that nor the device's previous one
  /// has credentials, it gives the previous transaction.
  std::optional<trace::Key> add(const Login& login, trace::Key transaction);

  /// For when the device has begun anew, while this login of its own waits at a challenge.
  void note_restart(const Login& waiting, const Progress& progress);

  /// Whether the device starts over in place of an answer.
  [[nodiscard]] bool starts_anew(const Login& login, const Progress& progress) const;

 private:
  struct Client {
    std::optional<trace::Key> last_try{};
    bool has_answered = false;
    std::size_t restarts = 0;
    bool has_paused = false;
  };

  trace::Recent<Client> known_{2};
};

}  // namespace sipauth::explain
