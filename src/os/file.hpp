#pragma once

#include <sys/stat.h>

#include <cstddef>
#include <filesystem>
#include <functional>
#include <optional>
#include <string_view>

#include "base/wiped.hpp"
#include "os/descriptor.hpp"
#include "sipauth/result.hpp"

// Files that hold secrets: written whole or not at all, with mode 0600. Errors name the file.
namespace sipauth::detail {

/// Opens and locks whichever regular file is at `path` once the lock is ours. `flags` are added to
/// O_RDWR. Without O_CREAT, a missing file gives an empty descriptor.
Result<Descriptor> open_locked(const std::filesystem::path& path, int flags, struct stat& status);

/// Reads to the end. More than `limit` bytes is an error.
Result<WipedText> read_descriptor(int descriptor, std::string_view name, std::size_t limit);
Result<WipedText> read_file(const std::filesystem::path& path, std::size_t limit);

inline constexpr std::size_t piece_size = 65536;
using PieceReader = std::function<Result<void>(std::string_view piece)>;

/// Like read_file, but hands the content over in pieces of up to piece_size, and keeps none.
Result<void> read_pieces(const std::filesystem::path& path, std::size_t limit,
                         const PieceReader& take);

/// Fails with Errc::already_exists rather than overwrite.
Result<void> create_file(const std::filesystem::path& path, std::string_view content);

/// Makes the new content from the old, which is none if the file is missing.
using FileEdit = std::function<Result<WipedText>(std::optional<std::string_view> old)>;

/// Replaces the file with what `edit` returns, and keeps its owner and any link that leads to it.
/// Writers take turns. `edit` runs again if another writer creates the file first.
Result<void> update_file(const std::filesystem::path& path, std::size_t limit,
                         const FileEdit& edit);

/// The same result, with the file's name in front of an error's message.
template <typename T>
Result<T> naming_file(const std::filesystem::path& path, Result<T> result) {
  if (result) return result;
  Error error = result.error();
  error.message = path.string() + ": " + error.message;
  return error;
}

}  // namespace sipauth::detail
