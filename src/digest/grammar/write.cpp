#include "digest/grammar/write.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <utility>

#include "base/ascii.hpp"
#include "base/hex.hpp"
#include "base/text.hpp"
#include "digest/grammar/lexicon.hpp"
#include "sipauth/digest.hpp"
#include "sipauth/grammar.hpp"
#include "sipauth/limits.hpp"

namespace sipauth {
namespace {

// How much of the value's start needs no escape in a quoted string.
std::size_t plain_length(std::string_view value) {
  std::size_t length = 0;
  for (; length + sizeof(detail::Block) <= value.size(); length += sizeof(detail::Block)) {
    const auto block = detail::load<detail::Block>(&value[length]);
    const auto no_delimiter = std::bit_cast<detail::Block>((block != '"') & (block != '\\'));
    if (!detail::all_set(detail::within(block, ' ', '~') & no_delimiter)) break;
  }
  while (length < value.size() && !detail::needs_care(value[length])) ++length;
  return length;
}

// Text on the stack, since each append to a std::string is a call.
class HeaderText {
 public:
  void append(std::string_view text) {
    if (size_ + text.size() <= bytes_.size()) detail::copy_short(text, bytes_.data() + size_);
    size_ += text.size();
  }
  void push_back(char c) {
    if (size_ < bytes_.size()) bytes_[size_] = c;
    ++size_;
  }

  /// It also counts what went past the limit of a header value.
  [[nodiscard]] std::size_t size() const { return size_; }
  /// Only if all was within the limit.
  [[nodiscard]] std::string str() const { return {bytes_.data(), size_}; }

 private:
  std::size_t size_ = 0;
  std::array<char, limits::header_value> bytes_;
};

// Which parameters are quoted and which are bare is fixed by RFC 7616 §3.3 to §3.5.
class Writer {
 public:
  explicit Writer(std::string_view scheme) { text_.append(scheme); }

  void bare(std::string_view name, std::string_view token) {
    start(name);
    text_.append(token);
  }

  void quoted(std::string_view name, std::string_view value) {
    if (!fits(value.size())) return;
    std::size_t plain = plain_length(value);
    if (plain != value.size() && !is_writable(name, value)) return;
    start(name);
    text_.push_back('"');
    for (; plain != value.size(); plain = plain_length(value)) {
      text_.append(value.substr(0, plain));
      text_.push_back('\\');
      text_.push_back(value[plain]);
      value.remove_prefix(plain + 1);
    }
    text_.append(value);
    text_.push_back('"');
  }

  void quoted_if_present(std::string_view name, std::optional<std::string_view> value) {
    if (value) quoted(name, *value);
  }

  void digest(std::string_view name, std::string_view hex) {
    if (const auto usual = Digest::from_hex(hex)) return quoted(name, usual->hex());
    if (!detail::is_hex(hex))
      refuse(Errc::invalid_argument, std::string(name) + " is not hex digits");
    quoted(name, detail::lower_case(hex));
  }

  // RFC 5987 §3.2.
  void extended(std::string_view name, std::string_view value) {
    if (!is_writable(name, value)) return;
    if (!detail::is_utf8(value))
      refuse(Errc::invalid_argument, std::string(name) + " is not UTF-8");
    bare(name, "UTF-8''");
    for (const char c : value) {
      if (detail::is_token_char(c) && c != '%' && c != '*' && c != '\'') {
        text_.push_back(c);
      } else {
        detail::append_percent_escape(text_, c);
      }
    }
  }

  void refuse(Errc code, std::string message) {
    if (!error_) error_ = Error{code, std::move(message)};
  }

  Result<std::string> finish() && {
    fits(text_.size());
    if (error_) return std::move(*error_);
    return text_.str();
  }

 private:
  void start(std::string_view name) {
    if (std::exchange(has_parameter_, true)) {
      text_.push_back(',');
      text_.push_back(' ');
    }
    text_.append(name);
    text_.push_back('=');
  }

