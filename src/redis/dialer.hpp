#pragma once

#include <cerrno>
#include <chrono>
#include <memory>
#include <optional>
#include <span>
#include <string_view>
#include <vector>

#include "redis/context.hpp"
#include "redis/poller.hpp"
#include "redis/resolver.hpp"

namespace sipauth::detail::redis {

/// Gets a connected socket without blocking. No one step may use up the time-out. If the look-up is
/// slow, an earlier one's addresses are used, and if an address is silent, the next is tried beside
/// it, as in RFC 8305 §5.
class Dialer {
 public:
  /// The context and the poller must outlive it.
  Dialer(const Context& context, const Poller& poller, Address address);

  Result<void> start();
  /// Acts on those of its descriptors that are `ready`, and on the time. Null until it has a
  /// socket.
  Result<std::unique_ptr<Watched>> advance(std::span<const int> ready);
  /// When advance() has work even if no descriptor is ready.
  [[nodiscard]] std::optional<Instant> next_step() const noexcept { return next_step_; }
  /// What to blame if the time-out comes now.
  [[nodiscard]] std::string_view hold_up() const noexcept;

 private:
  struct Attempt {
    SocketName name;
    std::unique_ptr<Watched> socket;
  };

  [[nodiscard]] bool is_step_due() const;
  void put_off_step();
  Result<void> await_look_up();
  Result<void> connect_to(SocketNames names);
  Result<void> connect_to_next();
  Result<std::unique_ptr<Watched>> await_attempts(std::span<const int> ready);

  const Context& context_;
  const Poller& poller_;
  Address address_;
  /// These two are set while the name is being looked up.
  std::optional<Watched> look_up_signal_;
  std::future<Result<SocketNames>> looked_up_;
  SocketNames untried_;
  std::vector<Attempt> attempts_;
  /// The errno of the latest attempt that failed.
  int fault_ = EADDRNOTAVAIL;
  std::optional<Instant> next_step_;
};

}  // namespace sipauth::detail::redis
