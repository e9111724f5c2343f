#include <algorithm>

#include "base/uri.hpp"
#include "cli/input.hpp"
#include "cli/json.hpp"
#include "cli/output.hpp"
#include "cli/password.hpp"
#include "commands/commands.hpp"
#include "commands/pick.hpp"
#include "commands/verify_aka.hpp"
#include "digest/grammar/header_kind.hpp"
#include "digest/server/verdict_state.hpp"
#include "digest/server/verifier.hpp"
#include "os/clock.hpp"
#include "sipauth/ephemeral.hpp"
#include "sipauth/response.hpp"
#include "sipauth/users.hpp"
#include "trace/log/edits.hpp"

namespace sipauth::tool {
namespace {

// Gives whoever is asked for the same password, which it gets only when first needed.
class OnePassword final : public UserStore {
 public:
  OnePassword(const PasswordSource& source, std::optional<std::string> user)
      : source_(source), user_(std::move(user)) {}

  [[nodiscard]] UserRecord find(const UserQuery& query) const override {
    if (query.hashed && !user_) throw Trouble("the user name is hashed; give --user or --users");
    const std::string_view name = user_ ? *user_ : query.username;
    if (query.hashed ? !compute_userhash(query.hash, name, query.realm).matches(query.username)
                     : name != query.username) {
      return UserRecord::unknown();
    }
    if (!password_) password_ = source_.get();
    if (password_->bytes().empty()) return UserRecord::found(Ha1Set(), name);
    return UserRecord::found(Ha1Set(name, query.realm, *password_), name);
  }

 private:
  const PasswordSource& source_;
  std::optional<std::string> user_;
  mutable std::optional<Password> password_;
};

struct Scope {
  HeaderKind kind = HeaderKind::www;
  std::string realm{};

  bool operator==(const Scope&) const = default;
};

class Verify final : public Command {
  void describe(Usage& usage) override {
    usage.about("Check a request's credentials against a users file or a password",
                "sipauth verify --users users request.sip");
    usage.option("--users FILE", users_path_, "The users file; without it, a password is used");
    usage.option("--sims FILE", sims_path_, "Check AKA credentials against this SIM file");
    usage.option("--user U", user_, "With a password: whose it is. Needed for a hashed name");
    usage.option("--realm R", realm_, "Check the credentials for this realm only");
    usage.option("--key FILE", key_path_, "Check the nonce too, with this key");
    usage.option("--ephemeral FILE", ephemeral_path_, "The secrets, for a time-limited name");
    usage.flag("--allow-no-qop", allow_no_qop_, "Accept the RFC 2069 form");
    usage.option("--allow-uri URI", allowed_uris_,
                 "Accept this uri parameter too; may be repeated");
    usage.flag("--json", json_, "Print the verdict as JSON");
    password_.describe(usage);
    usage.option("FILE", path_, "The request");
  }

  Answer run() override {
    if (users_path_ && user_) throw Trouble("--user goes with a password, not with --users");
    const Users users = users_path_ ? must(Users::load(*users_path_)) : Users();
    const OnePassword password(password_, user_);
    if (ephemeral_path_) ephemeral_ = must(EphemeralSecrets::load(*ephemeral_path_));
    const bool asks_password = !users_path_ && (!ephemeral_path_ || user_);
    const UserStore& store = !asks_password ? static_cast<const UserStore&>(users) : password;
    if (sims_path_) sims_ = must(SimFile::load(*sims_path_));
    if (key_path_) keys_ = must(KeyRing::load(*key_path_));

    const MessageFile file(input_name(path_), pick_message(path_, Wanted::credentials));
    if (file->method.empty()) {
      throw Trouble(input_name(path_) +
                    ": there is no request line, and the digest covers the method");
    }
    const Request request{file->method, file->uri, file->headers, file->body};
    const std::vector<Scope> scopes = scopes_of(request);
    Scope scope = scopes.front();
    Judgement judgement = judge(scope, request, store);
    const Verdict& verdict = judgement.verdict;
    for (std::size_t i = 1; i < scopes.size() && !verdict.authenticated(); ++i) {
      const Judgement other = judge(scopes[i], request, store);
      if (!detail::outranks(other.verdict.reason(), verdict.reason())) continue;
      judgement = other;
      scope = scopes[i];
    }
    if (verdict.reason() == Reason::wrong_password && verdict.qop() == Qop::auth_int &&
        file->body_cut_off()) {
      throw Trouble(input_name(path_) +
                    ": the body is shorter than Content-Length, and auth-int covers it");
    }

    const auto is_blanked = [](const HeaderView& header) {
      return detail::kind_of(header.name, credentials_header) &&
             trace::has_placeholder(header.value) && trace::has_blanked_response(header.value);
    };
    if (verdict.reason() == Reason::malformed && std::ranges::any_of(request.headers, is_blanked))
      throw Trouble(input_name(path_) + ": the text was edited: the response was blanked");

    const auto unchecked = not_checked(verdict, scopes.size());
    json_ ? report_json(judgement, scope, unchecked) : report(judgement, scope, unchecked);
    return verdict.authenticated() ? Answer::yes : Answer::no;
  }

