#include "sipauth/audit.hpp"

#include <atomic>
#include <vector>

#include "digest/server/log_field.hpp"
#include "digest/server/verdict_state.hpp"

namespace sipauth {

using detail::log_word;

std::string log_line(const Verdict& verdict, std::string_view source, std::string_view method) {
  const detail::VerdictState& state = detail::VerdictAccess::state(verdict);
  if (state.continues_spell) return {};
  const std::string_view algorithm = state.algorithm_name();
  return "sipauth: verdict=" + std::string(name(verdict.reason())) +
         " status=" + (verdict.status() == 0 ? "-" : std::to_string(verdict.status())) +
         " source=" + log_word(source) + " method=" + log_word(method) +
         " algorithm=" + log_word(algorithm) + " user=\"" +
         detail::log_escaped(verdict.username()) + '"';
}

struct VerdictCounters::Counts {
  using List = std::vector<std::atomic<std::uint64_t>>;
  List by_reason = List(all_reasons().size());
};

VerdictCounters::VerdictCounters() : counts_(std::make_shared<Counts>()) {}

void VerdictCounters::add(const Verdict& verdict) noexcept {
  counts_->by_reason[static_cast<std::size_t>(verdict.reason())].fetch_add(
      1, std::memory_order_relaxed);
}

std::uint64_t VerdictCounters::count(Reason reason) const noexcept {
  const auto index = static_cast<std::size_t>(reason);
  return index < counts_->by_reason.size() ? counts_->by_reason[index].load() : 0;
}

}  // namespace sipauth
