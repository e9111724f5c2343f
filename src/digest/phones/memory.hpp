#pragma once

#include <array>
#include <cstdint>
#include <initializer_list>
#include <span>
#include <string_view>

#include "digest/phones/line.hpp"
#include "os/mapping.hpp"
#include "sipauth/phones.hpp"

namespace sipauth::detail {

/// The tables of a Phones, and the key of their hashes. Each table has room of its own, and only
/// a login writes to the first two, so a stranger's traffic pushes nothing out of them.
class PhoneMemory {
 public:
  enum class Table : std::uint8_t { phones, neighbours, notes, user_budgets, source_budgets };

  /// In `options.file`, which is made or replaced as needed, or else in no file.
  static Result<PhoneMemory> create(const PhonesOptions& options);
  /// Fails unless the file is there, and sound.
  static Result<PhoneMemory> open(const std::filesystem::path& path);

  [[nodiscard]] std::span<Line> table(Table which) const noexcept {
    return tables_[static_cast<std::size_t>(which)];
  }
  /// A keyed hash of up to four texts. Only the first 512 bytes of each count, and its length.
  [[nodiscard]] std::uint64_t hash(std::initializer_list<std::string_view> texts) const noexcept;

 private:
  explicit PhoneMemory(Mapping memory) noexcept;
  static Result<PhoneMemory> adopt(Result<Mapping> memory, std::size_t size);

  Mapping memory_;
  std::array<std::uint8_t, 16> key_;
  std::array<std::span<Line>, 5> tables_;
};

}  // namespace sipauth::detail
