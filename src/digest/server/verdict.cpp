#include "sipauth/verdict.hpp"

#include "digest/server/verdict_state.hpp"

namespace sipauth {
namespace {

using detail::VerdictAccess;
using detail::VerdictState;

constexpr int ask = 401;

struct ReasonRow {
  Reason reason;
  std::string_view name;
  int status;
  bool stale;
  std::string_view message;
};

// clang-format off
constexpr std::array reason_table = {
  ReasonRow{Reason::authenticated, "authenticated", 0, false, "the credentials are right"},
  ReasonRow{Reason::retransmission, "retransmission", 0, false, "the same request was authenticated a moment ago"},
  ReasonRow{Reason::secret_needed, "secret_needed", 500, false, "the user has yet to be looked up"},
  ReasonRow{Reason::cannot_challenge, "cannot_challenge", 0, false, "ACK and CANCEL cannot be challenged"},
  ReasonRow{Reason::no_credentials, "no_credentials", ask, false, "the request has no credentials"},
  ReasonRow{Reason::unsupported_scheme, "unsupported_scheme", ask, false, "the credentials are not of the Digest scheme"},
  ReasonRow{Reason::other_realm, "other_realm", ask, false, "the credentials are for another realm"},
  ReasonRow{Reason::not_yet_challenged, "not_yet_challenged", ask, false, "the response is empty, as before a first challenge"},
  ReasonRow{Reason::malformed, "malformed", 400, false, "the credentials are malformed"},
  ReasonRow{Reason::too_large, "too_large", 400, false, "the request has more than 256 credentials"},
  ReasonRow{Reason::algorithm_not_offered, "algorithm_not_offered", ask, false, "the algorithm was not offered"},
  ReasonRow{Reason::qop_not_offered, "qop_not_offered", ask, false, "the qop was not offered"},
  ReasonRow{Reason::qop_missing, "qop_missing", ask, false, "the credentials have no qop (RFC 2069), which is not allowed"},
  ReasonRow{Reason::bad_nonce, "bad_nonce", ask, true, "the nonce was not issued with these keys for this realm and client"},
  ReasonRow{Reason::expired_nonce, "expired_nonce", ask, true, "the nonce has expired"},
  ReasonRow{Reason::uri_mismatch, "uri_mismatch", 400, false, "the uri parameter does not match the Request-URI"},
  ReasonRow{Reason::unknown_user, "unknown_user", ask, false, "there is no such user"},
  ReasonRow{Reason::missing_ha1, "missing_ha1", ask, false, "the user has no HA1 for this algorithm"},
  ReasonRow{Reason::wrong_password, "wrong_password", ask, false, "the digest is wrong: a wrong password, or a changed request"},
  ReasonRow{Reason::replay, "replay", ask, true, "this nonce and count were used before"},
  ReasonRow{Reason::forgotten_nonce, "forgotten_nonce", ask, true, "the replay store no longer knows this nonce and count"},
  ReasonRow{Reason::lookup_failed, "lookup_failed", 503, false, "the user could not be looked up"},
  ReasonRow{Reason::unavailable, "unavailable", 503, false, "the replay store is unavailable"},
  ReasonRow{Reason::record_needed, "record_needed", 500, false, "the replay store has yet to be asked"},
  ReasonRow{Reason::out_of_sync, "out_of_sync", ask, false, "the SIM refuses the sequence number, and asks to resynchronise"},
  ReasonRow{Reason::userhash_not_offered, "userhash_not_offered", ask, false, "the user name is hashed, which was not offered"},
  ReasonRow{Reason::mislabelled_md5, "mislabelled_md5", 400, false, "the response has the length of an MD5 digest, but is labelled SHA-2: offer this client MD5 alone"},
  ReasonRow{Reason::too_many_guesses, "too_many_guesses", 500, false, "this source has sent too many wrong passwords, so this one was not tested"},
  ReasonRow{Reason::expired_credentials, "expired_credentials", ask, false, "the time-limited credentials have expired"},
};
// clang-format on

constexpr auto reasons = [] {
  std::array<Reason, reason_table.size()> values{};
  for (const ReasonRow& row : reason_table)
    values.at(static_cast<std::size_t>(row.reason)) = row.reason;
  return values;
}();

const ReasonRow& row(Reason reason) { return reason_table[static_cast<std::size_t>(reason)]; }

}  // namespace

std::span<const Reason> all_reasons() noexcept { return reasons; }

std::string_view name(Reason reason) noexcept { return row(reason).name; }

Verdict::Verdict() noexcept {
  static_assert(sizeof(VerdictState) <= sizeof state_ && alignof(VerdictState) <= alignof(Verdict));
  new (state_.data()) VerdictState;
}

Verdict::Verdict(const Verdict& other) noexcept {
  new (state_.data()) VerdictState(VerdictAccess::state(other));
}

Verdict& Verdict::operator=(const Verdict& other) noexcept {
  if (this != &other) VerdictAccess::state(*this) = VerdictAccess::state(other);
  return *this;
}

Verdict::~Verdict() { VerdictAccess::state(*this).~VerdictState(); }

Reason Verdict::reason() const noexcept { return VerdictAccess::state(*this).reason; }

bool Verdict::authenticated() const noexcept { return reason() == Reason::authenticated; }

bool Verdict::stale() const noexcept { return row(reason()).stale; }

std::string_view Verdict::message() const noexcept {
  const char* exact = VerdictAccess::state(*this).message;
  return exact != nullptr ? exact : row(reason()).message;
}

int Verdict::status() const noexcept {
  const int status = row(reason()).status;
  return status == ask ? challenge_status(VerdictAccess::state(*this).kind) : status;
}

std::string_view Verdict::username() const noexcept {
  return VerdictAccess::state(*this).username();
}

bool Verdict::ephemeral() const noexcept { return VerdictAccess::state(*this).ephemeral; }

std::optional<Algorithm> Verdict::algorithm() const noexcept {
  return VerdictAccess::state(*this).algorithm;
}

std::optional<Qop> Verdict::qop() const noexcept { return VerdictAccess::state(*this).qop; }

std::optional<std::size_t> Verdict::header() const noexcept {
  return VerdictAccess::state(*this).header;
}

std::span<const NonceUse> Verdict::uses() const noexcept {
  const auto& progress = VerdictAccess::state(*this).progress;
  return progress ? progress->questions() : std::span<const NonceUse>();
}

std::size_t Verdict::offset() const noexcept { return VerdictAccess::state(*this).offset; }

}  // namespace sipauth
