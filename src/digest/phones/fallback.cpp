#include "digest/phones/fallback.hpp"

#include <algorithm>

#include "digest/grammar/header_kind.hpp"
#include "digest/phones/source.hpp"
#include "digest/server/verdict_state.hpp"

namespace sipauth::detail {
namespace {

// How a phone has logged in. It is the two low bits of the phone's mark.
enum class Habit : std::uint8_t { unknown, sha2, md5_by_choice, md5_alone };

Habit habit_of(Roster::Mark mark) { return static_cast<Habit>(mark & 3U); }

constexpr auto sha2_mark = static_cast<Roster::Mark>(Habit::sha2);
constexpr auto md5_alone_mark = static_cast<Roster::Mark>(Habit::md5_alone);

// Many phones read only the first challenge, or only the last. So one that took MD5 from a list is
// unknown again under a list with other ends.
Roster::Mark by_choice_mark(std::span<const Algorithm> list) {
  return static_cast<Roster::Mark>(static_cast<unsigned>(list.front()) << 5U |
                                   static_cast<unsigned>(list.back()) << 2U |
                                   static_cast<unsigned>(Habit::md5_by_choice));
}

bool is_sha2(Algorithm algorithm) { return hash_of(algorithm) != Hash::md5; }

bool has_md5_and_more(std::span<const Algorithm> list) {
  return std::ranges::count(list, Algorithm::md5) != 0 && std::ranges::any_of(list, is_sha2);
}

// What a request's credentials show. A wrong password shows as much as the right one.
enum class Reply : std::uint8_t {
  none,
  // Not under a nonce of ours that offered it, as after a restart. Anyone can send that.
  stray_sha2,
  sha2,
  md5_to_list,
  md5_to_md5,
  // The application has offered MD5 for a user who has only other secrets.
  md5_without_secret,
};

Reply reply_in(const Verdict& judged) {
  const VerdictState& verdict = VerdictAccess::state(judged);
  if (!verdict.algorithm || verdict.aka || verdict.reason == Reason::malformed ||
      verdict.reason == Reason::mislabelled_md5) {
    return Reply::none;
  }
  const bool was_offered = verdict.offered.has(*verdict.algorithm);
  if (is_sha2(*verdict.algorithm)) return was_offered ? Reply::sha2 : Reply::stray_sha2;
  if (!was_offered) return Reply::none;
  const bool had_choice = std::ranges::any_of(
      all_algorithms(), [&](Algorithm one) { return is_sha2(one) && verdict.offered.has(one); });
  if (had_choice) return Reply::md5_to_list;
  return verdict.has_other_secret ? Reply::md5_without_secret : Reply::md5_to_md5;
}

bool is_on_md5(Trial trial) {
  return trial == Trial::md5_unanswered || trial == Trial::md5_answered;
}

// How a request stands to the phone's last one.
enum class Arrival : std::uint8_t { unchallenged, repeated, soon, late };

// Every move of a phone that has not logged in. No state lasts against silence, so one packet from
// a stranger costs a phone a try or two at most. MD5 counts only as the answer to a challenge that
// was noted, since a phone may come with a nonce from before the list was changed.
Trial next_trial(std::optional<Trial> trial, Reply reply, Arrival arrival) {
  if (reply == Reply::sha2) return Trial::list_answered;
  if (!trial) return Trial::list_unanswered;
  if (reply == Reply::md5_to_list) return Trial::list_answered;
  if (is_on_md5(*trial) && reply == Reply::md5_to_md5) return Trial::md5_answered;
  if (is_on_md5(*trial) && reply == Reply::md5_without_secret) return Trial::list_unanswered;
  if (reply == Reply::stray_sha2 || arrival < Arrival::soon) return *trial;
  switch (*trial) {
    case Trial::list_answered: return Trial::list_unanswered;
    case Trial::md5_answered: return Trial::md5_unanswered;
    case Trial::list_unanswered: return arrival == Arrival::late ? Trial::md5_unanswered : *trial;
    default: return arrival == Arrival::late ? Trial::list_unanswered : *trial;
  }
}

// Every move of a phone that has. 0 leaves it unknown.
Roster::Mark next_mark(Roster::Mark mark, Reply reply, std::optional<Trial> trial,
                       std::span<const Algorithm> list) {
  if (reply == Reply::sha2 || mark == sha2_mark) return sha2_mark;
  if (!trial || !has_md5_and_more(list)) return mark;
  if (reply == Reply::md5_to_list) return by_choice_mark(list);
  return reply == Reply::md5_to_md5 && is_on_md5(*trial) ? md5_alone_mark : mark;
}

std::optional<Trial> trial_of(const std::optional<Note>& note) {
  return note ? std::optional(note->trial) : std::nullopt;
}

}  // namespace

Md5Fallback::Md5Fallback(const PhoneMemory& memory, std::chrono::milliseconds answer_time) noexcept
    : memory_(memory),
      answer_time_(answer_time),
      phones_(memory.table(PhoneMemory::Table::phones)),
      notes_(memory.table(PhoneMemory::Table::notes)) {}

Md5Fallback::Keys Md5Fallback::keys_of(const Visit& visit) const noexcept {
  const Phone& phone = visit.phone;
  const std::uint64_t user = memory_.hash({visit.realm, phone.user});
  phones_.prefetch(user);
  const std::uint64_t agent = memory_.hash({phone.user_agent});
  const auto source = Source::parse(phone.source);
  const std::uint64_t note =
      user + agent + memory_.hash({{}, {}, source ? source->bytes() : phone.source});
  notes_.prefetch(note);
  return {{user, agent}, note};
}

bool Md5Fallback::offers_md5_alone(const Visit& visit) const noexcept {
  if (!has_md5_and_more(visit.list)) return false;
  const auto [key, place] = keys_of(visit);
  if (const auto known = phones_.find(key, visit.now)) {
    if (known->mark == md5_alone_mark) return true;
    if (known->mark == sha2_mark || known->mark == by_choice_mark(visit.list)) return false;
  }

  const auto request = static_cast<std::uint16_t>(
      BitField<0, Note::request_bits>::of(memory_.hash({visit.phone.call_id}) + visit.phone.cseq));
  const std::optional<Note> note = notes_.find(place, visit.now);
  // An ACK, for one, gets no challenge, and so leaves none unanswered.
  const bool challenged = is_challenge_status(visit.verdict.status());
  Arrival arrival = challenged ? Arrival::repeated : Arrival::unchallenged;
  if (challenged && note && note->request != request)
    arrival = visit.now - note->since >= answer_time_ ? Arrival::late : Arrival::soon;
  const Trial trial = next_trial(trial_of(note), reply_in(visit.verdict), arrival);
  if (!challenged && trial == trial_of(note).value_or(Trial::list_unanswered)) return false;
  const Note next{trial, note && note->trial == trial ? note->since : visit.now, request};
  if (next != note) notes_.put(place, next, visit.now);
  return is_on_md5(trial);
}

bool Md5Fallback::note_login(const Visit& visit) const noexcept {
  const auto [key, place] = keys_of(visit);
  const std::optional<Trial> trial = trial_of(notes_.find(place, visit.now));
  const Reply reply = reply_in(visit.verdict);
  for (;;) {
    const auto known = phones_.find(key, visit.now);
    const Roster::Mark before = known ? known->mark : 0;
    const Roster::Mark mark = next_mark(before, reply, trial, visit.list);
    if (mark == 0) return false;
    if (!phones_.replace(key, before, mark, visit.now)) continue;
    if (trial) notes_.remove(place);
    return mark == md5_alone_mark && before != md5_alone_mark;
  }
}

std::uint64_t Md5Fallback::try_again(std::string_view realm, std::string_view user) const noexcept {
  return phones_.remove(md5_alone_mark, memory_.hash({realm, user}));
}

std::uint64_t Md5Fallback::try_all_again() const noexcept {
  return phones_.remove(md5_alone_mark, std::nullopt);
}

PhoneCounts Md5Fallback::counts(Time now) const noexcept {
  const auto by_mark = phones_.count_recent(now);
  PhoneCounts counts{.sha2 = by_mark[sha2_mark], .md5_alone = by_mark[md5_alone_mark]};
  for (std::size_t mark = 0; mark < by_mark.size(); ++mark) {
    if (habit_of(static_cast<Roster::Mark>(mark)) == Habit::md5_by_choice)
      counts.md5_by_choice += by_mark[mark];
  }
  return counts;
}

}  // namespace sipauth::detail
