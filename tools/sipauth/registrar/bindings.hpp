#pragma once

#include <chrono>
#include <cstdint>
#include <deque>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "registrar/tcp_transport.hpp"

namespace sipauth::tool {

/// The location service of RFC 3261 §10.3, in memory.
class Bindings {
 public:
  static constexpr std::chrono::seconds longest{3600};
  /// Per user. The one that would expire first makes room.
  static constexpr std::size_t most = 16;

  struct Contact {
    std::string uri;
    /// Its parameters but expires, each with its ';'.
    std::string parameters;
    std::chrono::seconds expires;
  };

  struct Update {
    std::string call_id;
    std::uint32_t cseq = 0;
    /// "Contact: *".
    bool remove_all = false;
    std::vector<Contact> contacts{};
    /// None over UDP.
    std::optional<TcpTransport::ConnectionId> connection{};
  };

  /// All or nothing. False if the request is no later than one that made a binding (step 7).
  bool apply(const std::string& user, const Update& update);

  /// Whether this is among the user's latest updates.
  bool was_applied(const std::string& user, const Update& update);

  /// With the time that each has left.
  std::vector<Contact> current(const std::string& user);
  /// Those that were last made or refreshed over TCP.
  std::vector<TcpTransport::Registration> over_tcp(const std::string& user);

 private:
  struct Binding {
    Contact contact;
    std::chrono::steady_clock::time_point end;
    std::string call_id;
    std::uint32_t cseq;
    std::optional<TcpTransport::ConnectionId> connection;
  };

  std::vector<Binding>& live(const std::string& user);

  // Only users who authenticated get here, so the users file bounds it.
  std::map<std::string, std::vector<Binding>> by_user_;
  /// Call-ID and CSeq, newest first.
  std::map<std::string, std::deque<std::pair<std::string, std::uint32_t>>> applied_;
};

}  // namespace sipauth::tool
