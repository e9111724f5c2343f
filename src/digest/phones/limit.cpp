#include "digest/phones/limit.hpp"

#include <algorithm>
#include <array>

#include "base/ascii.hpp"
#include "digest/phones/source.hpp"

namespace sipauth::detail {
namespace {

constexpr Roster::Mark neighbour_mark = 1;

// Servers read "Alice", "alice@any" and "any:alice" as one user with one password, and the sender
// can often choose the realm too. So none of those makes another budget.
std::uint64_t hash_of_stem(const PhoneMemory& memory, std::string_view name, const Source& source) {
  name = name.substr(0, name.find('@'));
  name = name.substr(name.find(':') + 1, limits::username);
  std::array<char, limits::username> stem;
  std::ranges::transform(name, stem.begin(), to_lower);
  return memory.hash({{}, source.bytes(), {stem.data(), name.size()}});
}

}  // namespace

SharedGuessLimit::SharedGuessLimit(const PhoneMemory& memory, const PhonesOptions& options) noexcept
    : memory_(memory),
      neighbours_(memory.table(PhoneMemory::Table::neighbours)),
      users_(memory.table(PhoneMemory::Table::user_budgets), options.user_budget),
      sources_(memory.table(PhoneMemory::Table::source_budgets), options.source_budget) {}

std::optional<Guesser> SharedGuessLimit::identify(std::string_view realm, std::string_view name,
                                                  std::string_view source, Time now) const {
  const auto address = Source::parse(source);
  if (!address) return std::nullopt;
  Guesser who{.user = memory_.hash({realm, name}),
              .name_at_source = hash_of_stem(memory_, name, *address),
              .now = now};
  neighbours_.prefetch(who.user);
  users_.prefetch(who.name_at_source);
  const auto login = neighbours_.find({who.user, who.name_at_source}, now);
  who.is_neighbour = login && login->is_recent;
  if (!who.is_neighbour) who.source = memory_.hash({address->bytes()});
  return who;
}

std::chrono::milliseconds SharedGuessLimit::source_wait(const Guesser& who) const {
  return who.is_neighbour ? std::chrono::milliseconds() : sources_.wait(who.source, who.now);
}

std::chrono::milliseconds SharedGuessLimit::wait(const Guesser& who) const {
  return std::max(source_wait(who), users_.wait(who.name_at_source, who.now));
}

// The source first, so that one at its limit makes no entry for each new name.
bool SharedGuessLimit::pay(const Guesser& who) const {
  if (!who.is_neighbour && !sources_.pay(who.source, who.now)) return false;
  if (users_.pay(who.name_at_source, who.now)) return true;
  if (!who.is_neighbour) sources_.refund(who.source, who.now);
  return false;
}

void SharedGuessLimit::refund(const Guesser& who) const {
  users_.refund(who.name_at_source, who.now);
  if (!who.is_neighbour) sources_.refund(who.source, who.now);
}

bool SharedGuessLimit::begins_spell(const Guesser& who) const {
  return source_wait(who).count() > 0 ? sources_.note_refusal(who.source)
                                      : users_.note_refusal(who.name_at_source);
}

void SharedGuessLimit::logged_in(const Guesser& who) const {
  const Roster::Key key{who.user, who.name_at_source};
  // If both fail, another worker has just done the same.
  if (!neighbours_.replace(key, neighbour_mark, neighbour_mark, who.now))
    (void)neighbours_.replace(key, 0, neighbour_mark, who.now);
}

}  // namespace sipauth::detail
