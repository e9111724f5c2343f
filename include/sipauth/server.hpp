#pragma once

#include <chrono>
#include <functional>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "sipauth/algorithm.hpp"
#include "sipauth/environment.hpp"
#include "sipauth/export.h"
#include "sipauth/header.hpp"
#include "sipauth/keys.hpp"
#include "sipauth/replay.hpp"
#include "sipauth/result.hpp"
#include "sipauth/user_store.hpp"
#include "sipauth/verdict.hpp"

namespace sipauth {

namespace detail {
struct ServerAccess;
}
class EphemeralSecrets;

/// A received request, in the caller's memory.
struct Request {
  std::string_view method{};
  /// The Request-URI as received.
  std::string_view uri{};
  /// Its headers in order: all of them, or only the credentials.
  std::span<const HeaderView> headers{};
  std::string_view body{};
  /// For this client, in place of ServerOptions::algorithms (RFC 8760 §3). Challenges offer these,
  /// and verifying refuses any other, even under a nonce that offered it to someone else.
  std::span<const Algorithm> algorithms{};
  /// Bytes that the nonce is tied to, such as the source address. With others it is stale.
  std::string_view binding{};
  /// For a stateless proxy: bytes that cover the whole request and its source. A repeat with the
  /// same tag within 32 s is then Reason::retransmission instead of Reason::replay.
  std::string_view retransmission_tag{};
};

struct ServerOptions {
  std::string realm{};
  /// Left empty, a random key is made, which only this server and its copies know.
  KeyRing keys{};
  HeaderKind kind = HeaderKind::www;
  /// One challenge each, the most preferred first.
  std::vector<Algorithm> algorithms = detail::list_of(Algorithm::sha256, Algorithm::sha512_256);
  std::vector<Qop> qops = detail::list_of(Qop::auth);
  /// From 1 s to a week.
  std::chrono::seconds nonce_lifetime{300};
  /// How far the clocks of nodes that share keys may differ. At most an hour.
  std::chrono::seconds clock_skew{30};
  /// Left empty, make_memory_store() is used.
  std::shared_ptr<ReplayStore> replay_store{};
  /// Accept the RFC 2069 form, once for a nonce. It has no cnonce and never covers the body.
  bool allow_no_qop = false;
  /// Offer `userhash=true`. The user store must then resolve hashed names.
  bool offer_userhash = false;
  /// Offer `charset=UTF-8`.
  bool offer_charset = false;
  /// Asked when the `uri` parameter is not equivalent to the Request-URI (RFC 8760 §2.6 item 6).
  /// Return true if it names a user or service that this server takes requests for.
  std::function<bool(std::string_view uri, const Request& request)> accept_uri{};
  Clock clock{};
  Random random{};
};

struct InfoOptions {
  /// The body of the response, which rspauth covers under auth-int.
  std::string_view body{};
  /// Also hand out a nonce for the client's next request.
  bool nextnonce = false;
};

/// Challenges and verifies for one realm. It never changes, so threads and forked processes may
/// share it. Copies are cheap and use the same replay store.
class SIPAUTH_API Server {
 public:
  static Result<Server> create(ServerOptions options);

  /// The same server with other keys and the same replay store: how keys are reloaded.
  Result<Server> with_keys(KeyRing keys) const;

  /// The same server, which also takes the time-limited credentials of these secrets, in place of
  /// any earlier ones (sipauth/ephemeral.hpp). No name of the form "DIGITS:user" then reaches the
  /// user store, and verifying one allocates. Trying all the secrets is one guess.
  Result<Server> with_ephemeral(const EphemeralSecrets& secrets) const;

  /// Decides on a request, without allocating. `users` is asked at most once, and only when the
  /// nonce is good. Of several credentials for this realm, those of the first user with a good
  /// nonce are tried in order, until one is accepted. After a wrong guess, no more are tried with
  /// its hash function, and that guess is the verdict unless the request is accepted.
  [[nodiscard]] Verdict verify(const Request& request, const UserStore& users) const;

  /// The first half of verify(), for an asynchronous look-up. It uses no credentials up. The
  /// verdict is final unless its reason is Reason::secret_needed.
  [[nodiscard]] Verdict begin_verify(const Request& request) const;
  /// The secret that `pending` needs. The query points into `pending` and this server.
  [[nodiscard]] UserQuery query(const Verdict& pending) const noexcept;
  /// The second half. `request` has the same content as before, but may have moved. Within
  /// retransmission_window, the verdict is the one that verify() would have given at the time of
  /// the first half.
  [[nodiscard]] Verdict finish_verify(const Request& request, const Verdict& pending,
                                      const UserRecord& user) const;

  /// As begin_verify(), but neither this nor the calls that follow it wait for the replay store.
  /// Answer Reason::secret_needed with finish_verify() and Reason::record_needed with
  /// finish_recording(), in whichever order they come, until the verdict is neither. It is then
  /// the one that verify() would have given at the time of this call.
  [[nodiscard]] Verdict begin_verify_async(const Request& request) const;
  /// Goes on with the store's answer to each of `pending.uses()`, as from a RedisPipeline. With
  /// any other number of answers the store counts as unavailable. Call it once for each `pending`.
  [[nodiscard]] Verdict finish_recording(const Request& request, const Verdict& pending,
                                         std::span<const Recorded> answers) const;

  /// The headers to send with verdict.status(): the challenges for a 401 or 407, Retry-After for
  /// Reason::too_many_guesses, and otherwise none. Fails only if
  /// request.algorithms repeats an algorithm. After a wrong password or an unknown user they carry
  /// the nonce that was just used, if it is still good and was made for the same offer.
  Result<Headers> challenge(const Request& request = {}, const Verdict& verdict = {}) const;

  /// The header for the 2xx to a request that was authenticated, or is a retransmission of one.
  /// Its rspauth proves to the client that the server knows the secret (RFC 7616 §3.5).
  Result<Header> authentication_info(const Request& request, const Verdict& verdict,
                                     const InfoOptions& options = {}) const;

  /// Whether the header is an Authorization or a Proxy-Authorization for this server's realm. A
  /// proxy strips all of these, and not only the one judged, since each can be used to guess the
  /// password.
  [[nodiscard]] bool is_for_realm(const HeaderView& header) const noexcept;
  /// As is_for_realm(), but only for this server's kind of header: for a proxy whose registrar
  /// behind it challenges with the same realm.
  [[nodiscard]] bool consumes(const HeaderView& header) const noexcept;

 private:
  friend struct detail::ServerAccess;
  struct State;
  explicit Server(std::shared_ptr<const State> state) noexcept;

  std::shared_ptr<const State> state_;
};

}  // namespace sipauth
