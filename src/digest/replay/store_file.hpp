#pragma once

#include <filesystem>
#include <memory>

#include "digest/replay/table.hpp"
#include "os/mapping.hpp"

namespace sipauth::detail {

/// One generation of the file store: a header and a Table, mapped. A file is never repaired in
/// place, where others may be using it. It is marked as retired and a new one takes its name.
class StoreFile {
 public:
  enum class Capacity { exactly, any };

  /// Maps the file, after replacing it if it is not good.
  static Result<std::unique_ptr<StoreFile>> open(const std::filesystem::path& path,
                                                 std::size_t capacity, Capacity wanted);

  StoreFile(Mapping memory, const TableShape& shape);

  [[nodiscard]] Table& table() noexcept { return table_; }
  /// False once any process has retired the file, or its header is damaged.
  [[nodiscard]] bool is_current() const noexcept;
  void retire() noexcept;

 private:
  Mapping memory_;
  std::uint64_t generation_;
  Table table_;
};

}  // namespace sipauth::detail
