#include "sipauth/server.hpp"

#include "digest/engine/credentials_terms.hpp"
#include "digest/grammar/header_kind.hpp"
#include "digest/server/challenge_builder.hpp"
#include "digest/server/options.hpp"
#include "digest/server/server_access.hpp"
#include "digest/server/verifier.hpp"
#include "os/clock.hpp"
#include "os/mapping.hpp"
#include "sipauth/ephemeral.hpp"
#include "sipauth/grammar.hpp"

namespace sipauth {
namespace {

using detail::VerdictAccess;

// One pass with the answers so far. Unless they are enough, the verdict says what else is needed.
Verdict judge_so_far(const detail::Case& of, detail::Progress progress) {
  Verdict verdict = detail::judge(of, progress);
  detail::VerdictState& state = VerdictAccess::state(verdict);
  if (state.reason == Reason::record_needed || state.reason == Reason::secret_needed)
    state.progress = std::make_shared<const detail::Progress>(std::move(progress));
  return verdict;
}

}  // namespace

struct Server::State {
  /// What a server has gained since it was created.
  struct Additions {
    std::shared_ptr<const detail::GuessLimit> limit;
    std::optional<EphemeralSecrets> ephemeral;
  };

  /// `options` have been checked, and have keys and a store.
  static Result<Server> make(ServerOptions options, Additions added) {
    auto memory = detail::Mapping::create(sizeof(detail::ChallengeBuilder::Counter));
    if (!memory) return memory.error();
    return Server(
        std::make_shared<State>(std::move(options), std::move(added), std::move(*memory)));
  }

  State(ServerOptions checked, Additions additions, detail::Mapping shared)
      : options(std::move(checked)),
        added(std::move(additions)),
        signer(options.keys, options.realm, options.kind),
        register_ha2(options.realm),
        challenges(options, signer, std::move(shared)) {}

  [[nodiscard]] Time now() const { return detail::now(options.clock); }

  [[nodiscard]] detail::Case case_of(const Request& request, Time time,
                                     detail::GuessTally paid = {}) const {
    return {.options = options,
            .signer = &signer,
            .request = request,
            .now = time,
            .register_ha2 = &register_ha2,
            .limit = added.limit.get(),
            .paid = paid,
            .ephemeral = added.ephemeral ? &*added.ephemeral : nullptr};
  }

