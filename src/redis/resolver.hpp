#pragma once

#include <future>
#include <memory>
#include <optional>

#include "os/descriptor.hpp"
#include "redis/address_book.hpp"
#include "redis/url.hpp"

namespace sipauth::detail::redis {

/// None if the address has a host name, which needs a look-up.
std::optional<SocketNames> without_look_up(const Address& address);

/// A host name being looked up. getaddrinfo() blocks for as long as it likes, so it gets a thread,
/// which ends by itself, and writes to the book even if nobody waits for it any more.
struct LookUp {
  static Result<LookUp> start(const Address& address, std::shared_ptr<AddressBook> book);

  /// Readable once `names` is ready.
  Descriptor signal;
  std::future<Result<SocketNames>> names;
};

}  // namespace sipauth::detail::redis
