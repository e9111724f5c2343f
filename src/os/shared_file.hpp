#pragma once

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <span>
#include <utility>

#include "os/descriptor.hpp"
#include "os/mapping.hpp"
#include "sipauth/result.hpp"

namespace sipauth::detail {

/// A file that processes map together. Only one of them at a time has this object for it.
class SharedFile {
 public:
  /// Tells files apart, whatever their names.
  using Id = std::pair<std::uint64_t, std::uint64_t>;

  /// Creates the file if it is missing, and waits for its turn. Refuses a file that another user
  /// could write.
  static Result<SharedFile> open(const std::filesystem::path& path);

  SharedFile(SharedFile&&) noexcept = default;
  SharedFile& operator=(SharedFile&&) = delete;
  ~SharedFile();

  [[nodiscard]] Id id() const noexcept { return id_; }
  /// As it was when opened.
  [[nodiscard]] std::size_t size() const noexcept { return size_; }

  /// States our `value` for one of up to 255 topics, and tells whether every other living user of
  /// the file that stated one has the same. The statement lasts as long as any mapping from map(),
  /// also in forked children, and the system withdraws it however the process ends.
  [[nodiscard]] Result<bool> agrees_on(std::uint8_t topic, std::uint64_t value) const;

  /// Writes `start` and then claims the space, since a full disk would later be a SIGBUS. Removes
  /// the file on failure.
  [[nodiscard]] Result<void> allocate(std::span<const std::byte> start, std::size_t size) const;
  [[nodiscard]] Result<Mapping> map(std::size_t size) const;
  [[nodiscard]] Result<void> remove() const;
  /// Renames the file to its name and `suffix`, and never over another.
  [[nodiscard]] Result<void> set_aside(const char* suffix) const;

 private:
  SharedFile(std::filesystem::path path, Descriptor file, Id id, std::size_t size)
      : path_(std::move(path)), file_(std::move(file)), id_(std::move(id)), size_(size) {}

  std::filesystem::path path_;
  Descriptor file_;
  Id id_;
  std::size_t size_;
};

}  // namespace sipauth::detail
