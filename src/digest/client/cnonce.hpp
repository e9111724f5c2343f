#pragma once

#include <array>
#include <cstdint>
#include <string>

#include "sipauth/environment.hpp"

namespace sipauth::detail {

/// 32 hex digits from `random`, or from the system if that is empty.
std::string random_cnonce(const Random& random);

/// A client's cnonces, without a system call for each where the processor has a random generator.
///
/// Each is the SipHash of a count, the time and a word from that generator, under a key from the
/// system. The key makes it unpredictable even if the generator is weak. fork() copies the key and
/// the count, and the word then keeps the processes apart. Without a generator, each is random.
class Cnonces {
 public:
  Cnonces() = default;
  Cnonces(const Cnonces&) = delete;
  Cnonces& operator=(const Cnonces&) = delete;
  ~Cnonces();

  /// A `random` that is not empty is the only source.
  std::string next(const Random& random);

 private:
  std::array<std::uint8_t, 16> key_{};
  std::uint64_t count_ = 0;
};

}  // namespace sipauth::detail
