#include "sipauth/audit.hpp"

#include <atomic>
#include <vector>

#include "base/text.hpp"
#include "digest/server/verdict_state.hpp"
#include "sipauth/limits.hpp"

namespace sipauth {
namespace {

std::string field(std::string_view value) {
  std::string out;
  for (const char c : detail::printable(value.substr(0, limits::username))) {
    if (c == ' ' || c == '"') {
      out += c == ' ' ? "\\x20" : "\\x22";
    } else {
      out += c;
    }
  }
  return out;
}

std::string field_or_dash(std::string_view value) { return value.empty() ? "-" : field(value); }

}  // namespace

std::string log_line(const Verdict& verdict, std::string_view source, std::string_view method) {
  const std::string_view algorithm = detail::VerdictAccess::state(verdict).algorithm_name();
  return "sipauth: verdict=" + std::string(name(verdict.reason())) +
         " status=" + (verdict.status() == 0 ? "-" : std::to_string(verdict.status())) +
         " source=" + field_or_dash(source) + " method=" + field_or_dash(method) +
         " algorithm=" + field_or_dash(algorithm) + " user=\"" + field(verdict.username()) + '"';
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
