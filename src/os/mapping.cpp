#include "os/mapping.hpp"

#include <sys/mman.h>

#include "os/error.hpp"

namespace sipauth::detail {

Result<Mapping> Mapping::create(std::size_t size, int descriptor) {
  const int flags = MAP_SHARED | (descriptor < 0 ? MAP_ANONYMOUS : 0);
  void* start = mmap(nullptr, size, PROT_READ | PROT_WRITE, flags, descriptor, 0);
  if (start == MAP_FAILED) return errno_error("cannot map shared memory");
  return Mapping({static_cast<std::byte*>(start), size});
}

Mapping::~Mapping() {
  if (!bytes_.empty()) munmap(bytes_.data(), bytes_.size());
}

}  // namespace sipauth::detail
