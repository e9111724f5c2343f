#pragma once

#include <filesystem>
#include <memory>

#include "digest/replay/table.hpp"
#include "os/host.hpp"
#include "os/mapping.hpp"
#include "os/shared_file.hpp"

namespace sipauth::detail {

/// One generation of the file store: a header and a Table, mapped. A file is never repaired in
/// place, where others may be using it. It is marked as retired and a new one takes its name.
class StoreFile {
 public:
  struct Wanted {
    std::filesystem::path path;
    std::size_t capacity;
    Host host;
  };

  /// Maps the file, after replacing it if it is not good. Fails rather than share it with, or take
  /// it from, processes whose locks would not work with ours. `previous` is the file that a running
  /// store has used so far, and null at its start.
  static Result<std::unique_ptr<StoreFile>> open(const Wanted& wanted, const StoreFile* previous);

  StoreFile(Mapping memory, const TableShape& shape, SharedFile::Id id);

  [[nodiscard]] SharedFile::Id id() const noexcept { return id_; }
  [[nodiscard]] Table& table() noexcept { return table_; }
  /// False once any process has retired the file, or its header is damaged.
  [[nodiscard]] bool is_current() const noexcept;
  void retire() noexcept;

 private:
  Mapping memory_;
  SharedFile::Id id_;
  std::uint64_t generation_;
  Table table_;
};

}  // namespace sipauth::detail
