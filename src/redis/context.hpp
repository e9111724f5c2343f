#pragma once

#include <chrono>
#include <memory>
#include <optional>

#include "redis/address_book.hpp"
#include "redis/lanes.hpp"
#include "redis/reporter.hpp"
#include "redis/tls.hpp"
#include "redis/url.hpp"
#include "sipauth/redis.hpp"

namespace sipauth::detail::redis {

/// What all the connections of one store have in common, whichever thread they are on.
struct Context {
  Context(Url parsed, std::optional<TlsContext> loaded, std::shared_ptr<AddressBook> book,
          Lanes made, const RedisStoreOptions& options)
      : url(std::move(parsed)),
        timeout(options.timeout),
        tls(std::move(loaded)),
        address_book(std::move(book)),
        lanes(std::move(made)),
        reporter(options.on_problem) {}

  const Url url;
  const std::chrono::milliseconds timeout;
  const std::optional<TlsContext> tls;
  /// A look-up may outlive the store.
  const std::shared_ptr<AddressBook> address_book;
  Lanes lanes;
  Reporter reporter;
};

}  // namespace sipauth::detail::redis
