#include "explain/mistakes.hpp"

#include <cryptopp/sha.h>

#include <algorithm>

#include "base/ascii.hpp"
#include "base/text.hpp"
#include "base/uri.hpp"
#include "digest/engine/credentials_terms.hpp"
#include "digest/hash/hash.hpp"
#include "digest/hash/joined.hpp"

namespace sipauth::explain {
namespace {

using detail::Terms;
using detail::WipedText;

constexpr detail::Hasher truncated_sha512 =
    detail::hasher_from<detail::Joiner<CryptoPP::SHA512, 32>>;

// From UTF-8 to Latin-1, or the other way if the text is not UTF-8. Empty if Latin-1 cannot hold
// it, or both are the same.
WipedText in_other_encoding(std::string_view text) {
  if (std::ranges::all_of(text, [](unsigned char byte) { return byte < 0x80; })) return {};
  WipedText out;
  const bool is_utf8 = detail::is_utf8(text);
  for (std::size_t i = 0; i < text.size(); ++i) {
    const unsigned byte = static_cast<unsigned char>(text[i]);
    if (byte < 0x80) {
      out.push_back(text[i]);
    } else if (!is_utf8) {
      out.push_back(static_cast<char>(0xc0U | byte >> 6U));
      out.push_back(static_cast<char>(byte & 0xbfU));
    } else if (byte > 0xc3) {
      return {};
    } else {
      out.push_back(
          static_cast<char>(byte << 6U | (static_cast<unsigned char>(text[++i]) & 0x3fU)));
    }
  }
  return out;
}

// Computes the digest again with one thing done wrong at a time.
class Search {
 public:
  Search(const Evidence& evidence, const UserStore* users, const std::optional<Password>& password)
      : of_(evidence),
        users_(users),
        password_(password),
        hash_(hash_of(evidence.credentials.algorithm)),
        right_(terms_of(evidence.credentials, "", evidence.request.method, evidence.request.body)),
        ha2_(right_.hash({right_.method, right_.uri})) {
    for (const Hash hash : all_hashes()) {
      if (const auto ha1 = ha1_of(hash, of_.user, of_.realm)) ha1s_.add(*ha1);
    }
  }

  std::optional<Finding> run() && {
    try_hashes();
    try_qops();
    try_request();
    try_names();
    try_ha1s();
    if (password_) try_passwords(password_->bytes());
    return std::move(found_);
  }

 private:
  // None if no secret gives it.
  [[nodiscard]] std::optional<Ha1> ha1_of(Hash hash, std::string_view user,
                                          std::string_view realm) const {
    if (users_ != nullptr) {
      const UserRecord record = users_->find({realm, user, hash});
      if (const Ha1* stored = record.secrets().find(hash)) return *stored;
    }
    if (!password_) return std::nullopt;
    return Ha1(hash, user, realm, *password_);
  }

  // Empty if no secret gives it.
  [[nodiscard]] std::string_view own_ha1(Hash hash) const {
    const Ha1* ha1 = ha1s_.find(hash);
    return ha1 != nullptr ? ha1->hex() : std::string_view();
  }

  void attempt(Problem problem, std::string_view note, std::string_view ha1, Terms terms) {
    terms.ha1 = ha1;
    if (terms.hash == right_.hash && terms.uri == right_.uri && !terms.covers_body)
      terms.ha2 = &ha2_;
    if (!found_ && !terms.ha1.empty() && request_digest(terms).matches(of_.credentials.response))
      found_ = Finding{problem, std::string(note)};
  }

  void try_password(Problem problem, std::string_view note, std::string_view password) {
    Digest ha1 = right_.hash({of_.user, of_.realm, password});
    attempt(problem, note, ha1.hex(), right_);
    detail::wipe(&ha1, sizeof ha1);
  }

  void try_name(Problem problem, std::string_view note, std::string_view user,
                std::string_view realm) {
    if (const auto ha1 = ha1_of(hash_, user, realm)) attempt(problem, note, ha1->hex(), right_);
  }

  template <typename Value>
  [[nodiscard]] Terms with(Value Terms::*member, std::type_identity_t<Value> value) const {
    Terms terms = right_;
    terms.*member = value;
    return terms;
  }

  void try_hashes() {
    if (hash_ == Hash::sha512_256) {
      const Terms terms = with(&Terms::hash, truncated_sha512);
      attempt(Problem::truncated_sha512, "", own_ha1(hash_), terms);
      if (password_) {
        Digest ha1 = truncated_sha512({of_.user, of_.realm, password_->bytes()});
        attempt(Problem::truncated_sha512, "", ha1.hex(), terms);
        attempt(Problem::truncated_sha512, "for the HA1 only", ha1.hex(), right_);
        detail::wipe(&ha1, sizeof ha1);
      }
    }
    for (const Hash other : all_hashes()) {
      if (other == hash_) continue;
      const std::string_view ha1 = own_ha1(other);
      const Terms terms = with(&Terms::hash, detail::hasher(other));
      const std::string used(name(other));
      attempt(Problem::other_hash, used + " for the HA1 only", ha1, right_);
      if (of_.credentials.response.size() != detail::hex_size(other)) continue;
      attempt(Problem::other_hash, used, ha1, terms);
      attempt(Problem::other_hash, used + " for all but the HA1", own_ha1(hash_), terms);
    }
    if (right_.session)
      attempt(Problem::sess_ignored, "", own_ha1(hash_), with(&Terms::session, false));
  }