  bool fits(std::size_t size) {
    if (size <= limits::header_value) return true;
    refuse(Errc::too_large, "the header value would be longer than 16 KiB");
    return false;
  }

  bool is_writable(std::string_view name, std::string_view value) {
    if (fits(value.size()) && detail::is_unsafe(value)) {
      refuse(Errc::unsafe_value, "the " + std::string(name) + " holds CR, LF or NUL");
    }
    return !error_;
  }

  bool has_parameter_ = false;
  std::optional<Error> error_;
  HeaderText text_;
};

// Whether qop, nc and cnonce are a combination that reads back as written.
bool is_consistent(const detail::CredentialsParts& credentials) {
  const bool session = credentials.algorithm && is_session(*credentials.algorithm);
  const bool complete = credentials.qop ? credentials.nonce_count && credentials.cnonce
                                        : session == credentials.cnonce.has_value();
  const bool implies_qop = credentials.nonce_count || (credentials.cnonce && !session);
  return (complete || credentials.response.empty()) && (credentials.qop || !implies_qop);
}

}  // namespace

Result<std::string> to_header_value(const Challenge& challenge) {
  Writer out("Digest ");
  out.quoted("realm", challenge.realm);
  out.quoted_if_present("domain", challenge.domain);
  out.quoted("nonce", challenge.nonce);
  out.quoted_if_present("opaque", challenge.opaque);
  if (challenge.stale) out.bare("stale", "true");
  if (challenge.algorithm) out.bare("algorithm", name(*challenge.algorithm));
  std::string qops;
  for (const Qop qop : challenge.qops) qops.append(qops.empty() ? "" : ",").append(name(qop));
  if (!qops.empty()) out.quoted("qop", qops);
  if (challenge.utf8) out.bare("charset", "UTF-8");
  if (challenge.userhash) out.bare("userhash", "true");
  return std::move(out).finish();
}

Result<std::string> to_header_value(const Credentials& credentials) {
  const Credentials& c = credentials;
  return detail::write_credentials({c.username, c.realm, c.nonce, c.uri, c.response, c.algorithm,
                                    c.qop, c.nonce_count, c.cnonce, c.opaque, c.userhash,
                                    c.extended_username});
}

Result<std::string> detail::write_credentials(const CredentialsParts& credentials) {
  Writer out("Digest ");
  if (credentials.extended_username) {
    out.extended("username*", credentials.username);
  } else {
    out.quoted("username", credentials.username);
  }
  out.quoted("realm", credentials.realm);
  out.quoted("nonce", credentials.nonce);
  out.quoted("uri", credentials.uri);
  out.digest("response", credentials.response);
  if (credentials.algorithm) out.bare("algorithm", name(*credentials.algorithm));
  out.quoted_if_present("cnonce", credentials.cnonce);
  out.quoted_if_present("opaque", credentials.opaque);
  if (credentials.qop) out.bare("qop", name(*credentials.qop));
  if (credentials.nonce_count) out.bare("nc", credentials.nonce_count->text());
  if (credentials.userhash) out.bare("userhash", "true");

  if (credentials.extended_username && credentials.userhash) {
    out.refuse(Errc::invalid_argument, "username* cannot go with userhash=true");
  }
  if (!is_consistent(credentials)) {
    out.refuse(Errc::invalid_argument, "qop, nc and cnonce go together, and -sess needs a cnonce");
  }
  return std::move(out).finish();
}

Result<std::string> to_header_value(const AuthenticationInfo& info) {
  Writer out("");
  out.quoted_if_present("nextnonce", info.nextnonce);
  if (info.qop) out.bare("qop", name(*info.qop));
  if (info.rspauth) out.digest("rspauth", *info.rspauth);
  out.quoted_if_present("cnonce", info.cnonce);
  if (info.nonce_count) out.bare("nc", info.nonce_count->text());
  if (info == AuthenticationInfo{}) {
    out.refuse(Errc::invalid_argument, "Authentication-Info needs at least one parameter");
  }
  return std::move(out).finish();
}

}  // namespace sipauth
