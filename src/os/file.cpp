#include "os/file.hpp"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>

#include <array>
#include <cerrno>
#include <cstdlib>

#include "os/descriptor.hpp"
#include "os/error.hpp"

namespace sipauth::detail {
namespace {

namespace fs = std::filesystem;

Error too_large(std::string_view name, std::size_t limit) {
  return {Errc::too_large,
          std::string(name) + ": larger than the limit of " + std::to_string(limit) + " bytes"};
}

bool write_all(int descriptor, std::string_view content) {
  while (!content.empty()) {
    const ssize_t written = write(descriptor, content.data(), content.size());
    if (written < 0 && errno != EINTR) return false;
    if (written > 0) content.remove_prefix(static_cast<std::size_t>(written));
  }
  return true;
}

// Makes a rename outlast a power cut. Not every file system can, and the file is in place anyway.
void sync_folder_of(const fs::path& path) {
  const fs::path folder = path.has_parent_path() ? path.parent_path() : ".";
  const Descriptor descriptor(open(folder.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC));
  if (descriptor) fsync(descriptor.get());
}

// Whoever holds the file's lock uses a fixed name, so that the secrets in the draft of a killed
// writer go with the next write. Otherwise, or if that name is not ours to have, it is random.
Descriptor open_draft(const fs::path& path, bool is_locked, std::string& draft) {
  if (is_locked) {
    draft = path.string() + ".~draft";
    unlink(draft.c_str());
    Descriptor file(
        open(draft.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, S_IRUSR | S_IWUSR));
    if (file) return file;
  }
  draft = path.string() + ".XXXXXX";
  return Descriptor(mkostemp(draft.data(), O_CLOEXEC));
}

// Puts a finished file at `path`: in place of `old`, or only if there is none.
Result<void> publish(const fs::path& path, std::string_view content, const struct stat* old) {
  const std::string failure = "cannot write " + path.string();
  std::string draft;
  const Descriptor file = open_draft(path, old != nullptr, draft);
  if (!file) return errno_error(failure);

  // A service must still be able to read its file after root has edited it.
  const bool owned = old == nullptr || old->st_uid == geteuid() ||
                     fchown(file.get(), old->st_uid, old->st_gid) == 0;
  const bool placed = owned && fchmod(file.get(), S_IRUSR | S_IWUSR) == 0 &&
                      write_all(file.get(), content) && fsync(file.get()) == 0 &&
                      (old != nullptr ? rename(draft.c_str(), path.c_str())
                                      : link(draft.c_str(), path.c_str())) == 0;
  Result<void> result = placed ? Result<void>() : errno_error(failure);
  if (!placed || old == nullptr) unlink(draft.c_str());
  if (placed) sync_folder_of(path);
  return result;
}

// Follows links, also one whose target does not exist yet.
fs::path follow_links(fs::path path) {
  constexpr int most_links = 40;
  for (int i = 0; i < most_links; ++i) {
    std::error_code not_a_link;
    const fs::path target = fs::read_symlink(path, not_a_link);
    if (not_a_link) break;
    path = path.parent_path() / target;
  }
  return path;
}

Result<void> read_to_end(int descriptor, std::string_view name, std::size_t limit,
                         const PieceReader& take) {
  struct stat status {};
  if (fstat(descriptor, &status) == 0 && std::cmp_greater(status.st_size, limit)) {
    return too_large(name, limit);
  }
  std::vector<char, WipingAllocator<char>> piece(piece_size);
  for (std::size_t total = 0;;) {
    const ssize_t count = read(descriptor, piece.data(), piece.size());
    if (count == 0) return {};
    if (count < 0 && errno == EINTR) continue;
    if (count < 0) return errno_error("cannot read " + std::string(name));
    total += static_cast<std::size_t>(count);
    if (total > limit) return too_large(name, limit);
    if (auto taken = take({piece.data(), static_cast<std::size_t>(count)}); !taken) return taken;
  }
}

}  // namespace

Result<Descriptor> open_locked(const fs::path& path, int flags, struct stat& status) {
  while (true) {
    Descriptor file(open(path.c_str(), O_RDWR | O_CLOEXEC | flags, S_IRUSR | S_IWUSR));
    if (!file && errno == ENOENT && (flags & O_CREAT) == 0) return file;
    if (!file || fstat(file.get(), &status) != 0)
      return errno_error("cannot open " + path.string());
    if (!S_ISREG(status.st_mode)) return Error{Errc::io, path.string() + ": not a regular file"};
    if (flock(file.get(), LOCK_EX) != 0) {
      if (errno == EINTR) continue;
      return errno_error("cannot lock " + path.string());
    }
    struct stat current {};
    if (stat(path.c_str(), &current) == 0 && current.st_dev == status.st_dev &&
        current.st_ino == status.st_ino) {
      // Whoever had the lock before us may have filled the file, or changed its mode.
      status = current;
      return file;
    }
  }
}

Result<WipedText> read_descriptor(int descriptor, std::string_view name, std::size_t limit) {
  WipedText content;
  const auto read = read_to_end(descriptor, name, limit, [&](std::string_view piece) {
    content.append(piece);
    return Result<void>();
  });
  if (!read) return read.error();
  return content;
}

Result<void> read_pieces(const fs::path& path, std::size_t limit, const PieceReader& take) {
  const Descriptor file(open(path.c_str(), O_RDONLY | O_CLOEXEC));
  if (!file) return errno_error("cannot open " + path.string());
  return read_to_end(file.get(), path.string(), limit, take);
}

Result<WipedText> read_file(const fs::path& path, std::size_t limit) {
  const Descriptor file(open(path.c_str(), O_RDONLY | O_CLOEXEC));
  if (!file) return errno_error("cannot open " + path.string());
  return read_descriptor(file.get(), path.string(), limit);
}

Result<void> create_file(const fs::path& path, std::string_view content) {
  return publish(path, content, nullptr);
}

Result<void> update_file(const fs::path& path, std::size_t limit, const FileEdit& edit) {
  while (true) {
    const fs::path target = follow_links(path);
    struct stat status {};
    const auto file = open_locked(target, 0, status);
    if (!file) return file.error();
    const bool exists = static_cast<bool>(*file);

    const auto old = exists ? read_descriptor(file->get(), path.string(), limit) : WipedText();
    if (!old) return old.error();
    const auto content =
        naming_file(path, edit(exists ? std::optional(old->view()) : std::nullopt));
    if (!content) return content.error();
    if (content->view().size() > limit) return too_large(path.string(), limit);

    auto published = publish(target, content->view(), exists ? &status : nullptr);
    if (published || published.error().code != Errc::already_exists) return published;
  }
}

}  // namespace sipauth::detail
