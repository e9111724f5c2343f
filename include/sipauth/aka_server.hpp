#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "sipauth/aka.hpp"
#include "sipauth/export.h"
#include "sipauth/server.hpp"

namespace sipauth {

/// A member that ServerOptions has too means the same here.
struct AkaServerOptions {
  std::string realm{};
  HeaderKind kind = HeaderKind::www;
  /// One challenge each, all from the same vector. Offer one version only, where the phones allow
  /// it (RFC 4169 §4.1).
  std::vector<AkaAlgorithm> algorithms = detail::list_of(AkaAlgorithm::v1_md5);
  std::vector<Qop> qops = detail::list_of(Qop::auth);
  std::chrono::seconds nonce_lifetime{300};
  /// How many vectors are kept. Beyond that the oldest is dropped, and its nonce is stale.
  std::size_t capacity = 65536;
  bool allow_no_qop = false;
  /// Write CK and IK into each challenge, for a P-CSCF, which must remove them. Nobody else may see
  /// such a challenge.
  bool send_keys = false;
  std::function<bool(std::string_view uri, const Request& request)> accept_uri{};
  Clock clock{};
};

/// Challenges and verifies with Digest AKA for one realm. It keeps each vector in this process's
/// memory, so the answer must come back to the same process. Threads may share it, and copies are
/// the same server. Request::algorithms plays no part.
class SIPAUTH_API AkaServer {
 public:
  static Result<AkaServer> create(AkaServerOptions options);

  /// Decides on a request. The first credentials that are tested against a vector use it up, right
  /// or wrong. Later ones, such as a refresh, give Reason::expired_nonce, or once the vector has
  /// been dropped Reason::forgotten_nonce. Those with `auts` give Reason::out_of_sync, whatever
  /// their digest. Credentials for a password give Reason::algorithm_not_offered.
  ///
  /// Each call also wipes the secrets of expired vectors. A server that may be idle for long calls
  /// it with an empty request now and then.
  [[nodiscard]] Verdict verify(const Request& request) const;

  /// The headers for a 401 or 407, which only `username` can answer. Fetch a vector only when
  /// verdict.status() is one of the two: otherwise the vector is not looked at, and the headers are
  /// as from Server::challenge. Fails on a vector that the server still holds, or whose secrets
  /// have the wrong length.
  Result<Headers> challenge(std::string_view username, const AkaVector& vector,
                            const Request& request = {}, const Verdict& verdict = {}) const;

  /// For a user who has no SIM: a challenge from random keys, which looks like any other if `amf`
  /// is that of the real ones. However many of these follow a real vector, the right answer to it
  /// is accepted.
  Result<Headers> decoy_challenge(std::string_view username, std::uint16_t amf,
                                  const Request& request = {}, const Verdict& verdict = {}) const;

  /// As Server::authentication_info. `body` is that of the response.
  Result<Header> authentication_info(const Request& request, const Verdict& verdict,
                                     std::string_view body = {}) const;

  /// As Server::is_for_realm.
  [[nodiscard]] bool is_for_realm(const HeaderView& header) const noexcept;
  /// As Server::consumes.
  [[nodiscard]] bool consumes(const HeaderView& header) const noexcept;

 private:
  friend struct detail::ServerAccess;
  class State;
  explicit AkaServer(std::shared_ptr<State> state) noexcept;

  std::shared_ptr<State> state_;
};

}  // namespace sipauth
