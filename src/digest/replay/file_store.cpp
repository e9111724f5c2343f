#include <mutex>
#include <vector>

#include "digest/replay/store_file.hpp"
#include "sipauth/replay.hpp"

namespace sipauth {
namespace {

using detail::StoreFile;

// Follows the file from one generation to the next.
class FileStore final : public ReplayStore {
 public:
  FileStore(std::filesystem::path path, std::size_t capacity, std::unique_ptr<StoreFile> file)
      : path_(std::move(path)), capacity_(capacity), file_(file.get()) {
    files_.push_back(std::move(file));
  }

  Ticket issue() noexcept override {
    StoreFile* file = current();
    return file != nullptr ? file->table().issue() : Ticket{};
  }

  void prefetch(const Ticket& ticket) noexcept override { file_.load()->table().prefetch(ticket); }

  Recorded record(const NonceUse& use) noexcept override {
    StoreFile* file = current();
    if (file == nullptr) return Recorded::unavailable;
    if (const auto recorded = file->table().record(use)) return *recorded;
    file->retire();
    return current() != nullptr ? Recorded::forgotten : Recorded::unavailable;
  }

 private:
  // Null if there is no good file and none can be made.
  StoreFile* current() noexcept try {
    if (StoreFile* file = file_.load(); file->is_current()) return file;
    const std::lock_guard lock(mutex_);
    if (!file_.load()->is_current()) {
      // Any capacity, or two processes that disagree would replace each other's file for ever.
      auto next = StoreFile::open(path_, capacity_, StoreFile::Capacity::any);
      if (!next) return nullptr;
      file_ = files_.emplace_back(std::move(*next)).get();
    }
    return file_.load();
  } catch (const std::exception&) {
    return nullptr;
  }

  std::filesystem::path path_;
  std::size_t capacity_;
  std::atomic<StoreFile*> file_;
  std::mutex mutex_;
  // Retired ones stay mapped, since another thread may still be inside.
  std::vector<std::unique_ptr<StoreFile>> files_;
};

}  // namespace

Result<std::shared_ptr<ReplayStore>> make_file_store(const std::filesystem::path& path,
                                                     const FileStoreOptions& options) {
  // A daemon may change its folder before it has to open the file again.
  std::error_code failure;
  auto absolute = std::filesystem::absolute(path, failure);
  if (failure) return Error{Errc::invalid_argument, "the replay file needs a path"};
  auto file = StoreFile::open(absolute, options.capacity, StoreFile::Capacity::exactly);
  if (!file) return file.error();
  return {std::make_shared<FileStore>(std::move(absolute), options.capacity, std::move(*file))};
}

}  // namespace sipauth
