#include "grammar/parameters.hpp"

#include <bit>
#include <cstring>
#include <utility>

#include "support/ascii.hpp"
#include "support/bytes.hpp"

#ifdef __SSE2__
#include <emmintrin.h>
#endif

namespace sipauth::detail {
namespace {

// In the order of Param.
constexpr std::array<std::string_view, static_cast<std::size_t>(Param::unknown)> param_names = {
    "username=", "realm=", "nonce=",   "uri=",       "response=",  "algorithm=",
    "cnonce=",   "qop=",   "nc=",      "opaque=",    "username*=", "userhash=",
    "domain=",   "stale=", "charset=", "nextnonce=", "rspauth="};

Param param_named(std::string_view name) {
  const auto* found = std::ranges::find_if(param_names, [&](std::string_view known) {
    return equals_ignore_case(name, known.substr(0, known.size() - 1));
  });
  return static_cast<Param>(found - param_names.begin());
}

// Takes a name and its '=' as nearly every peer spells them. There must be a byte at `at`.
template <std::size_t index = 0>
[[gnu::always_inline]] inline Param take_usual_name(const char*& at, const char* end) {
  if constexpr (index < param_names.size()) {
    constexpr std::string_view name = param_names[index];
    if (*at != name.front() || end - at < std::ssize(name) ||
        std::memcmp(at, name.data(), name.size()) != 0)
      return take_usual_name<index + 1>(at, end);
    at += name.size();
  }
  return static_cast<Param>(index);
}

constexpr bool needs_care(char c) { return c == '"' || c == '\\' || is_control(c); }

// Devices leave the quotes off nonces and URIs too, so a bare value may be more than a token.
constexpr std::array<bool, 256> bare_characters = [] {
  std::array<bool, 256> table{};
  for (std::size_t byte = 0; byte < table.size(); ++byte) {
    const auto c = static_cast<char>(byte);
    table[byte] = !needs_care(c) && c != ' ' && c != ',';
  }
  return table;
}();

// The place of the first byte that is set, or 16.
int first_hit(Block hits) {
#ifdef __SSE2__
  return std::countr_zero(
      static_cast<std::uint16_t>(_mm_movemask_epi8(std::bit_cast<__m128i>(hits))));
#else
  const auto [low, high] = std::bit_cast<std::array<std::uint64_t, 2> >(hits);
  const auto zeros = [](std::uint64_t word) {
    return std::endian::native == std::endian::little ? std::countr_zero(word)
                                                      : std::countl_zero(word);
  };
  return low != 0 ? zeros(low) / 8 : 8 + zeros(high) / 8;
#endif
}

// The first byte that needs care, or `end`. Quoted text is most of a header.
const char* skip_plain_text(const char* at, const char* end) {
  for (; end - at >= 16; at += 16) {
    const auto block = load<Block>(at);
    // Flipping that bit moves the quote next to the control characters, and the space away.
    const auto hits =
        std::bit_cast<Block>(((block ^ 2) <= ('"' ^ 2)) | (block == '\\') | (block == 0x7f));
    if (const int place = first_hit(hits); place != 16) return at + place;
  }
  while (at != end && !needs_care(*at)) ++at;
  return at;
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
  [[gnu::cold]] bool fail(const char* where, const char* message, Errc code = Errc::malformed) {
    fault_ = {code, static_cast<std::size_t>(where - start_), message};
    return false;
  }

  [[nodiscard]] bool next_is(char c) const { return at_ != end_ && *at_ == c; }

  bool take(std::string_view text) {
    if (!std::string_view(at_, end_).starts_with(text)) return false;
    at_ += text.size();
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
    if (take("Digest ")) [[likely]]
      return true;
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
    for (std::size_t count = 1; at_ != end_; ++count) {
      const char* name = at_;
      Param param = take_usual_name(at_, end_);
      if (param == Param::unknown) [[unlikely]] {
        skip_separators();
        if (at_ == end_) break;
        name = at_;
      }
      if (count > limits::parameters) return fail(name, "more than 64 parameters", Errc::too_large);
      if ((param == Param::unknown && !unusual_name(param)) || !value(param, name)) return false;
      if (take(", ")) [[likely]]
        continue;
      skip_space();
      if (at_ != end_ && !take(",")) return fail(at_, "a comma is missing after a value");
    }
    return true;
  }

  bool unusual_name(Param& param) {
    const std::string_view name = token();
    if (name.empty()) return fail(at_, "a parameter name is missing");
    param = param_named(name);
    skip_space();
    return take("=") || fail(at_, "'=' is missing after a parameter name");
  }

  bool value(Param param, const char* name) {
    if (!next_is('"')) skip_space();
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
    const char* last = at_;
    while (last != end_ && bare_characters[static_cast<unsigned char>(*last)]) ++last;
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
    const char* stop = skip_plain_text(at_, end_);
    if (stop == end_ || *stop != '"') return unescape(quote);
    value_ = {at_, stop};
    at_ = stop + 1;
    return true;
  }

  [[gnu::cold]] bool unescape(const char* quote) {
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

// Flat, so that the scanner lives in registers.
[[gnu::flatten, gnu::noinline]] std::optional<Fault> Parameters::read(
    std::string_view header, const Syntax& syntax) noexcept {
  present_ = 0;
  used_ = 0;
  header_size_ = header.size();
  if (header.size() > limits::header_value) {
    return Fault{Errc::too_large, limits::header_value, "the header value is longer than 16 KiB"};
  }
  // The scanner would wait for each cache line in turn.
  for (std::size_t at = 64; at < header.size(); at += 64) __builtin_prefetch(&header[at]);
  return Scanner(header, syntax, *this).run();
}

}  // namespace sipauth::detail
