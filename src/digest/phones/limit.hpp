#pragma once

#include "digest/phones/budgets.hpp"
#include "digest/phones/memory.hpp"
#include "digest/phones/roster.hpp"
#include "digest/server/guess_limit.hpp"

namespace sipauth::detail {

/// Holds a guesser to two budgets: that of the user from the source, and that of the source. There
/// is none for a user over all sources, since any stranger could spend that.
class SharedGuessLimit final : public GuessLimit {
 public:
  /// `memory` must outlive it.
  SharedGuessLimit(const PhoneMemory& memory, const PhonesOptions& options) noexcept;

  [[nodiscard]] std::optional<Guesser> identify(std::string_view realm, std::string_view name,
                                                std::string_view source, Time now) const override;
  [[nodiscard]] std::chrono::milliseconds wait(const Guesser& who) const override;
  [[nodiscard]] bool pay(const Guesser& who) const override;
  void refund(const Guesser& who) const override;
  [[nodiscard]] bool begins_spell(const Guesser& who) const override;
  void logged_in(const Guesser& who) const override;

 private:
  [[nodiscard]] std::chrono::milliseconds source_wait(const Guesser& who) const;

  const PhoneMemory& memory_;
  Roster neighbours_;
  Budgets users_;
  Budgets sources_;
};

}  // namespace sipauth::detail
