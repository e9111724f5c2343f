#pragma once

#include <sys/socket.h>

#include <future>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <vector>

#include "os/descriptor.hpp"
#include "redis/url.hpp"

namespace sipauth::detail::redis {

struct SocketName {
  sockaddr_storage bytes{};
  socklen_t size = 0;

  bool operator==(const SocketName& other) const noexcept;
};
/// In the order in which to try them.
using SocketNames = std::vector<SocketName>;

/// None if the address has a host name, which needs a look-up.
std::optional<SocketNames> without_look_up(const Address& address);

/// What earlier connections have learnt of host names, for all threads of a store.
class AddressBook {
 public:
  /// What the latest look-up gave. Empty if none has ended.
  SocketNames names(const Address& address);
  void note_names(const Address& address, SocketNames names);

  /// Turns the list so that it starts where the last connection stopped: at the name that answered,
  /// or past those that did not.
  void resume(const Address& address, SocketNames& names);
  void note_tried(const Address& address, const SocketName& name);

 private:
  struct Entry {
    SocketNames names;
    SocketName last_tried;
  };

  /// Calls `use` with the address's entry, unless the book cannot be had.
  template <typename Use>
  void with_entry(const Address& address, Use use);

  std::timed_mutex mutex_;
  std::map<Address, Entry> entries_;
};

/// A host name being looked up. getaddrinfo() blocks for as long as it likes, so it gets a thread,
/// which ends by itself, and writes to the book even if nobody waits for it any more.
struct LookUp {
  static Result<LookUp> start(const Address& address, std::shared_ptr<AddressBook> book);

  /// Readable once `names` is ready.
  Descriptor signal;
  std::future<Result<SocketNames>> names;
};

}  // namespace sipauth::detail::redis
