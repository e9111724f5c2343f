#include "digest/client/answer.hpp"

#include <algorithm>
#include <array>
#include <span>

#include "base/ascii.hpp"
#include "digest/client/selector.hpp"
#include "digest/grammar/write.hpp"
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

// With AKA, the value ends in the SIM's parameters, which name the algorithm.
Result<Header> header_with(HeaderKind kind, Result<std::string> value,
                           const SimAnswer* sim_answer) {
  if (!value) return value.error();
  if (sim_answer != nullptr && value->append(sim_answer->parameters).size() > limits::header_value)
    return Error{Errc::too_large, "the header value would be longer than 16 KiB"};
  return Header{std::string(credentials_header(kind)), std::move(*value)};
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
  auto& recent = session.account->recent;
  if (!recent || recent->realm != realm || recent->ha1.hash() != hash)
    recent = {realm, ha1_of(*session.account, realm, hash).value()};
  return recent->ha1;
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

Digest random_cnonce(const Random& random) {
  std::array<std::uint8_t, 16> bytes{};
  fill_random(random, std::as_writable_bytes(std::span(bytes)));
  return Digest(bytes);
}

Result<Header> make_answer(HeaderKind kind, const Challenge& challenge, std::string_view username,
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

  CredentialsParts credentials{.username = username,
                               .realm = challenge.realm,
                               .nonce = challenge.nonce,
                               .uri = request.uri,
                               .response = response->hex(),
                               .qop = turn.qop,
                               .opaque = challenge.opaque,
                               .userhash = challenge.userhash};
  if (turn.sim_answer == nullptr) credentials.algorithm = challenge.algorithm;
  if (turn.qop) credentials.nonce_count = turn.nonce_count;
  if (turn.qop || is_session(algorithm)) credentials.cnonce = turn.cnonce;
  Digest hashed_name;
  if (challenge.userhash) {
    hashed_name = compute_userhash(ha1.hash(), username, challenge.realm);
    credentials.username = hashed_name.hex();
  } else if (policy.extended_username) {
    credentials.extended_username =
        std::ranges::any_of(username, [](char c) { return static_cast<unsigned char>(c) >= 0x80; });
  }
  return header_with(kind, write_credentials(credentials), turn.sim_answer);
}

Result<Header> to_header(HeaderKind kind, const Credentials& credentials) {
  return header_with(kind, to_header_value(credentials), nullptr);
}

Result<Header> to_header(HeaderKind kind, Credentials credentials, const SimAnswer& sim_answer) {
  credentials.algorithm.reset();
  return header_with(kind, to_header_value(credentials), &sim_answer);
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
  const Digest drawn = options.cnonce.empty() ? detail::random_cnonce({}) : Digest();
  return detail::make_answer(selected.kind, challenge, account.username, *ha1, request, policy,
                             {detail::first_qop(challenge, policy), options.nonce_count,
                              options.cnonce.empty() ? drawn.hex() : options.cnonce});
}

}  // namespace sipauth