  void try_qops() {
    if (right_.qop.empty()) return;
    // A client that is offered no more than what it chose has no list to hash, and no body.
    const bool had_choice = right_.qop != "auth" || of_.offered_qop != "auth";
    for (const bool covers_body : {false, true}) {
      const auto try_qop = [&](Problem problem, std::string_view qop) {
        Terms terms = with(&Terms::qop, qop);
        terms.covers_body = covers_body;
        attempt(problem, qop, own_ha1(hash_), terms);
      };
      try_qop(Problem::rfc2069_form, "");
      try_qop(Problem::qop_quotes_hashed, in_marks(right_.qop));
      if (!had_choice) return;
      for (const std::string_view list : {of_.offered_qop,
                                          right_.qop,
                                          {"auth,auth-int"},
                                          {"auth, auth-int"},
                                          {"auth-int,auth"},
                                          {"auth-int, auth"}}) {
        if (list.find(',') == detail::npos) continue;
        try_qop(Problem::qop_list_hashed, list);
        try_qop(Problem::qop_list_hashed, in_marks(list));
      }
    }
  }

  void try_request() {
    if (of_.request.uri != right_.uri)
      attempt(Problem::request_uri_hashed, of_.request.uri, own_ha1(hash_),
              with(&Terms::uri, of_.request.uri));
    if (!right_.covers_body) return;
    const std::string crlf = detail::with_crlf(right_.body);
    std::string lf(right_.body);
    std::erase(lf, '\r');
    attempt(Problem::body_line_ends, "it hashed CRLF", own_ha1(hash_), with(&Terms::body, crlf));
    attempt(Problem::body_line_ends, "it hashed LF", own_ha1(hash_), with(&Terms::body, lf));
    attempt(Problem::body_ignored, "", own_ha1(hash_), with(&Terms::body, ""));
    attempt(Problem::body_ignored, "", own_ha1(hash_), with(&Terms::covers_body, false));
  }

  // What a client may take for its domain.
  [[nodiscard]] std::vector<std::string> domains() const {
    std::vector<std::string> names = of_.realms;
    const auto add = [&](std::string_view text) {
      if (std::ranges::count(names, text) == 0) names.emplace_back(text);
    };
    const auto uri_in = [&](std::string_view header) {
      return detail::address_uri(of_.request.find(header).value_or("")).value_or("");
    };
    for (const std::string_view text :
         {of_.request.uri, of_.credentials.uri, uri_in("From"), uri_in("To")}) {
      const auto uri = detail::parse_sip_uri(text);
      if (uri) add(uri->host);
      if (uri && uri->port)
        add(std::string(uri->host).append(":").append(std::to_string(*uri->port)));
    }
    add(of_.realm);
    add(detail::lower_case(of_.realm));
    return names;
  }

  void try_names() {
    const std::string_view bare = of_.user.substr(0, of_.user.rfind('@'));
    if (bare != of_.user) try_name(Problem::user_without_domain, bare, bare, of_.realm);
    const auto try_realm = [&](std::string_view realm) {
      if (realm != of_.realm) try_name(Problem::other_realm, in_marks(realm), of_.user, realm);
    };
    for (const std::string& domain : domains()) {
      const std::string user = std::string(of_.user).append("@").append(domain);
      try_name(Problem::user_with_domain, user, user, of_.realm);
      try_realm(domain);
    }
    for (const std::string_view usual : {"", "*", "asterisk"}) try_realm(usual);
    try_realm(in_marks(of_.realm));
  }

  void try_ha1s() {
    WipedText upper;
    for (const char digit : own_ha1(hash_)) upper.push_back(detail::to_upper(digit));
    attempt(Problem::upper_case_ha1, "", upper.view(), right_);
    for (const Hash hash : all_hashes()) {
      if (const std::string_view ha1 = own_ha1(hash); !ha1.empty())
        try_password(Problem::ha1_as_password, "by the client", ha1);
    }
  }

  void try_passwords(std::string_view password) {
    if (users_ != nullptr) try_password(Problem::outdated_ha1, "", password);
    attempt(Problem::ha1_as_password, "the password given here is the client's HA1", password,
            right_);
    if (const WipedText other = in_other_encoding(password); !other.view().empty()) {
      try_password(Problem::password_latin1,
                   detail::is_utf8(password) ? "the client has Latin-1" : "the client has UTF-8",
                   other.view());
    }
    if (password.ends_with('='))
      try_password(Problem::password_without_padding, "",
                   password.substr(0, password.find_last_not_of('=') + 1));
    for (const std::string_view space :
         {" ", "\n", "\r\n", "\r", "\t", "  ", "   ", " \n", " \r\n", "\xc2\xa0"}) {
      WipedText longer(password);
      longer.append(space);
      try_password(Problem::password_white_space, "the client's has it", longer.view());
    }
    const std::string_view trimmed = password.substr(0, password.find_last_not_of(" \t\r\n") + 1);
    if (trimmed != password)
      try_password(Problem::password_white_space, "the one given here has it", trimmed);
  }

  const Evidence& of_;
  const UserStore* users_;
  const std::optional<Password>& password_;
  Hash hash_;
  Terms right_;
  /// Without a body. Most mistakes leave it as it is.
  Digest ha2_;
  /// The user's.
  Ha1Set ha1s_;
  std::optional<Finding> found_;
};

}  // namespace

std::optional<Finding> find_mistake(const Evidence& evidence, const UserStore* users,
                                    const std::optional<Password>& password) {
  return Search(evidence, users, password).run();
}

}  // namespace sipauth::explain
