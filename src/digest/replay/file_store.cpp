#include <atomic>
#include <mutex>
#include <vector>

#include "digest/replay/local_store.hpp"
#include "digest/replay/store_file.hpp"

namespace sipauth {
namespace {

using detail::StoreFile;

// Follows the file from one generation to the next.
class FileStore final : public detail::LocalStore {
 public:
  FileStore(StoreFile::Wanted wanted, std::unique_ptr<StoreFile> file)
      : wanted_(std::move(wanted)), file_(file.get()) {
    files_.push_back(std::move(file));
  }

  Ticket issue() noexcept override {
    const Visit visit(*this);
    StoreFile* file = current();
    return file != nullptr ? file->table().issue() : Ticket{};
  }

  void prefetch(const Ticket& ticket) noexcept override {
    const Visit visit(*this);
    file_.load()->table().prefetch(ticket);
  }

  Recorded record(const NonceUse& use) noexcept override {
    const Visit visit(*this);
    StoreFile* file = current();
    if (file == nullptr) return Recorded::unavailable;
    if (const auto recorded = file->table().record(use)) return *recorded;
    file->retire();
    return current() != nullptr ? Recorded::forgotten : Recorded::unavailable;
  }

  [[nodiscard]] std::uint64_t crowded_out() const noexcept override {
    const std::lock_guard lock(mutex_);
    return file_.load()->table().crowded_out();
  }

  [[nodiscard]] std::string outage_cause() const override {
    const std::lock_guard lock(mutex_);
    return outage_cause_;
  }

 private:
  // While there is one, a thread may be inside any of the files. The last to leave unmaps those
  // that are retired.
  class Visit {
   public:
    explicit Visit(FileStore& store) noexcept : store_(store) { ++store.visits_; }
    Visit(const Visit&) = delete;
    Visit& operator=(const Visit&) = delete;
    ~Visit() {
      if (--store_.visits_ == 0 && store_.has_retired_) store_.drop_retired();
    }

   private:
    FileStore& store_;
  };

  void drop_retired() noexcept {
    const std::lock_guard lock(mutex_);
    // A visit that starts after this test can only find the newest file.
    if (visits_ != 0) return;
    files_.erase(files_.begin(), files_.end() - 1);
    has_retired_ = false;
  }

  // Null if there is no good file and none can be made.
  StoreFile* current() noexcept try {
    if (StoreFile* file = file_.load(); file->is_current()) return file;
    const std::lock_guard lock(mutex_);
    if (!file_.load()->is_current()) {
      auto next = StoreFile::open(wanted_, file_.load());
      outage_cause_ = next ? "" : next.error().message;
      if (!next) return nullptr;
      file_ = files_.emplace_back(std::move(*next)).get();
      has_retired_ = true;
    }
    return file_.load();
  } catch (const std::exception&) {
    return nullptr;
  }

  StoreFile::Wanted wanted_;
  std::atomic<StoreFile*> file_;
  std::atomic<std::size_t> visits_{0};
  std::atomic<bool> has_retired_{false};
  mutable std::mutex mutex_;
  // The newest last.
  std::vector<std::unique_ptr<StoreFile>> files_;
  std::string outage_cause_;
};

}  // namespace

Result<std::shared_ptr<ReplayStore>> make_file_store(const std::filesystem::path& path,
                                                     const FileStoreOptions& options) {
  // A daemon may change its folder before it has to open the file again.
  std::error_code failure;
  auto absolute = std::filesystem::absolute(path, failure);
  if (failure) return Error{Errc::invalid_argument, "the replay file needs a path"};
  const auto host = detail::this_host();
  if (!host) return host.error();
  StoreFile::Wanted wanted{std::move(absolute), options.capacity, *host};
  auto file = StoreFile::open(wanted, nullptr);
  if (!file) return file.error();
  return {std::make_shared<FileStore>(std::move(wanted), std::move(*file))};
}

}  // namespace sipauth
