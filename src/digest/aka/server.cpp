// An AKA server finds the password in a vector, and leaves every other check to the server for
// passwords, which it shows the credentials without their AKA version.
#include <algorithm>
#include <array>
#include <utility>

#include "digest/aka/algorithm.hpp"
#include "digest/aka/credentials.hpp"
#include "digest/aka/derivation.hpp"
#include "digest/aka/tokens.hpp"
#include "digest/aka/vector_table.hpp"
#include "digest/grammar/header_kind.hpp"
#include "digest/hash/hash.hpp"
#include "digest/server/server_access.hpp"
#include "digest/server/verifier.hpp"
#include "os/clock.hpp"
#include "os/random.hpp"
#include "sipauth/aka_server.hpp"
#include "sipauth/grammar.hpp"
#include "sipauth/milenage.hpp"

namespace sipauth {
namespace {

using detail::AkaCredentials;
using detail::VerdictAccess;
using Taken = detail::VectorTable::Taken;
using VectorKind = detail::VectorTable::Kind;

class VectorPassword final : public UserStore {
 public:
  explicit VectorPassword(Password password) : password_(std::move(password)) {}

  [[nodiscard]] UserRecord find(const UserQuery& query) const override {
    return UserRecord::found(Ha1(query.hash, query.username, query.realm, password_));
  }

 private:
  Password password_;
};

// A request with no header but the plain form of some credentials.
struct PlainRequest {
  PlainRequest(const Request& whole, HeaderKind kind, const AkaCredentials& credentials)
      : header{credentials_header(kind), credentials.plain}, request{whole.method, whole.uri,
                                                                     {&header, 1}, whole.body,
                                                                     {},           whole.binding} {}
  PlainRequest(const PlainRequest&) = delete;
  PlainRequest& operator=(const PlainRequest&) = delete;

  HeaderView header;
  Request request;
};

void set_reason(Verdict& verdict, Reason reason, const char* message = nullptr) {
  VerdictAccess::state(verdict).reason = reason;
  VerdictAccess::state(verdict).message = message;
}

Password random_aka_key() {
  std::array<char, 16> bytes{};
  detail::fill_random({}, std::as_writable_bytes(std::span(bytes)));
  Password key({bytes.data(), bytes.size()});
  detail::wipe(bytes.data(), bytes.size());
  return key;
}

Result<void> check_aka_options(const AkaServerOptions& options) {
  const auto invalid = [](const char* message) { return Error{Errc::invalid_argument, message}; };
  if (options.algorithms.empty()) return invalid("no AKA algorithm is listed");
  for (const AkaAlgorithm algorithm : options.algorithms) {
    if (name(algorithm).empty() || std::ranges::count(options.algorithms, algorithm) > 1)
      return invalid("an AKA algorithm is unknown, or listed twice");
  }
  if (options.capacity == 0) return invalid("the capacity is zero");
  return {};
}

}  // namespace

class AkaServer::State {
 public:
  State(AkaServerOptions own, ServerOptions plain, Server server)
      : options(std::move(own)),
        plain_server(std::move(server)),
        vectors(std::make_shared<detail::VectorTable>(options.capacity)),
        plain_options_(std::move(plain)) {}

  Verdict verify(const Request& request) {
    vectors->wipe_expired(detail::now(options.clock));
    Verdict verdict = judge_plain(plain_options_, request, request, detail::NoSources());
    const Reason reason = verdict.reason();
    if (reason == Reason::cannot_challenge || reason == Reason::too_large) return verdict;
    const auto chosen = choose(request);
    if (!chosen) {
      if (reason == Reason::secret_needed) set_reason(verdict, Reason::algorithm_not_offered);
      return verdict;
    }

    const auto& [index, credentials] = *chosen;
    const AkaAlgorithm algorithm = credentials.algorithm.value_or(AkaAlgorithm::v1_md5);
    auto findings =
        std::make_shared<detail::AkaFindings>(detail::AkaFindings{algorithm, name(algorithm)});
    verdict = judge(request, credentials, *findings);
    detail::VerdictState& state = VerdictAccess::state(verdict);
    state.aka = std::move(findings);
    state.header = index;
    if (state.offset > credentials.algorithm_offset)
      state.offset += request.headers[index].value.size() - credentials.plain.size();
    return verdict;
  }

