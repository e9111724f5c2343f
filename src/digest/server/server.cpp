#include "sipauth/server.hpp"

#include "digest/engine/credentials_terms.hpp"
#include "digest/grammar/header_kind.hpp"
#include "digest/server/challenge_builder.hpp"
#include "digest/server/options.hpp"
#include "digest/server/verifier.hpp"
#include "os/clock.hpp"
#include "os/mapping.hpp"
#include "sipauth/grammar.hpp"

namespace sipauth {
namespace {

using detail::VerdictAccess;

// Gives the caller's answer to the question that begin_verify asked, and to no other. Otherwise a
// mix-up of requests would let one user's HA1 vouch for another's name.
class Answer final : public UserStore {
 public:
  Answer(const UserQuery& asked, const UserRecord& record) : asked_(asked), record_(record) {}

  [[nodiscard]] UserRecord find(const UserQuery& query) const override {
    const bool same = query.username == asked_.username && query.hashed == asked_.hashed;
    if (!same) return UserRecord::unavailable();
    // A whole record is slow to copy.
    const Ha1* enough = query.wants_others ? nullptr : record_.secrets().find(query.hash);
    return enough != nullptr ? UserRecord::found(*enough, record_.username()) : record_;
  }

 private:
  UserQuery asked_;
  const UserRecord& record_;
};

// Judges with what is known so far. Unless that is enough, the verdict says what else is needed.
Verdict judge_so_far(detail::Case of, detail::Progress progress) {
  of.progress = &progress;
  std::optional<Answer> answer;
  if (const auto& user = progress.user)
    answer.emplace(UserQuery{.username = user->name, .hashed = user->hashed}, user->record);
  Verdict verdict = detail::judge(of, answer ? &*answer : nullptr);

  detail::VerdictState& state = VerdictAccess::state(verdict);
  if (!progress.questions().empty()) {
    state.reason = Reason::record_needed;
    state.message = nullptr;
  }
  if (state.reason == Reason::record_needed || state.reason == Reason::secret_needed)
    state.progress = std::make_shared<const detail::Progress>(std::move(progress));
  return verdict;
}

}  // namespace

struct Server::State {
  State(ServerOptions checked, detail::Mapping shared)
      : options(std::move(checked)),
        signer(options.keys, options.realm, options.kind),
        register_ha2(options.realm),
        challenges(options, signer, std::move(shared)) {}

  [[nodiscard]] detail::Case case_of(const Request& request) const {
    return {
        .options = options, .signer = &signer, .request = request, .register_ha2 = &register_ha2};
  }

  ServerOptions options;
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
  auto memory = detail::Mapping::create(sizeof(detail::ChallengeBuilder::Counter));
  if (!memory) return memory.error();
  return Server(std::make_shared<State>(std::move(options), std::move(*memory)));
}

Result<Server> Server::with_keys(KeyRing keys) const {
  if (keys.size() == 0) return Error{Errc::invalid_argument, "the key ring is empty"};
  ServerOptions options = state_->options;
  options.keys = std::move(keys);
  return create(std::move(options));
}

Verdict Server::verify(const Request& request, const UserStore& users) const {
  return detail::judge(state_->case_of(request), &users);
}

Verdict Server::begin_verify(const Request& request) const {
  return detail::judge(state_->case_of(request), nullptr);
}

UserQuery Server::query(const Verdict& pending) const noexcept {
  return {.realm = state_->options.realm,
          .username = pending.username(),
          .hash = hash_of(pending.algorithm().value_or(Algorithm::md5)),
          .hashed = VerdictAccess::state(pending).hashed};
}

Verdict Server::finish_verify(const Request& request, const Verdict& pending,
                              const UserRecord& user) const {
  if (pending.reason() != Reason::secret_needed) return pending;
  const UserQuery asked = query(pending);
  const auto& so_far = VerdictAccess::state(pending).progress;
  if (!so_far) {
    const Answer answer(asked, user);
    return detail::judge(state_->case_of(request), &answer);
  }
  detail::Progress progress = *so_far;
  progress.user = {std::string(asked.username), asked.hashed, user};
  return judge_so_far(state_->case_of(request), std::move(progress));
}

Verdict Server::begin_verify_async(const Request& request) const {
  return judge_so_far(state_->case_of(request),
                      detail::Progress(detail::now(state_->options.clock)));
}

Verdict Server::finish_recording(const Request& request, const Verdict& pending,
                                 std::span<const Recorded> answers) const {
  if (pending.reason() != Reason::record_needed) return pending;
  detail::Progress progress = *VerdictAccess::state(pending).progress;
  progress.take_answers(answers);
  return judge_so_far(state_->case_of(request), std::move(progress));
}

bool Server::consumes(const HeaderView& header) const noexcept {
  if (detail::kind_of(header.name, credentials_header) != state_->options.kind) return false;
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
