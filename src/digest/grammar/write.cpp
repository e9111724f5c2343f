#include <algorithm>
#include <utility>

#include "base/ascii.hpp"
#include "base/hex.hpp"
#include "base/text.hpp"
#include "sipauth/grammar.hpp"
#include "sipauth/limits.hpp"

namespace sipauth {
namespace {

// Which parameters are quoted and which are bare is fixed by RFC 7616 §3.3 to §3.5.
class Writer {
 public:
  explicit Writer(std::string_view scheme) {
    constexpr std::size_t usual_size = 384;
    text_.reserve(usual_size);
    text_ = scheme;
  }

  void bare(std::string_view name, std::string_view token) {
    text_.append(std::exchange(separator_, ", ")).append(name).append("=").append(token);
  }

  void quoted(std::string_view name, std::string_view value) {
    if (!is_writable(name, value)) return;
    bare(name, "\"");
    const auto needs_escape = [](char c) { return c == '"' || c == '\\' || detail::is_control(c); };
    while (!value.empty()) {
      const std::string_view plain(value.begin(), std::ranges::find_if(value, needs_escape));
      text_.append(plain);
      if (plain.size() == value.size()) break;
      text_.append({'\\', value[plain.size()]});
      value.remove_prefix(plain.size() + 1);
    }
    text_.push_back('"');
  }

  void quoted_if_present(std::string_view name, const std::optional<std::string>& value) {
    if (value) quoted(name, *value);
  }

  void digest(std::string_view name, std::string hex) {
    if (!detail::is_hex(hex))
      refuse(Errc::invalid_argument, std::string(name) + " is not hex digits");
    std::ranges::transform(hex, hex.begin(), detail::to_lower);
    quoted(name, hex);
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
    fits(text_);
    if (error_) return std::move(*error_);
    return std::move(text_);
  }

 private:
  bool fits(std::string_view text) {
    if (text.size() <= limits::header_value) return true;
    refuse(Errc::too_large, "the header value would be longer than 16 KiB");
    return false;
  }

  bool is_writable(std::string_view name, std::string_view value) {
    if (fits(value) && detail::is_unsafe(value)) {
      refuse(Errc::unsafe_value, "the " + std::string(name) + " holds CR, LF or NUL");
    }
    return !error_;
  }

  std::string text_;
  std::string_view separator_;
  std::optional<Error> error_;
};

// Whether qop, nc and cnonce are a combination that reads back as written.
bool is_consistent(const Credentials& credentials) {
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
