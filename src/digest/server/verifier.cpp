#include "digest/server/verifier.hpp"

#include <algorithm>
#include <utility>

#include "base/ascii.hpp"
#include "digest/engine/credentials_terms.hpp"

namespace sipauth::detail {
namespace {

// Stands in for an HA1 that does not exist, so that an unknown user costs the same hashing.
constexpr std::string_view no_ha1 =
    "0000000000000000000000000000000000000000000000000000000000000000";

// Whether other credentials of the same request may still do better. These reasons are declared in
// the order of the checks, so the greater one got further.
bool leaves_hope(Reason reason) {
  return reason >= Reason::no_credentials && reason <= Reason::wrong_password;
}

bool is_accepted(Reason reason) {
  return reason == Reason::authenticated || reason == Reason::retransmission;
}

bool is_wrong_guess(Reason reason) {
  return reason == Reason::unknown_user || reason == Reason::wrong_password;
}

// Which of two credentials the verdict is about. Nothing but success may hide a wrong guess from
// the log: not even right credentials that were captured, and are now a replay.
bool outranks(Reason later, Reason earlier) {
  if (is_wrong_guess(earlier)) return is_accepted(later);
  return !leaves_hope(later) || later > earlier;
}

// The RFC 2069 form has no count, so its nonce is good once.
std::uint32_t count_of(const CredentialsView& credentials) {
  return credentials.nonce_count ? credentials.nonce_count->value() : 1;
}

Reason reason_for(Recorded recorded) {
  switch (recorded) {
    case Recorded::first_use: return Reason::authenticated;
    case Recorded::retransmission: return Reason::retransmission;
    case Recorded::replay: return Reason::replay;
    case Recorded::forgotten: return Reason::forgotten_nonce;
    default: return Reason::unavailable;
  }
}

// Walks through the credentials of one request.
class Verifier {
 public:
  Verifier(const Case& of, const UserStore* users) : of_(of), users_(users) {}

  void judge(Verdict& best) {
    VerdictState& state = VerdictAccess::state(best);
    const auto headers = of_.request.headers;
    if (of_.request.method == "ACK" || of_.request.method == "CANCEL") {
      state.reason = Reason::cannot_challenge;
      state.header = first_for_our_realm();
    } else if (headers.size() > limits::headers && count_credentials() > limits::headers) {
      state.reason = Reason::too_large;
    } else if (const std::size_t first = next_credentials(0); first < headers.size()) {
      has_others_ = next_credentials(first + 1) < headers.size();
      attempt(first, state);
      if (has_others_) judge_others(first, best);
    }
    state.kind = of_.options.kind;
  }

 private:
  // The user whom this request made us look up. There is one look-up, and one guess at the
  // password for each hash function, however many headers a request has.
  struct LookUp {
    LookUp(const UserStore& users, const UserQuery& query)
        : record(users.find(query)), hashed(query.hashed), name_size(query.username.size()) {
      // Only the others are compared with it.
      if (query.wants_others) query.username.copy(name.data(), name.size());
    }

    const UserRecord record;
    bool hashed;
    unsigned hashes_missed = 0;
    std::size_t name_size;
    std::array<char, limits::username> name;
  };

  [[nodiscard]] std::size_t next_credentials(std::size_t index) const {
    const auto headers = of_.request.headers;
    const std::string_view wanted = credentials_header(of_.options.kind);
    while (index < headers.size() && !equals_ignore_case(headers[index].name, wanted)) ++index;
    return index;
  }

  [[nodiscard]] std::size_t count_credentials() const {
    std::size_t count = 0;
    for (auto i = next_credentials(0); i < of_.request.headers.size();
         i = next_credentials(i + 1)) {
      ++count;
    }
    return count;
  }

  // An ACK repeats its INVITE's credentials, which a proxy will want to strip too.
  [[nodiscard, gnu::noinline]] std::optional<std::size_t> first_for_our_realm() const {
    if (count_credentials() > limits::headers) return std::nullopt;
    Parameters parameters;
    for (auto i = next_credentials(0); i < of_.request.headers.size();
         i = next_credentials(i + 1)) {
      const auto fault = parameters.read(of_.request.headers[i].value, credentials_syntax);
      if (!fault && parameters[Param::realm] == of_.options.realm) return i;
    }
    return std::nullopt;
  }

  [[gnu::noinline]] void judge_others(std::size_t first, Verdict& best) {
    const std::size_t end = of_.request.headers.size();
    for (auto i = next_credentials(first + 1); i < end && leaves_hope(best.reason());
         i = next_credentials(i + 1)) {
      Verdict other;
      attempt(i, VerdictAccess::state(other));
      if (outranks(other.reason(), best.reason())) best = other;
      if (!leaves_hope(other.reason())) break;
    }
    if (!best.authenticated()) return;
    for (auto i = first; i < end; i = next_credentials(i + 1)) {
      if (i != best.header()) use_up(i, look_up_->record.secrets());
    }
  }

