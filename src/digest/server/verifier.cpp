#include "digest/server/verifier.hpp"

#include <algorithm>
#include <bitset>
#include <utility>
#include <vector>

#include "base/ascii.hpp"
#include "digest/engine/credentials_terms.hpp"
#include "digest/ephemeral/name.hpp"
#include "digest/ephemeral/secrets.hpp"
#include "digest/server/guess_meter.hpp"

namespace sipauth::detail {
namespace {

// Stands in for an HA1 that does not exist, so that an unknown user costs the same hashing.
constexpr std::string_view no_ha1 =
    "0000000000000000000000000000000000000000000000000000000000000000";

// Nothing but success may hide a wrong guess from the log: not even right credentials that were
// captured, and are now a replay.
enum class Standing : std::uint8_t { refused, wrong_guess, accepted, undecided };

// Among refusals, the credentials that got further count. The reasons are declared in the order of
// the checks, but for those that a later release added at the end.
std::pair<Standing, Reason> rank_of(Reason reason) {
  switch (reason) {
    case Reason::secret_needed:
    case Reason::record_needed: return {Standing::undecided, {}};
    case Reason::authenticated:
    case Reason::retransmission: return {Standing::accepted, {}};
    case Reason::unknown_user:
    case Reason::wrong_password: return {Standing::wrong_guess, {}};
    case Reason::mislabelled_md5: return {Standing::refused, Reason::malformed};
    case Reason::expired_credentials:
    case Reason::userhash_not_offered: return {Standing::refused, Reason::uri_mismatch};
    // Below missing_ha1 as it is below a wrong guess, or the two would differ on the wire.
    case Reason::too_many_guesses: return {Standing::refused, Reason::unknown_user};
    default: return {Standing::refused, reason};
  }
}

// Whether it is of no use to look at further credentials of the same request.
bool ends_the_search(Reason reason) {
  return rank_of(reason).first == Standing::accepted || reason == Reason::secret_needed ||
         reason == Reason::lookup_failed || reason == Reason::unavailable ||
         reason == Reason::too_many_guesses;
}

// The RFC 2069 form has no count, so its nonce is good once.
std::uint32_t count_of(const CredentialsView& credentials) {
  return credentials.nonce_count ? credentials.nonce_count->value() : 1;
}

Reason reason_for(std::optional<Recorded> recorded) {
  if (!recorded) return Reason::record_needed;
  switch (*recorded) {
    case Recorded::first_use: return Reason::authenticated;
    case Recorded::retransmission: return Reason::retransmission;
    case Recorded::replay: return Reason::replay;
    case Recorded::forgotten: return Reason::forgotten_nonce;
    default: return Reason::unavailable;
  }
}

// The challenge that follows repeats the nonce, so that the phone does not take it for stale.
Reason refuse_secret(Reason reason, const Candidate& candidate, VerdictState& verdict) {
  if (candidate.nonce)
    candidate.credentials.nonce.copy(verdict.refused_nonce.emplace().data(), nonce_text_size);
  return reason;
}

// Walks through the credentials of one request.
class Verifier {
 public:
  Verifier(const Case& of, Sources& sources) : of_(of), sources_(sources) {}

  void judge(VerdictState& best) {
    find_credentials();
    if (of_.request.method == "ACK" || of_.request.method == "CANCEL") {
      best.reason = Reason::cannot_challenge;
      if (count_ <= limits::headers) best.header = first_for_our_realm();
    } else if (count_ > limits::headers) {
      best.reason = Reason::too_large;
    } else if (count_ > 0) {
      search(best);
    }
    if (meter_) meter_->close(best);
    best.kind = of_.options.kind;
    best.judged_at = of_.now;
    best.has_others = count_ > 1;
  }

 private:
  enum class Age : std::uint8_t { live, just_expired };

  // The user whom the request is judged for: the first with a live nonce, or failing that the last
  // with one that has just expired. No store has a say in this, so every way of verifying picks the
  // same. There is one look-up, and one wrong guess for each hash function, however many headers
  // follow.
  struct Subject {
    explicit Subject(const VerdictState& first) : name(first), hashed(first.hashed) {}

    VerdictName name;
    bool hashed;
    /// Where the secret comes from: the user store, or for a time-limited name each shared secret.
    const UserRecord* record = nullptr;
    std::vector<Password> passwords;
    EnumSet<Hash> missed{};
  };

  void find_credentials() {
    const auto headers = of_.request.headers;
    const std::string_view wanted = credentials_header(of_.options.kind);
    for (std::size_t i = 0; i < headers.size() && count_ < places_.size(); ++i) {
      if (equals_ignore_case(headers[i].name, wanted)) places_[count_++] = i;
    }
  }

  [[nodiscard]] std::string_view value_of(std::size_t nth) const {
    return of_.request.headers[places_[nth]].value;
  }

  // An ACK repeats its INVITE's credentials, which a proxy will want to strip too.
  [[nodiscard]] std::optional<std::size_t> first_for_our_realm() const {
    Parameters parameters;
    for (std::size_t nth = 0; nth < count_; ++nth) {
      const auto fault = parameters.read(value_of(nth), credentials_syntax);
      if (!fault && parameters[Param::realm] == of_.options.realm) return places_[nth];
    }
    return std::nullopt;
  }

