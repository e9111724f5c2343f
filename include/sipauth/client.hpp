#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "sipauth/aka.hpp"
#include "sipauth/answer.hpp"
#include "sipauth/environment.hpp"
#include "sipauth/export.h"
#include "sipauth/header.hpp"
#include "sipauth/result.hpp"

namespace sipauth {

namespace detail {
class ClientState;
class ExchangeState;
}  // namespace detail

/// What a response means for its request. Later releases may add reasons to give up; none is
/// renumbered.
enum class Outcome : std::uint8_t {
  /// A final response that asks for no credentials. Whether it is a success, its status tells.
  done,
  /// Send the request again, with the next CSeq and the headers of a new Exchange::authorize.
  retry,
  /// A provisional response. Wait for the next.
  provisional,
  // The rest give up.
  no_challenge,           ///< A 401 or 407 without any challenge.
  unsupported_challenge,  ///< Only other schemes or algorithms, or malformed challenges.
  refused_by_policy,      ///< Only algorithms or qops that ClientPolicy does not allow.
  missing_secret,         ///< Ask the user, call Client::set_account, then Exchange::resume.
  wrong_password,         ///< The first answer to a fresh nonce was refused. Go on likewise.
  untrusted_peer,         ///< The account for this realm does not list the peer.
  downgrade,              ///< Only MD5 from a realm that has accepted SHA-2 (RFC 8760 §3).
  too_many_challenges,    ///< The server keeps asking, with new nonces or new realms.
  cannot_retry,           ///< An ACK or CANCEL was challenged (RFC 3261 §22.1).
  bad_rspauth,            ///< The 2xx carries a wrong proof, so it may be forged.
  missing_rspauth,        ///< The 2xx carries no proof, and ClientOptions requires one.
  bad_autn,               ///< The SIM does not know the network: other keys, or a forged challenge.
  sim_failed,             ///< The SIM could not be asked. Exchange::resume asks it again.
};

/// The enumerator's name, such as "wrong_password". It is stable, static and ends in NUL.
SIPAUTH_API std::string_view name(Outcome outcome) noexcept;

struct Step {
  Outcome outcome = Outcome::done;
  /// The realm that made the client give up, if one did. It is text from the network.
  std::string realm{};
  /// The outcome in a sentence for people. It holds no text from the network.
  std::string message{};
  /// With `retry`: realms of a forked response that go unanswered for want of a secret.
  std::vector<std::string> missing_secrets{};
  /// With `done`: the server proved with rspauth that it knows the secret.
  bool server_authenticated = false;

  [[nodiscard]] bool retry() const noexcept { return outcome == Outcome::retry; }
  [[nodiscard]] bool gave_up() const noexcept { return outcome > Outcome::provisional; }
};

struct ClientOptions {
  ClientPolicy policy{};
  /// Give up on a 2xx without a right rspauth (RFC 7616 §3.5). A wrong one is always refused. A
  /// header that cannot be read counts as absent, and so does a proof of the empty password.
  bool require_mutual_authentication = false;
  Random random{};
};

struct ExchangeOptions {
  /// If not empty: until this realm has challenged, send it credentials with an empty nonce and
  /// response (RFC 8760 §2.7), as IMS expects on a first REGISTER.
  std::string empty_credentials_realm{};
};

/// One request and its retries. The caller keeps it with the transaction, so requests in flight do
/// not share retry counts and the client needs no table of them. It asks for at most eight retries
/// for each set of accounts, and may start over once if cached credentials were sent. Use it from
/// one thread at a time; it may outlive its Client.
class SIPAUTH_API Exchange {
 public:
  Exchange(Exchange&& other) noexcept;
  Exchange& operator=(Exchange&& other) noexcept;
  ~Exchange();

