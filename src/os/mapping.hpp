#pragma once

#include <cstddef>
#include <span>
#include <utility>

#include "sipauth/result.hpp"

namespace sipauth::detail {

/// Memory that stays shared with the processes that this one forks.
class Mapping {
 public:
  /// The start of an open file, or zeroed memory if there is none.
  static Result<Mapping> create(std::size_t size, int descriptor = -1);

  Mapping(Mapping&& other) noexcept : bytes_(std::exchange(other.bytes_, {})) {}
  Mapping& operator=(Mapping&&) = delete;
  ~Mapping();

  [[nodiscard]] std::span<std::byte> bytes() const noexcept { return bytes_; }

 private:
  explicit Mapping(std::span<std::byte> bytes) noexcept : bytes_(bytes) {}

  std::span<std::byte> bytes_;
};

}  // namespace sipauth::detail
