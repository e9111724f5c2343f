#pragma once

#include <array>
#include <cstdint>
#include <new>
#include <span>

#include "base/bytes.hpp"
#include "base/wiped.hpp"
#include "digest/hash/hash.hpp"

namespace sipauth::detail {

/// Hashes one list of parts after another with a Crypto++ hash class, and gives the first `size`
/// bytes of each output.
template <typename Function, std::size_t size = Function::DIGESTSIZE>
class Joiner {
 public:
  Joiner() { new (function_.data()) Function; }
  Joiner(const Joiner&) = delete;
  Joiner& operator=(const Joiner&) = delete;
  // This also stands in for the function's destructor, which only wipes too, but takes a quarter as
  // long as the hashing.
  ~Joiner() { wipe(this, sizeof *this); }

  Digest operator()(Parts parts) {
    // A call to Update costs more than a short copy, so short parts are gathered. Long ones, such
    // as bodies, are hashed where they lie.
    std::size_t length = parts.size() - 1;
    for (const std::string_view part : parts) length += part.size();
    if (length < gathered_.size()) {
      char* to = gathered_.data();
#pragma GCC unroll 6
      for (const std::string_view part : parts) {
        copy_short(part, to);
        to += part.size();
        *to++ = ':';
      }
      update({gathered_.data(), length});
    } else {
      for (const std::string_view& part : parts) {
        if (&part != parts.begin()) update(":");
        update(part);
      }
    }

    function().Function::TruncatedFinal(output_.data(), size);
    return Digest(std::span<const std::uint8_t, size>(output_));
  }

 private:
  Function& function() { return *std::launder(reinterpret_cast<Function*>(function_.data())); }

  void update(std::string_view text) {
    function().Function::Update(reinterpret_cast<const std::uint8_t*>(text.data()), text.size());
  }

  alignas(Function) std::array<std::byte, sizeof(Function)> function_;
  alignas(16) std::array<std::uint8_t, size> output_;
  std::array<char, 288> gathered_;
};

template <typename Joined>
inline constexpr Hasher hasher_from = {[](Parts parts) { return Joined()(parts); }};

}  // namespace sipauth::detail