  /// The credentials to add, in place of any from an earlier try. Call it before each try, the
  /// first too, but not for a retransmission. CANCEL gets none. An ACK gets those of the last try,
  /// unchanged, so ask the INVITE's exchange for them (RFC 3261 §13.2.2.4); it gets none towards
  /// a peer that one of their accounts does not trust.
  Result<Headers> authorize(const OutgoingRequest& request);

  /// Takes a response to the last try.
  [[nodiscard]] Step on_response(const Response& response);

  /// Looks at the last 401 or 407 again, after the accounts or the SHA-2 realms were changed.
  [[nodiscard]] Step resume();

  /// The keys of the AKA challenge that is being answered, from the `retry` step on. There are none
  /// while the SIM resynchronises. Without a realm, a server's go before a proxy's.
  [[nodiscard]] std::optional<AkaKeys> aka_keys(std::string_view realm = {}) const;

 private:
  friend class Client;
  explicit Exchange(std::unique_ptr<detail::ExchangeState> state) noexcept;

  std::unique_ptr<detail::ExchangeState> state_;
};

/// A user agent's accounts, nonces and counts, in bounded memory. Threads may share it, and copies
/// are the same client.
class SIPAUTH_API Client {
 public:
  /// Takes the accounts as add_account does.
  explicit Client(std::vector<Account> accounts = {}, ClientOptions options = {});

  [[nodiscard]] Exchange begin(ExchangeOptions options = {});
  /// The same for one line of a phone that has several. Only accounts with this Account::username
  /// answer, and they have cached credentials and SHA-2 entries of their own.
  [[nodiscard]] Exchange begin_as(std::string_view username, ExchangeOptions options = {});

  /// Adds an account, in place of the one with the same Account::realm. Where several providers
  /// have that realm, it replaces those with which it shares a peer, or all if it lists no peers.
  /// If its user name is that of one of a provider's lines, the other lines stay.
  void set_account(Account account);
  /// Adds an account beside those with the same Account::realm, as for two providers that both
  /// call theirs "asterisk", or two lines at one. It replaces only one that also has the same
  /// Account::peers and Account::username. A challenge gets the newest account that lists its peer,
  /// or else the newest that lists none.
  void add_account(Account account);
  /// Adds an account as add_account does, with a SIM that answers AKA challenges. `algorithms` are
  /// those that it may answer. Left empty, they are all whose digest ClientPolicy allows. The SIM
  /// is asked once for each challenge, from Exchange::on_response or Exchange::resume and without
  /// the client's lock, so several threads may ask it at once.
  void add_sim_account(Account account, Sim sim, std::vector<AkaAlgorithm> algorithms = {});
  /// Removes every account with this Account::realm, and ends the use of nonces that were answered
  /// with them. False if there was none.
  bool remove_account(std::string_view realm);
  /// The same, but only those with this Account::username.
  bool remove_account_of(std::string_view realm, std::string_view username);

  /// Whether later requests carry credentials before they are challenged, which is the default.
  /// They go only in requests with the same peer, method and Request-URI as the one that they got
  /// through, since any other may carry them past the server that asked.
  void set_send_ahead(bool on);
  /// Whether to try once more when an answer is refused with a new nonce but without stale=true,
  /// as IMS cores and load balancers do. It is off by default, since it makes a wrong password cost
  /// two attempts at most servers.
  void set_retry_on_new_nonce(bool on);

  /// The realms that have accepted SHA-2, in a REGISTER or with a right rspauth, and from which MD5
  /// is now refused. Save them with the phone's settings. Beyond the realms that accounts name, 256
  /// are learnt. Where providers share a realm, each has an entry of its own, "REALM at PEER". That
  /// of one line is "REALM at PEER as USER", or "REALM as USER" if its account lists no peers.
  [[nodiscard]] std::vector<std::string> sha2_realms() const;
  /// Restores that memory, or with an empty list clears it.
  void set_sha2_realms(const std::vector<std::string>& realms);

 private:
  std::shared_ptr<detail::ClientState> state_;
};

}  // namespace sipauth
