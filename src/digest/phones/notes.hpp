#pragma once

#include <chrono>
#include <cstdint>
#include <optional>
#include <span>

#include "base/bytes.hpp"
#include "digest/phones/line.hpp"
#include "sipauth/environment.hpp"

namespace sipauth::detail {

/// How far a phone that has not logged in yet has come.
enum class Trial : std::uint8_t { list_unanswered, md5_unanswered, list_answered, md5_answered };

struct Note {
  Trial trial = Trial::list_unanswered;
  /// Since when it has stood so.
  Time since{};
  /// Note::request_bits of the hash of the last request.
  std::uint16_t request = 0;

  static constexpr unsigned request_bits = 10;
  bool operator==(const Note&) const = default;
};

/// A note for each phone that is being tried. Strangers write here, so the oldest make room.
class Notes {
 public:
  /// Some phones try again only when someone restarts them.
  static constexpr std::chrono::hours lifetime{24};

  explicit Notes(std::span<Line> lines) noexcept : lines_(lines) {}

  /// A hint that this key is about to be used.
  void prefetch(std::uint64_t key) const noexcept { prefetch_memory<true>(&line_for(lines_, key)); }
  [[nodiscard]] std::optional<Note> find(std::uint64_t key, Time now) const noexcept;
  void put(std::uint64_t key, const Note& note, Time now) const noexcept;
  void remove(std::uint64_t key) const noexcept;

 private:
  [[nodiscard]] Word* word_of(std::uint64_t key) const noexcept;

  std::span<Line> lines_;
};

}  // namespace sipauth::detail
