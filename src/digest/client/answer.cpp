#include "digest/client/answer.hpp"

#include <algorithm>
#include <array>
#include <span>

#include "base/ascii.hpp"
#include "digest/client/selector.hpp"
#include "os/random.hpp"
#include "sipauth/limits.hpp"

namespace sipauth {
namespace detail {

namespace {

// An empty password beside HA1s is a field that was left blank.
const Password* password_of(const Account& account) noexcept {
  if (!account.password) return nullptr;
  return account.password->bytes().empty() && !account.ha1s.empty() ? nullptr : &*account.password;
}

}  // namespace

bool has_secret(const Account& account, Hash hash) noexcept {
  return password_of(account) != nullptr || account.ha1s.find(hash) != nullptr;
}

std::optional<Ha1> ha1_of(const Account& account, std::string_view realm, Hash hash) {
  if (const Password* password = password_of(account))
    return Ha1(hash, account.username, realm, *password);
  const Ha1* stored = account.ha1s.find(hash);
  return stored != nullptr ? std::optional(*stored) : std::nullopt;
}

Ha1 ha1_of(const Session& session) {
  const std::string& realm = session.challenge.realm;
  const Hash hash = hash_of(algorithm_of(session.challenge));
  if (session.sim_answer)
    return {hash, session.account->username, realm, session.sim_answer->password};
  return ha1_of(*session.account, realm, hash).value();
}

bool uses_empty_password(const Session& session) noexcept {
  const Password* password =
      session.sim_answer ? &session.sim_answer->password : password_of(*session.account);
  return password != nullptr && password->bytes().empty();
}

bool trusts(const Account& account, std::string_view peer) noexcept {
  return account.peers.empty() || std::ranges::any_of(account.peers, [&](const std::string& known) {
           return equals_ignore_case(known, peer);
         });
}

std::optional<Qop> first_qop(const Challenge& challenge, const ClientPolicy& policy) {
  // RFC 8760 §2.6 item 8 asks for qop=auth here, but the MD5 servers that send no qop are from
  // before it and expect the RFC 2069 form.
  const bool old_server = challenge.qops.empty() && algorithm_of(challenge) == Algorithm::md5;
  return old_server && !policy.always_send_qop ? std::nullopt : pick_qop(challenge, policy);
}

std::string random_cnonce(const Random& random) {
  std::array<std::uint8_t, 16> bytes{};
  fill_random(random, std::as_writable_bytes(std::span(bytes)));
  return std::string(Digest(bytes).hex());
}

Result<Credentials> make_credentials(const Challenge& challenge, std::string_view username,
                                     const Ha1& ha1, const OutgoingRequest& request,
                                     const ClientPolicy& policy, const Turn& turn) {
  if (!is_token(request.method) || request.uri.empty()) {
    return Error{Errc::invalid_argument, "the request needs a method and a Request-URI"};
  }
  const Algorithm algorithm = algorithm_of(challenge);
  const auto response = compute_response(ha1, {.algorithm = algorithm,
                                               .method = request.method,
                                               .uri = request.uri,
                                               .nonce = challenge.nonce,
                                               .qop = turn.qop,
                                               .nonce_count = turn.nonce_count,
                                               .cnonce = turn.cnonce,
                                               .body = request.body});
  if (!response) return response.error();

  Credentials credentials{.username = std::string(username),
                          .realm = challenge.realm,
                          .nonce = challenge.nonce,
                          .uri = std::string(request.uri),
                          .response = std::string(response->hex()),
                          .algorithm = challenge.algorithm,
                          .qop = turn.qop,
                          .opaque = challenge.opaque,
                          .userhash = challenge.userhash};
  if (turn.qop) credentials.nonce_count = turn.nonce_count;
  if (turn.qop || is_session(algorithm)) credentials.cnonce = turn.cnonce;
  if (challenge.userhash) {
    credentials.username = compute_userhash(ha1.hash(), username, challenge.realm).hex();
  } else if (policy.extended_username) {
    credentials.extended_username =
        std::ranges::any_of(username, [](char c) { return static_cast<unsigned char>(c) >= 0x80; });
  }
  return credentials;
}

Result<Header> to_header(HeaderKind kind, const Credentials& credentials) {
  auto value = to_header_value(credentials);
  if (!value) return value.error();
  return Header{std::string(credentials_header(kind)), std::move(*value)};
}

Result<Header> to_header(HeaderKind kind, Credentials credentials, const SimAnswer& sim_answer) {
  credentials.algorithm.reset();
  auto header = to_header(kind, credentials);
  if (header && header->value.append(sim_answer.parameters).size() > limits::header_value)
    return Error{Errc::too_large, "the header value would be longer than 16 KiB"};
  return header;
}

}  // namespace detail

Result<Header> answer_challenge(const SelectedChallenge& selected, const Account& account,
                                const OutgoingRequest& request, const ClientPolicy& policy,
                                const AnswerOptions& options) {
  const Challenge& challenge = selected.challenge;
  if (const auto allowed = detail::check_policy(challenge, policy); !allowed)
    return allowed.error();
  if (!detail::trusts(account, request.peer)) {
    return Error{Errc::invalid_argument, "this peer may not challenge for the account"};
  }
  const auto ha1 =
      detail::ha1_of(account, challenge.realm, hash_of(detail::algorithm_of(challenge)));
  if (!ha1 || (!account.realm.empty() && account.realm != challenge.realm)) {
    return Error{Errc::not_found, "the account has no secret for this realm and algorithm"};
  }
  const std::string cnonce = options.cnonce.empty() ? detail::random_cnonce({}) : options.cnonce;
  const auto credentials =
      detail::make_credentials(challenge, account.username, *ha1, request, policy,
                               {detail::first_qop(challenge, policy), options.nonce_count, cnonce});
  if (!credentials) return credentials.error();
  return detail::to_header(selected.kind, *credentials);
}

}  // namespace sipauth
