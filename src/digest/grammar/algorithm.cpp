#include "sipauth/algorithm.hpp"

#include <array>

#include "base/ascii.hpp"

namespace sipauth {
namespace {

struct Row {
  std::string_view name;
  std::string_view session_name;
};

// In the order of Hash. Algorithm lists each row twice: plain, then -sess.
constexpr std::array table = {
    Row{"MD5", "MD5-sess"},
    Row{"SHA-256", "SHA-256-sess"},
    Row{"SHA-512-256", "SHA-512-256-sess"},
};

const Row& row(Hash hash) { return table[static_cast<std::size_t>(hash)]; }

template <typename Enum, std::size_t count>
constexpr std::array<Enum, count> enumerators = [] {
  std::array<Enum, count> values{};
  for (std::size_t i = 0; i < count; ++i) values[i] = static_cast<Enum>(i);
  return values;
}();

}  // namespace

std::span<const Hash> all_hashes() noexcept { return enumerators<Hash, table.size()>; }

std::span<const Algorithm> all_algorithms() noexcept {
  return enumerators<Algorithm, 2 * table.size()>;
}

Hash hash_of(Algorithm algorithm) noexcept {
  return static_cast<Hash>(static_cast<unsigned>(algorithm) / 2);
}

bool is_session(Algorithm algorithm) noexcept { return static_cast<unsigned>(algorithm) % 2 == 1; }

std::string_view name(Hash hash) noexcept { return row(hash).name; }

std::string_view name(Algorithm algorithm) noexcept {
  const Row& names = row(hash_of(algorithm));
  return is_session(algorithm) ? names.session_name : names.name;
}

std::string_view name(Qop qop) noexcept {
  if (qop == Qop::auth) return "auth";
  return "auth-int";
}

std::optional<Algorithm> parse_algorithm(std::string_view text) noexcept {
  for (const Algorithm algorithm : all_algorithms()) {
    if (detail::equals_ignore_case(text, name(algorithm))) return algorithm;
  }
  return std::nullopt;
}

std::optional<Qop> parse_qop(std::string_view text) noexcept {
  for (const Qop qop : {Qop::auth, Qop::auth_int}) {
    if (detail::equals_ignore_case(text, name(qop))) return qop;
  }
  return std::nullopt;
}

}  // namespace sipauth
