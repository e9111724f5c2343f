#include "authenticator.hpp"

#include <sodium/utils.h>

#include <algorithm>
#include <utility>

#include "phone.hpp"
#include "sipauth/response.hpp"

namespace sipauth::sofia {
namespace {

// Sofia keeps the two kinds apart, and names the header itself.
constexpr HeaderKind any_kind = HeaderKind::www;

bool is_same_account(const Account& a, const Account& b) {
  return a.username == b.username && std::ranges::all_of(all_hashes(), [&](Hash hash) {
           const Ha1* x = a.ha1s.find(hash);
           const Ha1* y = b.ha1s.find(hash);
           if (x == nullptr || y == nullptr) return x == y;
           return sodium_memcmp(x->hex().data(), y->hex().data(), x->hex().size()) == 0;
         });
}

bool asks_the_same(const Challenge& a, const Challenge& b) {
  return a.algorithm.value_or(Algorithm::md5) == b.algorithm.value_or(Algorithm::md5) &&
         a.qops == b.qops;
}

Step refusal_for(const Error& error, const std::string& realm, bool only_downgrades) {
  if (error.code != Errc::not_found) {
    const bool policy = error.code == Errc::invalid_argument;
    return {policy ? Outcome::refused_by_policy : Outcome::unsupported_challenge, realm,
            error.message};
  }
  if (!only_downgrades) return {Outcome::missing_secret, realm, error.message};
  return {Outcome::downgrade, realm, "only MD5 is offered by a realm that has used SHA-2"};
}

void report(const Step& refusal) {
  if (const auto tell = Phone::instance().settings().on_refusal) tell(refusal);
}

}  // namespace

std::optional<Challenge> Authenticator::choose(const std::vector<std::string>& offers,
                                               const std::optional<Account>& account) const {
  std::vector<HeaderView> headers;
  headers.reserve(offers.size());
  for (const std::string& offer : offers) headers.push_back({challenge_header(any_kind), offer});

  const Phone& phone = Phone::instance();
  bool only_downgrades = true;
  const auto can_answer = [&](HeaderKind, const Challenge& challenge) {
    if (phone.is_downgrade(challenge, account)) return false;
    only_downgrades = false;
    // The HA1s are for the realm as Sofia reads it, so no other reading may get an answer.
    return challenge.realm == realm_ &&
           (!account || account->ha1s.find(hash_of(challenge)) != nullptr);
  };
  auto selected =
      select_challenges({challenge_status(any_kind), headers}, phone.settings().policy, can_answer);
  if (selected) return std::move(selected->front().challenge);
  report(refusal_for(selected.error(), realm_, only_downgrades));
  return std::nullopt;
}

void Authenticator::adopt(Challenge challenge) {
  if (!chosen_ || chosen_->nonce != challenge.nonce) {
    uses_ = 0;
    sent_.reset();
  }
  chosen_ = std::move(challenge);
}

Authenticator::News Authenticator::take_challenges(std::vector<std::string> offers) {
  auto challenge = choose(offers, account_);
  if (!challenge) return News::unanswerable;
  const bool is_new = !chosen_ || challenge->stale || !asks_the_same(*chosen_, *challenge);
  offers_ = std::move(offers);
  adopt(std::move(*challenge));
  return is_new ? News::worth_answering : News::none;
}

bool Authenticator::take_account(const Account& account) {
  if (account_ && is_same_account(*account_, account)) return false;
  auto challenge = choose(offers_, account);
  if (!challenge) return false;
  account_ = account;
  // Otherwise the nonce stays, which may be a nextnonce by now.
  if (!chosen_ || !asks_the_same(*chosen_, *challenge)) adopt(std::move(*challenge));
  return true;
}

std::string Authenticator::cnonce() const { return sent_ ? sent_->cnonce.value_or("") : ""; }

// Sofia does not show the response's body, so under auth-int only an empty one can be right.
bool Authenticator::is_proof(const AuthenticationInfo& info) const {
  if (!info.rspauth || !sent_ || !account_ || !chosen_) return false;
  if (sent_->algorithm != chosen_->algorithm) return false;
  const Algorithm algorithm = sent_->algorithm.value_or(Algorithm::md5);
  const Ha1* ha1 = account_->ha1s.find(sipauth::hash_of(algorithm));
  if (ha1 == nullptr) return false;
  const auto expected = compute_rspauth(*ha1, {.algorithm = algorithm,
                                               .uri = sent_->uri,
                                               .nonce = sent_->nonce,
                                               .qop = sent_->qop,
                                               .nonce_count = NonceCount(uses_),
                                               .cnonce = cnonce()});
  return expected && expected->matches(*info.rspauth);
}

bool Authenticator::take_info(std::string_view value) {
  auto info = parse_authentication_info(value);
  if (!chosen_ || !info) return false;
  if (account_ && is_proof(*info)) Phone::instance().learn(*chosen_, *account_);
  // The header names no realm, so Sofia shows it to every authenticator of its kind.
  if (!info->nextnonce || info->cnonce.value_or(cnonce()) != cnonce()) return false;
  Challenge next = *chosen_;
  next.nonce = info->nextnonce.value_or("");
  adopt(std::move(next));
  return true;
}

std::optional<std::string> Authenticator::answer(const OutgoingRequest& request) {
  Phone& phone = Phone::instance();
  if (!chosen_ || !account_) return std::nullopt;
  // Another handle may have met the realm's SHA-2 since the choice was made.
  if (phone.is_downgrade(*chosen_, account_)) {
    auto stronger = choose(offers_, account_);
    if (!stronger) return std::nullopt;
    adopt(std::move(*stronger));
  }
  auto header = answer_challenge({any_kind, *chosen_}, *account_, request, phone.settings().policy,
                                 {cnonce(), NonceCount(uses_ + 1)});
  if (!header) {
    report(refusal_for(header.error(), realm_, false));
    return std::nullopt;
  }
  ++uses_;
  if (auto sent = parse_credentials(header->value)) sent_ = std::move(*sent);
  // Sofia does not tell whether an answer is accepted. Any callee can challenge with a provider's
  // realm, but it gets no REGISTER.
  if (request.method == "REGISTER") phone.learn(*chosen_, *account_);
  return std::move(header->value);
}

}  // namespace sipauth::sofia