  void search(VerdictState& best) {
    attempt(0, Age::live, best);
    for (std::size_t nth = 1; nth < count_ && !ended_; ++nth) compare(nth, Age::live, best);
    if (just_expired_ && !ended_ && best.reason != Reason::record_needed)
      compare(*just_expired_, Age::just_expired, best);
    if (best.reason != Reason::authenticated || !subject_) return;
    for (std::size_t nth = 0; nth < count_; ++nth) {
      if (!recorded_[nth] && !use_up(nth, *subject_)) best.reason = Reason::record_needed;
    }
  }

  void compare(std::size_t nth, Age age, VerdictState& best) {
    VerdictState other;
    attempt(nth, age, other);
    if (!outranks(other.reason, best.reason)) return;
    // Which of two refusals wins depends on the user's secrets, so the challenge must not show it.
    if (best.refused_nonce && other.refused_nonce) other.refused_nonce = best.refused_nonce;
    best = other;
  }

  void attempt(std::size_t nth, Age age, VerdictState& verdict) {
    Candidate candidate;
    Reason reason = screen(of_, value_of(nth), candidate, verdict);
    if (reason != Reason::other_realm && reason != Reason::unsupported_scheme)
      verdict.header = places_[nth];
    if (reason == Reason::secret_needed) {
      if (const auto refusal = check_name(candidate, verdict)) {
        reason = *refusal;
      } else if (candidate.just_expired && age == Age::live) {
        reason = Reason::expired_nonce;
        just_expired_ = nth;
      } else {
        reason = decide(nth, candidate, verdict);
      }
    }
    verdict.reason = reason;
    ended_ = ends_the_search(reason);
  }

  [[nodiscard]] std::optional<EphemeralName> ephemeral_name(const VerdictState& verdict) const {
    if (of_.ephemeral == nullptr || verdict.hashed) return std::nullopt;
    return EphemeralName::parse(verdict.username());
  }

  // What is wrong with the name, whoever bears it.
  std::optional<Reason> check_name(const Candidate& candidate, VerdictState& verdict) const {
    if (verdict.hashed && !of_.options.offer_userhash) return Reason::userhash_not_offered;
    const auto name = ephemeral_name(verdict);
    if (!name) return std::nullopt;
    verdict.ephemeral = true;
    switch (name->validity(of_.options.realm, of_.now)) {
      case EphemeralName::Validity::valid: return std::nullopt;
      case EphemeralName::Validity::other_domain:
        verdict.message = "the time-limited name is for another domain than the realm";
        return refuse_secret(Reason::other_realm, candidate, verdict);
      case EphemeralName::Validity::not_in_seconds:
        verdict.message =
            "the expiry in the name is past 2106: it must be in seconds, not milliseconds";
        break;
      case EphemeralName::Validity::expired: break;
    }
    return refuse_secret(Reason::expired_credentials, candidate, verdict);
  }

  Reason decide(std::size_t nth, const Candidate& candidate, VerdictState& verdict) {
    const Hash hash = hash_of(candidate.credentials.algorithm);
    const bool is_first = !subject_;
    Subject& subject = subject_ ? *subject_ : subject_.emplace(verdict);
    if (is_first && of_.limit != nullptr) {
      if (const auto refusal = start_meter(*of_.limit, verdict)) return *refusal;
    }
    if (verdict.username() != subject.name.username() || verdict.hashed != subject.hashed ||
        subject.missed.has(hash)) {
      return Reason::no_credentials;
    }
    if (!candidate.nonce) {
      recorded_[nth] = true;
      return check_digest(subject, candidate, verdict);
    }

    // An expired nonce is no way to try a password: its digest is tested only if the store knows
    // this very request. Asking records nothing.
    if (candidate.just_expired) {
      const Reason known = record(candidate, *candidate.nonce);
      if (known == Reason::record_needed) return known;
      if (known != Reason::retransmission) return Reason::expired_nonce;
    }
    of_.options.replay_store->prefetch(candidate.nonce->fields.ticket);
    const Reason reason = check_digest(subject, candidate, verdict);
    if (reason != Reason::authenticated) return reason;
    if (candidate.just_expired) return Reason::retransmission;
    recorded_[nth] = true;
    return record(candidate, *candidate.nonce);
  }

  // The source is the nonce's binding, so one that is forged has got no further than the nonce.
  std::optional<Reason> start_meter(const GuessLimit& limit, VerdictState& verdict) {
    // So that a browser stays a known neighbour when its expiry changes.
    const auto name = ephemeral_name(verdict);
    const auto who = limit.identify(of_.options.realm, name ? name->user : verdict.username(),
                                    of_.request.binding, of_.now);
    if (!who) {
      verdict.message = "guesses are limited, so the binding must be the source's IP address";
      return Reason::unavailable;
    }
    if (!meter_.emplace(limit, *who, of_.paid).has_budget()) return Reason::too_many_guesses;
    return std::nullopt;
  }

