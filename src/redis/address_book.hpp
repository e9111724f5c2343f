#pragma once

#include <sys/socket.h>

#include <memory>
#include <vector>

#include "os/mapping.hpp"
#include "redis/url.hpp"

namespace sipauth::detail::redis {

struct SocketName {
  sockaddr_storage bytes{};
  socklen_t size = 0;

  bool operator==(const SocketName& other) const noexcept;
};
/// In the order in which to try them.
using SocketNames = std::vector<SocketName>;

/// What earlier connections have learnt of host names. Threads and forked processes share it, so
/// that a slow look-up or a silent address holds up only the first of them.
class AddressBook {
 public:
  static Result<std::shared_ptr<AddressBook>> create();
  explicit AddressBook(Mapping memory);

  /// The first few that the latest look-up gave. Empty if it failed, or none has ended.
  SocketNames names(const Address& address);
  void note_names(const Address& address, const SocketNames& names);

  /// Turns the list so that it starts where the last connection stopped: at the name that answered,
  /// or past those that did not.
  void resume(const Address& address, SocketNames& names);
  void note_tried(const Address& address, const SocketName& name);

 private:
  struct Entry;
  struct Shared;

  /// Calls `use`, which must not throw, with the address's entry, unless the book cannot be had.
  template <typename Use>
  void with_entry(const Address& address, Use use);

  Mapping memory_;
  Shared* shared_;
};

}  // namespace sipauth::detail::redis
