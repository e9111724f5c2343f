#include "trace/trace.hpp"

namespace sipauth::trace {

std::size_t fill(const Input& input, std::span<char> buffer) {
  std::size_t size = 0;
  while (size < buffer.size()) {
    const std::size_t count = input(buffer.subspan(size));
    if (count == 0) break;
    size += count;
  }
  return size;
}

Input chained(std::string_view first, const Input* rest) {
  return [first, rest](std::span<char> out) mutable -> std::size_t {
    if (first.empty()) return rest != nullptr ? (*rest)(out) : 0;
    const std::size_t count = first.copy(out.data(), out.size());
    first.remove_prefix(count);
    return count;
  };
}

}  // namespace sipauth::trace
