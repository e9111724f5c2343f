#pragma once

#include <cstddef>
#include <initializer_list>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "redis/stream.hpp"

struct redisReader;

// RESP, which hiredis writes and reads for us.
namespace sipauth::detail::redis {

void write_command(Stream& stream, std::initializer_list<std::string_view> words);

struct Reply {
  bool is_error = false;
  std::string text{};
  /// Those of an array.
  std::vector<std::string> items{};

  /// Whether it is an error of this kind, such as "MOVED".
  [[nodiscard]] bool is(std::string_view kind) const;
  /// For an error reply: Errc::unavailable for a state that passes, such as a full memory, and
  /// Errc::invalid_argument for one that somebody must put right.
  [[nodiscard]] Error error() const;
};

class ReplyReader {
 public:
  ReplyReader();

  /// Appends the replies that `bytes` complete.
  Result<void> read(std::string_view bytes, std::vector<Reply>& replies);

 private:
  std::unique_ptr<redisReader, void (*)(redisReader*)> reader_;
  std::size_t unfinished_ = 0;
};

}  // namespace sipauth::detail::redis