  // Or the request could come again with these credentials. How they name the user is no matter.
  void use_up(std::size_t index, const Ha1Set& secrets) const {
    Candidate spare;
    VerdictState ignored;
    if (screen(of_, of_.request.headers[index].value, spare, ignored) != Reason::secret_needed)
      return;
    const Ha1* ha1 = secrets.find(hash_of(spare.credentials.algorithm));
    if (ha1 != nullptr && spare.nonce && is_right(spare, ha1->hex()))
      (void)record(spare, *spare.nonce);
  }

  [[nodiscard]] bool is_right(const Candidate& candidate, std::string_view ha1) const {
    Terms terms = terms_of(candidate.credentials, ha1, of_.request.method, of_.request.body);
    if (of_.register_ha2 != nullptr)
      terms.ha2 = of_.register_ha2->find(hash_of(candidate.credentials.algorithm), terms);
    return request_digest(terms).matches(candidate.credentials.response);
  }

  void attempt(std::size_t index, VerdictState& verdict) {
    Candidate candidate;
    const std::string_view header = of_.request.headers[index].value;
    Reason reason = screen(of_, header, candidate, verdict);
    if (reason != Reason::other_realm && reason != Reason::unsupported_scheme)
      verdict.header = index;
    if (reason == Reason::secret_needed && is_too_late(candidate)) reason = Reason::expired_nonce;
    if (reason == Reason::secret_needed && users_ != nullptr) reason = decide(candidate, verdict);
    verdict.reason = reason;
  }

  // An expired nonce is no way to try a password: its digest is tested only if the store knows
  // this very request. Asking records nothing, but may block, which begin_verify must not.
  [[nodiscard]] bool is_too_late(const Candidate& candidate) const {
    return candidate.just_expired && candidate.nonce &&
           (users_ != nullptr || of_.progress != nullptr) &&
           record(candidate, *candidate.nonce) != Reason::retransmission;
  }

  Reason decide(const Candidate& candidate, VerdictState& verdict) {
    if (!candidate.nonce) return check_digest(candidate, verdict);
    of_.options.replay_store->prefetch(candidate.nonce->fields.ticket);
    const Reason reason = check_digest(candidate, verdict);
    if (reason != Reason::authenticated) {
      if (reason != Reason::lookup_failed)
        candidate.credentials.nonce.copy(verdict.refused_nonce.emplace().data(), nonce_text_size);
      return reason;
    }
    return candidate.just_expired ? Reason::retransmission : record(candidate, *candidate.nonce);
  }

  Reason check_digest(const Candidate& candidate, VerdictState& verdict) {
    const Hash hash = hash_of(candidate.credentials.algorithm);
    const std::string_view name(verdict.name.data(), verdict.name_size);
    const unsigned hash_bit = 1U << static_cast<unsigned>(hash);
    if (!look_up_) {
      look_up_.emplace(*users_,
                       UserQuery{of_.options.realm, name, hash, verdict.hashed, has_others_});
    } else if (name != std::string_view(look_up_->name.data(), look_up_->name_size) ||
               verdict.hashed != look_up_->hashed || (look_up_->hashes_missed & hash_bit) != 0) {
      return Reason::no_credentials;
    }

    const UserRecord& user = look_up_->record;
    if (user.status() == UserRecord::Status::unavailable) return Reason::lookup_failed;
    const bool known = user.status() == UserRecord::Status::found;
    if (known && verdict.hashed) {
      if (user.username().empty()) {
        verdict.message = "the user store gave no real name for a hashed one";
        return Reason::lookup_failed;
      }
      verdict.set_username(user.username());
    }

    const Ha1* ha1 = user.secrets().find(hash);
    const std::string_view secret = ha1 != nullptr ? ha1->hex() : no_ha1.substr(0, hex_size(hash));
    const bool right = is_right(candidate, secret);
    if (ha1 == nullptr || !right) look_up_->hashes_missed |= hash_bit;
    if (!known) return Reason::unknown_user;
    if (ha1 == nullptr) return Reason::missing_ha1;
    if (!right) return Reason::wrong_password;
    verdict.ha1 = *ha1;
    return Reason::authenticated;
  }

  [[nodiscard]] std::optional<std::uint64_t> tag_of(const Candidate& candidate,
                                                    const OpenedNonce& nonce) const {
    const std::string_view text = of_.request.retransmission_tag;
    if (text.empty()) return std::nullopt;
    return of_.signer->tag(nonce, count_of(candidate.credentials), text);
  }

  [[nodiscard]] Reason record(const Candidate& candidate, const OpenedNonce& nonce) const {
    const NonceUse use{
        .ticket = nonce.fields.ticket,
        .id = nonce.mac,
        .nonce_count = count_of(candidate.credentials),
        .now = candidate.now,
        .keep_until = nonce.fields.expires + of_.options.clock_skew + retransmission_window,
        .tag = tag_of(candidate, nonce),
        .expired = candidate.just_expired};
    return reason_for(of_.progress != nullptr ? of_.progress->record(use)
                                              : of_.options.replay_store->record(use));
  }

  const Case& of_;
  const UserStore* users_;
  bool has_others_ = false;
  std::optional<LookUp> look_up_;
};

}  // namespace

[[gnu::flatten]] Verdict judge(const Case& of, const UserStore* users) {
  Verdict verdict;
  Verifier(of, users).judge(verdict);
  return verdict;
}

}  // namespace sipauth::detail
