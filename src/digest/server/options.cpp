#include "digest/server/options.hpp"

#include <algorithm>

#include "base/ascii.hpp"

namespace sipauth::detail {
namespace {

using namespace std::chrono_literals;

// Keeps a challenge far below the header limit even if every byte needs an escape.
constexpr std::size_t longest_realm = 1024;

Error invalid(std::string message) { return {Errc::invalid_argument, std::move(message)}; }

template <typename Enum>
Result<void> check_list(std::span<const Enum> list, std::span<const Enum> known, const char* what) {
  for (const Enum value : list) {
    if (std::ranges::count(known, value) == 0) return invalid(std::string("unknown ") + what);
    if (std::ranges::count(list, value) > 1) {
      return invalid(std::string("the ") + what + " " + std::string(name(value)) +
                     " is listed twice");
    }
  }
  return {};
}

}  // namespace

Result<void> check_algorithms(std::span<const Algorithm> algorithms) {
  return check_list(algorithms, all_algorithms(), "algorithm");
}

Result<void> check_options(const ServerOptions& options) {
  if (options.realm.empty()) return invalid("the realm is empty");
  if (options.realm.size() > longest_realm) {
    return Error{Errc::too_large, "the realm is longer than 1024 bytes"};
  }
  if (is_unsafe(options.realm)) return Error{Errc::unsafe_value, "the realm holds CR, LF or NUL"};
  if (options.algorithms.empty()) return invalid("no algorithm is listed");
  if (options.qops.empty()) return invalid("no qop is listed, but RFC 8760 requires one");
  if (options.nonce_lifetime < 1s || options.nonce_lifetime > std::chrono::weeks(1)) {
    return invalid("the nonce lifetime must be from 1 to 604800 seconds");
  }
  if (options.clock_skew < 0s || options.clock_skew > 1h) {
    return invalid("the clock skew must be from 0 to 3600 seconds");
  }
  if (auto checked = check_algorithms(options.algorithms); !checked) return checked;
  return check_list<Qop>(options.qops, std::array{Qop::auth, Qop::auth_int}, "qop");
}

}  // namespace sipauth::detail
