#include "os/host.hpp"

#include <sys/stat.h>

#include "os/file.hpp"

namespace sipauth::detail {

Result<Host> this_host() {
  const auto boot = read_file("/proc/sys/kernel/random/boot_id", 64);
  if (!boot) return boot.error();
  Host host;
  boot->view().copy(host.boot.data(), host.boot.size());
  struct stat status {};
  if (stat("/proc/self/ns/pid", &status) == 0) host.pid_namespace = status.st_ino;
  return host;
}

}  // namespace sipauth::detail