  ServerOptions options;
  Additions added;
  detail::NonceSigner signer;
  detail::RegisterHa2 register_ha2;
  detail::ChallengeBuilder challenges;
};

Server::Server(std::shared_ptr<const State> state) noexcept : state_(std::move(state)) {}

Result<Server> Server::create(ServerOptions options) {
  if (const auto checked = detail::check_options(options); !checked) return checked.error();
  if (options.keys.size() == 0) options.keys = KeyRing::generate(options.random);
  if (!options.replay_store) {
    auto store = make_memory_store({.random = options.random});
    if (!store) return store.error();
    options.replay_store = std::move(*store);
  }
  return State::make(std::move(options), {});
}

Result<Server> Server::with_keys(KeyRing keys) const {
  if (keys.size() == 0) return Error{Errc::invalid_argument, "the key ring is empty"};
  ServerOptions options = state_->options;
  options.keys = std::move(keys);
  return State::make(std::move(options), state_->added);
}

Result<Server> Server::with_ephemeral(const EphemeralSecrets& secrets) const {
  return State::make(state_->options, {state_->added.limit, secrets});
}

Result<Server> detail::ServerAccess::limited(const Server& server,
                                             std::shared_ptr<const GuessLimit> limit) {
  return Server::State::make(server.state_->options,
                             {std::move(limit), server.state_->added.ephemeral});
}

const ServerOptions& detail::ServerAccess::options(const Server& server) noexcept {
  return server.state_->options;
}

Verdict Server::verify(const Request& request, const UserStore& users) const {
  detail::Stores stores(users, *state_->options.replay_store);
  return detail::judge(state_->case_of(request, state_->now()), stores);
}

Verdict Server::begin_verify(const Request& request) const {
  detail::NoSources none;
  Verdict verdict = detail::judge(state_->case_of(request, state_->now()), none);
  // The second half asks the replay store.
  Reason& reason = VerdictAccess::state(verdict).reason;
  if (reason == Reason::record_needed) reason = Reason::secret_needed;
  return verdict;
}

UserQuery Server::query(const Verdict& pending) const noexcept {
  const detail::VerdictState& state = VerdictAccess::state(pending);
  return {.realm = state_->options.realm,
          .username = state.username(),
          .hash = hash_of(state.algorithm.value_or(Algorithm::md5)),
          .hashed = state.hashed,
          .wants_others = state.has_others};
}

Verdict Server::finish_verify(const Request& request, const Verdict& pending,
                              const UserRecord& user) const {
  if (pending.reason() != Reason::secret_needed) return pending;
  const detail::VerdictState& so_far = VerdictAccess::state(pending);
  if (so_far.progress) {
    detail::Progress progress = *so_far.progress;
    progress.take_user(query(pending), user);
    return judge_so_far(state_->case_of(request, so_far.judged_at, so_far.guesses),
                        std::move(progress));
  }
  // A nonce does not expire during the look-up, unless the client has given up by then.
  const Time now = state_->now();
  const bool in_time = now - so_far.judged_at <= retransmission_window;
  detail::AnsweredQuery answered(query(pending), user, *state_->options.replay_store);
  return detail::judge(state_->case_of(request, in_time ? so_far.judged_at : now, so_far.guesses),
                       answered);
}

Verdict Server::begin_verify_async(const Request& request) const {
  return judge_so_far(state_->case_of(request, state_->now()), {});
}

Verdict Server::finish_recording(const Request& request, const Verdict& pending,
                                 std::span<const Recorded> answers) const {
  if (pending.reason() != Reason::record_needed) return pending;
  const detail::VerdictState& so_far = VerdictAccess::state(pending);
  detail::Progress progress = *so_far.progress;
  progress.take_answers(answers);
  return judge_so_far(state_->case_of(request, so_far.judged_at, so_far.guesses),
                      std::move(progress));
}

bool Server::consumes(const HeaderView& header) const noexcept {
  return detail::kind_of(header.name, credentials_header) == state_->options.kind &&
         is_for_realm(header);
}

bool Server::is_for_realm(const HeaderView& header) const noexcept {
  if (!detail::kind_of(header.name, credentials_header)) return false;
  detail::Parameters parameters;
  // A fault behind the realm does not make them someone else's.
  (void)parameters.read(header.value, detail::credentials_syntax);
  return parameters[detail::Param::realm] == state_->options.realm;
}

Result<Headers> Server::challenge(const Request& request, const Verdict& verdict) const {
  return state_->challenges.challenge(request, verdict);
}

Result<Header> Server::authentication_info(const Request& request, const Verdict& verdict,
                                           const InfoOptions& options) const {
  const detail::VerdictState& state = VerdictAccess::state(verdict);
  const bool accepted = verdict.authenticated() || verdict.reason() == Reason::retransmission;
  if (!accepted || !state.ha1 || !state.header) {
    return Error{Errc::invalid_argument, "the request was not authenticated"};
  }
  detail::Parameters parameters;
  detail::CredentialsView credentials;
  if (*state.header >= request.headers.size() ||
      parameters.read(request.headers[*state.header].value, detail::credentials_syntax) ||
      detail::read_credentials(parameters, credentials) ||
      credentials.algorithm != state.algorithm) {
    return Error{Errc::invalid_argument, "the verdict is about another request"};
  }

  const Digest rspauth = request_digest(terms_of(credentials, state.ha1->hex(), "", options.body));
  AuthenticationInfo info{.qop = credentials.qop,
                          .rspauth = std::string(rspauth.hex()),
                          .nonce_count = credentials.nonce_count};
  if (credentials.qop) info.cnonce = credentials.cnonce;
  if (options.nextnonce) {
    // The client goes on with the algorithm that it has just used.
    const auto nonce = state_->challenges.new_nonce({&credentials.algorithm, 1}, request.binding);
    info.nextnonce.emplace(nonce.data(), nonce.size());
  }
  auto value = to_header_value(info);
  if (!value) return value.error();
  return Header{std::string(info_header(state_->options.kind)), std::move(*value)};
}

}  // namespace sipauth
