#include "digest/server/guess_meter.hpp"

#include <algorithm>

namespace sipauth::detail {

bool GuessMeter::has_budget() const { return paid_.tested > 0 || limit_.wait(who_).count() == 0; }

bool GuessMeter::admit() { return tally_.tested < paid_.tested || limit_.pay(who_); }

void GuessMeter::settle(bool was_right) {
  const bool paid_now = tally_.tested++ >= paid_.tested;
  if (!was_right) ++tally_.wrong;
  if (was_right && paid_now) limit_.refund(who_);
}

void GuessMeter::close(VerdictState& verdict) const {
  // The pass before went on past credentials that the replay store has accepted since.
  for (auto wrong = tally_.wrong; wrong < paid_.wrong; ++wrong) limit_.refund(who_);
  verdict.guesses = tally_;
  if (verdict.reason == Reason::authenticated) limit_.logged_in(who_);
  if (verdict.reason == Reason::too_many_guesses) {
    using std::chrono::seconds;
    verdict.retry_after = std::max(std::chrono::ceil<seconds>(limit_.wait(who_)), seconds(1));
    verdict.continues_spell = !limit_.begins_spell(who_);
  }
}

}  // namespace sipauth::detail