  Result<Headers> challenge(std::string_view username, const AkaVector& vector, VectorKind kind,
                            const Request& request, const Verdict& verdict) const {
    if (!detail::is_challenge_status(verdict.status())) return plain_server.challenge({}, verdict);
    if (const auto checked = detail::check_secrets(vector.secrets); !checked)
      return checked.error();
    const Time now = detail::now(options.clock);
    Headers headers;

    const auto common = to_header_value(Challenge{.realm = options.realm,
                                                  .nonce = detail::to_nonce(vector.challenge),
                                                  .qops = options.qops,
                                                  .stale = verdict.stale()});
    if (!common) return common.error();
    for (const AkaAlgorithm algorithm : options.algorithms) {
      std::string value = *common;
      value.append(", algorithm=").append(name(algorithm));
      if (options.send_keys) {
        // So that no buffer with a key is left behind as the text grows.
        value.reserve(value.size() + 2 * std::string_view(R"(, ck="")").size() + 64);
        value.append(", ck=\"").append(detail::to_hex(vector.secrets.ck.bytes()).view());
        value.append("\", ik=\"")
            .append(detail::to_hex(vector.secrets.ik.bytes()).view())
            .append("\"");
      }
      headers.push_back({std::string(challenge_header(options.kind)), std::move(value)});
    }

    vectors->wipe_expired(now);
    if (!vectors->add(vector, kind, {username, request.binding}, now, now + options.nonce_lifetime))
      return Error{Errc::already_exists, "a challenge has been made with this vector before"};
    return headers;
  }

  const AkaServerOptions options;
  const Server plain_server;
  const std::shared_ptr<detail::VectorTable> vectors;
  const Milenage decoy_keys = *Milenage::from_opc(random_aka_key(), random_aka_key());
  std::shared_ptr<const detail::GuessLimit> limit;

 private:
  // `whole` is the request as the application knows it.
  Verdict judge_plain(ServerOptions plain, const Request& request, const Request& whole,
                      detail::Sources&& sources,
                      const detail::GuessLimit* guesses = nullptr) const {
    if (options.accept_uri) {
      plain.accept_uri = [&](std::string_view uri, const Request&) {
        return options.accept_uri(uri, whole);
      };
    }
    return detail::judge({plain, nullptr, request, detail::now(options.clock), nullptr, guesses},
                         sources);
  }

  // The digest that goes with auts proves nothing, so its form is no reason to refuse (RFC 3310
  // §3.2).
  [[nodiscard]] ServerOptions options_for(const AkaCredentials& credentials) const {
    ServerOptions plain = plain_options_;
    if (credentials.has_auts) {
      plain.allow_no_qop = true;
      plain.qops = {Qop::auth, Qop::auth_int};
    }
    return plain;
  }

  // The first AKA credentials for a vector of ours, or else the first of all. So a request tests
  // one digest at most.
  [[nodiscard]] std::optional<std::pair<std::size_t, AkaCredentials>> choose(
      const Request& request) const {
    std::optional<std::pair<std::size_t, AkaCredentials>> first;
    for (std::size_t i = 0; i < request.headers.size(); ++i) {
      const HeaderView& header = request.headers[i];
      if (detail::kind_of(header.name, credentials_header) != options.kind) continue;
      auto credentials = detail::read_aka_credentials(header.value, options.realm);
      if (!credentials) continue;
      if (credentials->challenge && vectors->has(*credentials->challenge))
        return std::pair(i, std::move(*credentials));
      if (!first && credentials->algorithm) first.emplace(i, std::move(*credentials));
    }
    return first;
  }

  // In the order of any server: syntax and what was offered, the nonce, and then the digest.
  Verdict judge(const Request& request, const AkaCredentials& credentials,
                detail::AkaFindings& findings) {
    const PlainRequest plain(request, options.kind, credentials);
    Verdict verdict =
        judge_plain(options_for(credentials), plain.request, request, detail::NoSources());
    const auto refuse = [&](Reason reason, const char* message = nullptr) {
      set_reason(verdict, reason, message);
      return verdict;
    };
    // Anyone can make the digest that goes with auts, so it may as well be empty.
    if (verdict.reason() != Reason::secret_needed &&
        (verdict.reason() != Reason::not_yet_challenged || !credentials.has_auts))
      return verdict;
    if (std::ranges::count(options.algorithms, findings.algorithm) == 0)
      return refuse(Reason::algorithm_not_offered);
    if (credentials.has_auts && !credentials.auts) {
      VerdictAccess::state(verdict).offset = 0;
      return refuse(Reason::malformed, "auts is not 14 bytes in base64");
    }
    if (!credentials.challenge)
      return refuse(Reason::bad_nonce, "the nonce holds no AKA challenge for this user");

    const bool may_repeat = !request.retransmission_tag.empty() && !credentials.auts;
    const Digest mark =
        may_repeat ? detail::sha256({credentials.plain, request.retransmission_tag}) : Digest();
    const auto [taken, secrets, is_hidden] =
        vectors->take(*credentials.challenge, {verdict.username(), request.binding}, mark,
                      detail::now(options.clock));
    if (taken == Taken::expired) return refuse(Reason::expired_nonce);
    // An IMS phone refreshes with its last credentials unchanged (3GPP TS 24.229 §5.1.1.4.2), often
    // after the vector has been dropped. Nothing tells that from a replay or a forged nonce.
    if (taken == Taken::used) return refuse(Reason::expired_nonce, "the vector has been used");
    const auto unknown = [&] {
      return refuse(Reason::forgotten_nonce, "the server holds no vector with this nonce");
    };
    if (taken == Taken::unknown) return unknown();
    if (!secrets) return refuse(Reason::bad_nonce, "the vector is for another user or binding");
    if (credentials.auts) {
      if (is_hidden) return unknown();
      findings.resync = {credentials.challenge->rand, *credentials.auts};
      return refuse(Reason::out_of_sync);
    }

    const VectorPassword password(detail::aka_password(findings.algorithm, *secrets));
    const auto test_digest = [&](const detail::GuessLimit* guesses) {
      return judge_plain(plain_options_, plain.request, request,
                         detail::Stores(password, *plain_options_.replay_store), guesses);
    };
    // A decoy of its age is gone, so a wrong answer must cost no guess here either.
    if (is_hidden && !test_digest(nullptr).authenticated()) return unknown();
    verdict = test_digest(limit.get());
    if (verdict.reason() == Reason::wrong_password)
      return refuse(Reason::wrong_password,
                    "the digest is wrong: other keys, or a changed request");
    if (!verdict.authenticated()) return verdict;
    findings.keys = detail::session_keys(findings.algorithm, *secrets);
    if (taken == Taken::retransmission) set_reason(verdict, Reason::retransmission);
    return verdict;
  }

