#include "redis/resolver.hpp"

#include <netdb.h>
#include <sys/un.h>

#include <algorithm>
#include <array>
#include <csignal>
#include <cstring>
#include <system_error>
#include <thread>

#include "base/owned.hpp"
#include "os/error.hpp"

namespace sipauth::detail::redis {
namespace {

Result<SocketNames> resolve(const Address& address, int flags) {
  addrinfo hints{};
  hints.ai_flags = flags | AI_NUMERICSERV;
  hints.ai_socktype = SOCK_STREAM;
  addrinfo* first = nullptr;
  const int fault = getaddrinfo(address.host.c_str(),
                                std::to_string(address.port.value_or(0)).c_str(), &hints, &first);
  if (fault != 0)
    return Error{Errc::unavailable, std::string("cannot look up its name: ") + gai_strerror(fault)};
  const Owned<addrinfo, freeaddrinfo> list(first);
  SocketNames names;
  for (const addrinfo* item = first; item != nullptr; item = item->ai_next) {
    SocketName& name = names.emplace_back();
    name.size = item->ai_addrlen;
    std::memcpy(&name.bytes, item->ai_addr, name.size);
  }
  // As hiredis has it: many hosts have an IPv6 route that swallows packets.
  std::stable_partition(names.begin(), names.end(),
                        [](const SocketName& name) { return name.bytes.ss_family == AF_INET; });
  return names;
}

// A thread started meanwhile inherits this, and so takes none of the host program's signals.
class SignalsBlocked {
 public:
  SignalsBlocked() {
    sigset_t all;
    sigfillset(&all);
    pthread_sigmask(SIG_BLOCK, &all, &before_);
  }
  SignalsBlocked(const SignalsBlocked&) = delete;
  SignalsBlocked& operator=(const SignalsBlocked&) = delete;
  ~SignalsBlocked() { pthread_sigmask(SIG_SETMASK, &before_, nullptr); }

 private:
  sigset_t before_{};
};

}  // namespace

std::optional<SocketNames> without_look_up(const Address& address) {
  if (address.port) {
    auto names = resolve(address, AI_NUMERICHOST);
    return names ? std::optional(std::move(*names)) : std::nullopt;
  }
  sockaddr_un path{};
  path.sun_family = AF_UNIX;
  address.host.copy(path.sun_path, sizeof path.sun_path - 1);
  SocketName name{.size = sizeof path};
  std::memcpy(&name.bytes, &path, sizeof path);
  return SocketNames{name};
}

Result<LookUp> LookUp::start(const Address& address, std::shared_ptr<AddressBook> book) try {
  std::array<int, 2> ends{};
  if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends.data()) != 0)
    return Error{Errc::unavailable, errno_error("cannot look up its name").message};
  Descriptor ours(ends[0]);
  Descriptor theirs(ends[1]);
  std::packaged_task<Result<SocketNames>()> task([address, book = std::move(book)] {
    auto found = resolve(address, 0);
    book->note_names(address, found ? *found : SocketNames());
    return found;
  });
  LookUp look_up{std::move(ours), task.get_future()};
  const SignalsBlocked blocked;
  std::thread([work = std::move(task), done = std::move(theirs)]() mutable {
    work();
    shutdown(done.get(), SHUT_WR);
  }).detach();
  return look_up;
} catch (const std::system_error& error) {
  return Error{Errc::unavailable, std::string("cannot look up its name: ") + error.what()};
}

}  // namespace sipauth::detail::redis
