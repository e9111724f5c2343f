#include "digest/phones/notes.hpp"

#include <algorithm>

namespace sipauth::detail {
namespace {

using NoteKeyBits = BitField<44, 20>;
using RequestBits = BitField<34, Note::request_bits>;
using SinceBits = BitField<2, 32>;
using TrialBits = BitField<0, 2>;

// Another worker may have read the clock a moment after this one.
constexpr std::chrono::milliseconds lead = std::chrono::minutes(1);

std::uint64_t milliseconds_of(Time time) {
  return static_cast<std::uint64_t>(time.time_since_epoch().count());
}

std::chrono::milliseconds note_age(std::uint64_t word, Time now) {
  if (word == 0) return std::chrono::milliseconds::max();
  return std::chrono::milliseconds(SinceBits::until(word, milliseconds_of(now + lead))) - lead;
}

bool is_note_for(std::uint64_t word, std::uint64_t key) {
  return word != 0 && NoteKeyBits::of(word) == NoteKeyBits::of(key);
}

}  // namespace

Word* Notes::word_of(std::uint64_t key) const noexcept {
  for (Word& word : line_for(lines_, key).words) {
    if (is_note_for(word.load(std::memory_order_relaxed), key)) return &word;
  }
  return nullptr;
}

std::optional<Note> Notes::find(std::uint64_t key, Time now) const noexcept {
  const Word* word = word_of(key);
  const std::uint64_t value = word != nullptr ? word->load(std::memory_order_relaxed) : 0;
  if (!is_note_for(value, key) || note_age(value, now) > lifetime) return std::nullopt;
  return Note{static_cast<Trial>(TrialBits::of(value)), now - note_age(value, now),
              static_cast<std::uint16_t>(RequestBits::of(value))};
}

// Of two workers that write at once one may lose, which costs a phone one more try.
void Notes::put(std::uint64_t key, const Note& note, Time now) const noexcept {
  Word* word = word_of(key);
  if (word == nullptr) {
    word = &*std::ranges::max_element(line_for(lines_, key).words, {}, [&](const Word& one) {
      return note_age(one.load(std::memory_order_relaxed), now);
    });
  }
  word->store(NoteKeyBits::with(NoteKeyBits::of(key)) | RequestBits::with(note.request) |
                  SinceBits::with(milliseconds_of(note.since)) |
                  TrialBits::with(static_cast<std::uint64_t>(note.trial)),
              std::memory_order_relaxed);
}

void Notes::remove(std::uint64_t key) const noexcept {
  if (Word* word = word_of(key)) word->store(0, std::memory_order_relaxed);
}

}  // namespace sipauth::detail