  const ServerOptions plain_options_;
};

AkaServer::AkaServer(std::shared_ptr<State> state) noexcept : state_(std::move(state)) {}

Result<AkaServer> AkaServer::create(AkaServerOptions options) {
  if (const auto checked = check_aka_options(options); !checked) return checked.error();
  ServerOptions plain{.realm = options.realm,
                      .kind = options.kind,
                      .algorithms = {all_algorithms().begin(), all_algorithms().end()},
                      .qops = options.qops,
                      .nonce_lifetime = options.nonce_lifetime,
                      .replay_store = no_replay_protection(),
                      .allow_no_qop = options.allow_no_qop};
  auto server = Server::create(plain);
  if (!server) return server.error();
  return AkaServer(
      std::make_shared<State>(std::move(options), std::move(plain), std::move(*server)));
}

AkaServer detail::ServerAccess::limited(const AkaServer& server,
                                        std::shared_ptr<const GuessLimit> limit) {
  auto state = std::make_shared<AkaServer::State>(*server.state_);
  state->limit = std::move(limit);
  return AkaServer(std::move(state));
}

Verdict AkaServer::verify(const Request& request) const { return state_->verify(request); }

Result<Headers> AkaServer::challenge(std::string_view username, const AkaVector& vector,
                                     const Request& request, const Verdict& verdict) const {
  return state_->challenge(username, vector, VectorKind::real, request, verdict);
}

Result<Headers> AkaServer::decoy_challenge(std::string_view username, std::uint16_t amf,
                                           const Request& request, const Verdict& verdict) const {
  return state_->challenge(username, *state_->decoy_keys.make_vector(0, amf), VectorKind::decoy,
                           request, verdict);
}

Result<Header> AkaServer::authentication_info(const Request& request, const Verdict& verdict,
                                              std::string_view body) const {
  const AkaServerOptions& options = state_->options;
  const std::size_t index = verdict.header().value_or(request.headers.size());
  const auto credentials =
      index < request.headers.size() && verdict.aka_keys()
          ? detail::read_aka_credentials(request.headers[index].value, options.realm)
          : std::nullopt;
  if (!credentials)
    return Error{Errc::invalid_argument, "the request was not authenticated by AKA"};
  const PlainRequest plain(request, options.kind, *credentials);
  Verdict about_plain = verdict;
  VerdictAccess::state(about_plain).header = 0;
  return state_->plain_server.authentication_info(plain.request, about_plain, {.body = body});
}

bool AkaServer::is_for_realm(const HeaderView& header) const noexcept {
  return state_->plain_server.is_for_realm(header);
}

bool AkaServer::consumes(const HeaderView& header) const noexcept {
  return state_->plain_server.consumes(header);
}

std::optional<AkaAlgorithm> Verdict::aka_algorithm() const noexcept {
  const auto& aka = VerdictAccess::state(*this).aka;
  return aka ? std::optional(aka->algorithm) : std::nullopt;
}

std::optional<AkaKeys> Verdict::aka_keys() const noexcept {
  const auto& aka = VerdictAccess::state(*this).aka;
  return aka ? aka->keys : std::nullopt;
}

std::optional<AkaResync> Verdict::aka_resync() const noexcept {
  const auto& aka = VerdictAccess::state(*this).aka;
  return aka ? aka->resync : std::nullopt;
}

}  // namespace sipauth