  // Each header kind and realm to check. Never empty.
  [[nodiscard]] std::vector<Scope> scopes_of(const Request& request) const {
    std::vector<Scope> scopes;
    detail::Parameters parameters;
    for (const HeaderView& header : request.headers) {
      const auto kind = detail::kind_of(header.name, credentials_header);
      if (!kind) continue;
      // The verifier reports a fault; here only the realm in front of it matters.
      (void)parameters.read(header.value, detail::credentials_syntax);
      const Scope scope{*kind, realm_.value_or(std::string(parameters[detail::Param::realm]))};
      if (scopes.size() < limits::headers && std::ranges::count(scopes, scope) == 0) {
        scopes.push_back(scope);
      }
    }
    if (scopes.empty()) scopes.push_back({.realm = realm_.value_or("")});
    return scopes;
  }

  [[nodiscard]] Judgement judge(const Scope& scope, const Request& request,
                                const UserStore& users) const {
    const ServerOptions options{
        .realm = scope.realm,
        .kind = scope.kind,
        .algorithms = {all_algorithms().begin(), all_algorithms().end()},
        .qops = {Qop::auth, Qop::auth_int},
        // A nonce carries its own expiry, so this only has to be no shorter than the issuer's.
        .nonce_lifetime = std::chrono::weeks(1),
        .replay_store = no_replay_protection(),
        .allow_no_qop = allow_no_qop_,
        .offer_userhash = true,
        .accept_uri = [this](std::string_view uri, const Request&) {
          return std::ranges::any_of(allowed_uris_, [&](const std::string& allowed) {
            return detail::uris_equivalent(uri, allowed);
          });
        }};
    const auto aka = judge_aka(options, request, sims_);
    if (aka && sims_path_) return *aka;
    const Verdict verdict = judge_password(options, request, users);
    return {verdict, aka && !verdict.authenticated() ? "AKA needs --sims" : ""};
  }

  [[nodiscard]] Verdict judge_password(const ServerOptions& options, const Request& request,
                                       const UserStore& users) const {
    std::optional<detail::NonceSigner> signer;
    if (key_path_) signer.emplace(keys_, options.realm, options.kind);
    detail::Stores stores(users, *options.replay_store);
    return detail::judge({.options = options,
                          .signer = signer ? &*signer : nullptr,
                          .request = request,
                          .now = detail::now({}),
                          .ephemeral = ephemeral_ ? &*ephemeral_ : nullptr},
                         stores);
  }

  [[nodiscard]] std::vector<std::string> not_checked(const Verdict& verdict,
                                                     std::size_t scopes) const {
    std::vector<std::string> parts;
    if (verdict.aka_algorithm()) {
      parts.emplace_back("SQN");
    } else if (!key_path_) {
      parts.emplace_back("nonce");
    }
    parts.emplace_back("replay");
    if (verdict.qop() != Qop::auth_int) parts.emplace_back("body");
    if (scopes > 1 && verdict.authenticated()) parts.emplace_back("other credentials");
    return parts;
  }

  static std::optional<std::string_view> algorithm_in(const Verdict& verdict) {
    const std::string_view algorithm = detail::VerdictAccess::state(verdict).algorithm_name();
    return algorithm.empty() ? std::nullopt : std::optional(algorithm);
  }

  static void report(const Judgement& judgement, const Scope& scope,
                     const std::vector<std::string>& unchecked) {
    const Verdict& verdict = judgement.verdict;
    if (verdict.authenticated()) {
      std::cout << "authenticated\n";
    } else {
      std::cout << "rejected: " << name(verdict.reason()) << ": " << judgement.message();
      if (verdict.reason() == Reason::malformed) std::cout << " (byte " << verdict.offset() << ")";
      if (verdict.reason() == Reason::qop_missing) std::cout << "; see --allow-no-qop";
      if (verdict.reason() == Reason::uri_mismatch) std::cout << "; see --allow-uri";
      std::cout << '\n';
    }
    if (const auto algorithm = algorithm_in(verdict)) {
      const auto qop = verdict.qop();
      std::cout << "user " << in_quotes(verdict.username()) << ", realm " << in_quotes(scope.realm)
                << ", " << *algorithm << ", qop " << (qop ? name(*qop) : "none") << '\n';
    }
    const char* separator = "not checked: ";
    for (const std::string& part : unchecked) std::cout << std::exchange(separator, ", ") << part;
    std::cout << '\n';
  }

  static void report_json(const Judgement& judgement, const Scope& scope,
                          const std::vector<std::string>& unchecked) {
    const Verdict& verdict = judgement.verdict;
    const auto algorithm = algorithm_in(verdict);
    print_json({{"authenticated", verdict.authenticated()},
                {"reason", name(verdict.reason())},
                {"message", judgement.message()},
                {"status", verdict.status()},
                {"stale", verdict.stale()},
                {"username", verdict.username()},
                {"realm", scope.realm},
                {"algorithm", algorithm ? Json(*algorithm) : Json()},
                {"qop", name_or_null(verdict.qop())},
                {"not_checked", unchecked}});
  }

  std::optional<std::string> users_path_;
  std::optional<std::string> user_;
  std::optional<std::string> realm_;
  std::optional<std::string> key_path_;
  bool allow_no_qop_ = false;
  std::vector<std::string> allowed_uris_;
  bool json_ = false;
  PasswordSource password_;
  std::string path_ = "-";
  KeyRing keys_;
  std::optional<std::string> ephemeral_path_;
  std::optional<EphemeralSecrets> ephemeral_;
  std::optional<std::string> sims_path_;
  SimFile sims_;
};

}  // namespace

void add_verify(Usage& usage) { usage.command("verify", std::make_unique<Verify>()); }

}  // namespace sipauth::tool
