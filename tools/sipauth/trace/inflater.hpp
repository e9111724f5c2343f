#pragma once

#include <cstddef>
#include <memory>
#include <span>
#include <string_view>

struct z_stream_s;

namespace sipauth::trace {

/// zlib's decompressor.
class Inflater {
 public:
  enum class Format { gzip, raw };
  enum class State { between_streams, in_stream, failed };

  /// About what zlib allocates for one.
  static constexpr std::size_t heap_bytes = 40'000;

  explicit Inflater(Format format);

  /// Takes what it uses off `input`, and gives the count of bytes written. One stream may follow
  /// another.
  std::size_t run(std::string_view& input, std::span<char> output);

  [[nodiscard]] State state() const { return state_; }

 private:
  std::unique_ptr<z_stream_s, void (*)(z_stream_s*)> stream_;
  State state_ = State::between_streams;
};

}  // namespace sipauth::trace
