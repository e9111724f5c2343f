#include "digest/grammar/parameters.hpp"

#include <utility>

#include "digest/grammar/lexicon.hpp"

namespace sipauth::detail {
namespace {

Param param_named(std::string_view name) {
  const auto* found = std::ranges::find_if(param_names, [&](std::string_view known) {
    return equals_ignore_case(name, known.substr(0, known.size() - 1));
  });
  return static_cast<Param>(found - param_names.begin());
}

}  // namespace

// RFC 3261 §25.1: [scheme LWS] name EQUAL (token / quoted-string) *(COMMA ...).
// A function that returns false has set fault_.
class Scanner {
 public:
  Scanner(std::string_view header, const Syntax& syntax, Parameters& out)
      : start_(header.data()), syntax_(syntax), out_(out) {
    const std::string_view text = trim(header);
    at_ = text.data();
    end_ = at_ + text.size();
  }

  std::optional<Fault> run() {
    if (scheme() && parameters()) return std::nullopt;
    return fault_;
  }

 private:
  bool fail(const char* where, const char* message, Errc code = Errc::malformed) {
    fault_ = {code, static_cast<std::size_t>(where - start_), message};
    return false;
  }

  [[nodiscard]] bool next_is(char c) const { return at_ != end_ && *at_ == c; }

  bool take(char c) {
    if (!next_is(c)) return false;
    ++at_;
    return true;
  }

  void skip_space() {
    while (at_ != end_ && static_cast<unsigned char>(*at_) <= ' ') {
      const std::size_t length = is_blank(*at_) ? 1 : fold_length({at_, end_});
      if (length == 0) return;
      at_ += length;
    }
  }

  void skip_separators() {
    for (skip_space(); next_is(','); skip_space()) ++at_;
  }

  std::string_view token() {
    const char* first = at_;
    while (at_ != end_ && is_token_char(*at_)) ++at_;
    return {first, at_};
  }

  bool scheme() {
    const char* name = at_;
    const bool is_digest = equals_ignore_case(token(), "Digest");
    const bool is_missing = at_ == name || next_is('=');
    if (!syntax_.has_scheme) {
      // Some servers put the scheme in front of Authentication-Info too.
      if (!is_digest || is_missing) at_ = name;
      return true;
    }
    if (is_missing) return fail(name, "the scheme is missing");
    return is_digest || fail(name, "the scheme is not Digest", Errc::not_understood);
  }

  bool parameters() {
    std::size_t count = 0;
    for (skip_separators(); at_ != end_; skip_separators()) {
      if (++count > limits::parameters)
        return fail(at_, "more than 64 parameters", Errc::too_large);
      const std::string_view name = token();
      if (name.empty()) return fail(at_, "a parameter name is missing");
      skip_space();
      if (!take('=')) return fail(at_, "'=' is missing after a parameter name");
      skip_space();
      if (!value(param_named(name), name.data())) return false;
      skip_space();
      if (at_ != end_ && !take(',')) return fail(at_, "a comma is missing after a value");
    }
    return true;
  }

  bool value(Param param, const char* name) {
    const char* first = at_;
    if (!next_is('"')) {
      bare_value(param == Param::qop && syntax_.qop_is_list);
    } else if (!quoted_value()) {
      return false;
    }

    if ((syntax_.known & bit(param)) == 0) return true;
    if (out_.has(param)) return fail(name, "a parameter is repeated", Errc::repeated_parameter);
    out_.present_ |= bit(param);
    out_.slots_[static_cast<std::size_t>(param)] = {value_.data(),
                                                    static_cast<std::uint32_t>(value_.size()),
                                                    static_cast<std::uint32_t>(first - start_)};
    return true;
  }

  void bare_value(bool is_list) {
    const char* last = std::find_if_not(at_, end_, is_bare);
    const char* first = std::exchange(at_, last);
    // In qop=auth,auth-int the list goes on until the next thing with a '='.
    for (; is_list; last = at_) {
      skip_space();
      if (!next_is(',')) break;
      skip_separators();
      const char* item = at_;
      token();
      const char* item_end = at_;
      skip_space();
      if (item == item_end || next_is('=')) break;
      at_ = item_end;
    }
    at_ = last;
    value_ = {first, last};
  }

  bool quoted_value() {
    const char* quote = at_++;
    const char* stop = std::find_if(at_, end_, needs_care);
    if (stop == end_ || *stop != '"') return unescape(quote);
    value_ = {at_, stop};
    at_ = stop + 1;
    return true;
  }

  bool unescape(const char* quote) {
    char* const first = out_.spare().data();
    char* to = first;
    while (!next_is('"')) {
      if (at_ == end_) return fail(quote, "a quoted string is not closed");
      if (*at_ == '\\') {
        if (++at_ == end_) continue;
        if (is_line_break(*at_)) return fail(at_, "a line break cannot be escaped");
      } else if (const std::size_t fold = fold_length({at_, end_}); fold != 0) {
        *to++ = ' ';
        at_ += fold;
        continue;
      } else if (is_control(*at_) && *at_ != '\t') {
        return fail(at_, "a quoted string holds a control character");
      }
      *to++ = *at_++;
    }
    ++at_;
    value_ = {first, to};
    out_.used_ += value_.size();
    return true;
  }

  const char* start_;
  const char* at_;
  const char* end_;
  const Syntax& syntax_;
  Parameters& out_;
  std::string_view value_;
  Fault fault_;
};

namespace {

// Flat, so that the scanner lives in registers.
[[gnu::flatten, gnu::noinline]] std::optional<Fault> scan(std::string_view header,
                                                          const Syntax& syntax, Parameters& out) {
  return Scanner(header, syntax, out).run();
}

}  // namespace

std::optional<Fault> Parameters::read(std::string_view header, const Syntax& syntax) noexcept {
  present_ = 0;
  used_ = 0;
  header_size_ = header.size();
  if (header.size() > limits::header_value) {
    return Fault{Errc::too_large, limits::header_value, "the header value is longer than 16 KiB"};
  }
  if (read_usual_form(header, syntax)) return std::nullopt;
  return scan(header, syntax, *this);
}

}  // namespace sipauth::detail
