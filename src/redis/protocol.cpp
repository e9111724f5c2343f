#include "redis/protocol.hpp"

#include <hiredis/hiredis.h>

#include <algorithm>
#include <array>
#include <new>
#include <span>

#include "base/ascii.hpp"
#include "base/owned.hpp"
#include "base/text.hpp"

namespace sipauth::detail::redis {
namespace {

constexpr std::size_t most_words = 18;
// The longest that we ask for is INFO's, of some 5 KiB.
constexpr std::size_t longest_reply = std::size_t{1} << 20U;

std::string text_in(const redisReply& reply) {
  return reply.str != nullptr ? std::string(reply.str, reply.len) : std::string();
}

}  // namespace

void write_command(Stream& stream, std::initializer_list<std::string_view> words) {
  std::array<const char*, most_words> starts{};
  std::array<std::size_t, most_words> sizes{};
  std::size_t count = 0;
  for (const std::string_view word : words) {
    starts.at(count) = word.empty() ? "" : word.data();
    sizes.at(count++) = word.size();
  }
  char* bytes = nullptr;
  const auto size =
      redisFormatCommandArgv(&bytes, static_cast<int>(count), starts.data(), sizes.data());
  if (size < 0) throw std::bad_alloc();
  const Owned<char, redisFreeCommand> owned(bytes);
  stream.write({bytes, static_cast<std::size_t>(size)});
  wipe(bytes, static_cast<std::size_t>(size));
}

bool Reply::is(std::string_view kind) const {
  std::string_view rest = text;
  return is_error && take_until(rest, ' ') == kind;
}

Error Reply::error() const {
  // Before Redis 7, an error inside a script comes wrapped in another.
  constexpr std::array<std::string_view, 11> passing = {
      "ASK ",        "BUSY ", "CLUSTERDOWN ", "LOADING ",  "MASTERDOWN ",          "MISCONF ",
      "NOREPLICAS ", "OOM ",  "READONLY ",    "TRYAGAIN ", "max number of clients"};
  const bool passes =
      std::ranges::any_of(passing, [&](std::string_view sign) { return text.find(sign) != npos; });
  const std::string_view words = std::string_view(text).substr(0, text.find(". script: "));
  return {passes ? Errc::unavailable : Errc::invalid_argument,
          "it says: " + printable(words.substr(0, 300))};
}

ReplyReader::ReplyReader() : reader_(redisReaderCreate(), redisReaderFree) {
  if (!reader_) throw std::bad_alloc();
}

Result<void> ReplyReader::read(std::string_view bytes, std::vector<Reply>& replies) {
  if (bytes.empty()) return {};
  unfinished_ += bytes.size();
  int state = redisReaderFeed(reader_.get(), bytes.data(), bytes.size());
  void* next = nullptr;
  while (state == REDIS_OK && (state = redisReaderGetReply(reader_.get(), &next)) == REDIS_OK &&
         next != nullptr) {
    const Owned<redisReply, freeReplyObject> parsed(static_cast<redisReply*>(next));
    Reply& reply = replies.emplace_back(Reply{parsed->type == REDIS_REPLY_ERROR, text_in(*parsed)});
    for (const redisReply* item : std::span(parsed->element, parsed->elements))
      reply.items.push_back(text_in(*item));
    unfinished_ = 0;
  }
  if (state == REDIS_OK && unfinished_ <= longest_reply) return {};
  return Error{Errc::unavailable, "its reply is not in Redis's protocol"};
}

}  // namespace sipauth::detail::redis