  // Gives a reason if there is no secret to test against yet.
  std::optional<Reason> fetch_secret(Subject& subject, Hash hash, VerdictState& verdict) {
    const std::string_view name = subject.name.username();
    if (verdict.ephemeral) {
      if (subject.passwords.empty())
        subject.passwords = EphemeralAccess::passwords(*of_.ephemeral, name);
      return std::nullopt;
    }
    if (subject.record == nullptr)
      subject.record = sources_.find({of_.options.realm, name, hash, subject.hashed, count_ > 1});
    if (subject.record == nullptr) return Reason::secret_needed;
    const UserRecord& user = *subject.record;
    if (user.status() == UserRecord::Status::unavailable) return Reason::lookup_failed;
    if (user.status() == UserRecord::Status::found && verdict.hashed) {
      if (user.username().empty()) {
        verdict.message = "the user store gave no real name for a hashed one";
        return Reason::lookup_failed;
      }
      verdict.set_username(user.username());
    }
    return std::nullopt;
  }

  Reason check_digest(Subject& subject, const Candidate& candidate, VerdictState& verdict) {
    const Hash hash = hash_of(candidate.credentials.algorithm);
    if (const auto lacking = fetch_secret(subject, hash, verdict)) return *lacking;
    // A user without an HA1 pays too, or the limit would show who exists.
    if (meter_ && !meter_->admit()) return Reason::too_many_guesses;
    const bool right = prove(subject, candidate, verdict.ha1);
    if (meter_) meter_->settle(right);
    if (right) {
      if (verdict.ephemeral)
        verdict.set_username(subject.name.username().substr(verdict.username().find(':') + 1));
      return Reason::authenticated;
    }

    subject.missed.add(hash);
    const UserRecord* user = subject.record;
    if (user == nullptr || user->secrets().find(hash) != nullptr)
      return refuse_secret(Reason::wrong_password, candidate, verdict);
    verdict.has_other_secret = !user->secrets().empty();
    const bool known = user->status() == UserRecord::Status::found;
    return refuse_secret(known ? Reason::missing_ha1 : Reason::unknown_user, candidate, verdict);
  }

  // Whether the digest is right. If so, `proof` gets the HA1 that made it.
  bool prove(const Subject& subject, const Candidate& candidate, std::optional<Ha1>& proof) const {
    const Hash hash = hash_of(candidate.credentials.algorithm);
    if (subject.record != nullptr) {
      const Ha1* ha1 = subject.record->secrets().find(hash);
      const std::string_view secret =
          ha1 != nullptr ? ha1->hex() : no_ha1.substr(0, hex_size(hash));
      if (is_right(candidate, secret) && ha1 != nullptr) proof = *ha1;
    }
    for (const Password& password : subject.passwords) {
      const Ha1 ha1(hash, subject.name.username(), of_.options.realm, password);
      if (is_right(candidate, ha1.hex())) proof = ha1;
    }
    return proof.has_value();
  }

  // Or the request could come again with these credentials. How they name the user is no matter,
  // since the digest does not cover that. False while the store has yet to answer.
  [[nodiscard]] bool use_up(std::size_t nth, const Subject& subject) const {
    Candidate spare;
    VerdictState ignored;
    return screen(of_, value_of(nth), spare, ignored) != Reason::secret_needed || !spare.nonce ||
           spare.just_expired || !prove(subject, spare, ignored.ha1) ||
           record(spare, *spare.nonce) != Reason::record_needed;
  }

  [[nodiscard]] bool is_right(const Candidate& candidate, std::string_view ha1) const {
    Terms terms = terms_of(candidate.credentials, ha1, of_.request.method, of_.request.body);
    if (of_.register_ha2 != nullptr)
      terms.ha2 = of_.register_ha2->find(hash_of(candidate.credentials.algorithm), terms);
    return request_digest(terms).matches(candidate.credentials.response);
  }

  [[nodiscard]] Reason record(const Candidate& candidate, const OpenedNonce& nonce) const {
    NonceUse use{
        .ticket = nonce.fields.ticket,
        .id = nonce.mac,
        .nonce_count = count_of(candidate.credentials),
        .now = of_.now,
        .keep_until = nonce.fields.expires + of_.options.clock_skew + retransmission_window,
        .expired = candidate.just_expired};
    if (!of_.request.retransmission_tag.empty())
      use.tag = of_.signer->tag(nonce, use.nonce_count, of_.request.retransmission_tag);
    return reason_for(sources_.record(use));
  }

  const Case& of_;
  Sources& sources_;
  // Where the credentials are among the headers, up to one past the limit.
  std::array<std::size_t, limits::headers + 1> places_;
  std::size_t count_ = 0;
  std::optional<std::size_t> just_expired_;
  std::bitset<limits::headers> recorded_;
  std::optional<Subject> subject_;
  std::optional<GuessMeter> meter_;
  bool ended_ = false;
};

}  // namespace

bool outranks(Reason later, Reason earlier) { return rank_of(later) > rank_of(earlier); }

Verdict judge(const Case& of, Sources& sources) {
  Verdict verdict;
  Verifier(of, sources).judge(VerdictAccess::state(verdict));
  return verdict;
}

}  // namespace sipauth::detail
