#pragma once

#include <chrono>
#include <cstdint>
#include <optional>
#include <string_view>

#include "sipauth/environment.hpp"

namespace sipauth::detail {

/// One user name from one source, at one time.
struct Guesser {
  /// Keyed hashes of the user in its realm, of the name with the source, and of the source, which a
  /// neighbour does not need.
  std::uint64_t user = 0;
  std::uint64_t name_at_source = 0;
  std::uint64_t source = 0;
  Time now{};
  /// The user has logged in from this source lately.
  bool is_neighbour = false;
};

/// Keeps the budgets of guesses. Threads and processes may call it at once.
class GuessLimit {
 public:
  GuessLimit() = default;
  GuessLimit(const GuessLimit&) = delete;
  GuessLimit& operator=(const GuessLimit&) = delete;
  virtual ~GuessLimit() = default;

  /// None unless `source` is an IP address.
  [[nodiscard]] virtual std::optional<Guesser> identify(std::string_view realm,
                                                        std::string_view name,
                                                        std::string_view source,
                                                        Time now) const = 0;
  /// How long it is until a guess may be tested. Zero if it may be now.
  [[nodiscard]] virtual std::chrono::milliseconds wait(const Guesser& who) const = 0;
  /// Pays for a guess, if the budgets allow it.
  [[nodiscard]] virtual bool pay(const Guesser& who) const = 0;
  virtual void refund(const Guesser& who) const = 0;
  /// True for the first refusal since the budget that has run out was last full.
  [[nodiscard]] virtual bool begins_spell(const Guesser& who) const = 0;
  virtual void logged_in(const Guesser& who) const = 0;
};

/// The digests that a pass over a request has tested.
struct GuessTally {
  std::uint16_t tested = 0;
  std::uint16_t wrong = 0;
};

}  // namespace sipauth::detail
