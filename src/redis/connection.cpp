#include "redis/connection.hpp"

#include <fcntl.h>
#include <hiredis/hiredis.h>
#include <unistd.h>

#include <cerrno>
#include <csignal>
#include <vector>

#include "base/ascii.hpp"

namespace sipauth::detail {
namespace {

// hiredis writes without MSG_NOSIGNAL, and a library must not end its host.
class NoSigpipe {
 public:
  NoSigpipe() {
    sigemptyset(&pipe_);
    sigaddset(&pipe_, SIGPIPE);
    pthread_sigmask(SIG_BLOCK, &pipe_, &before_);
  }
  NoSigpipe(const NoSigpipe&) = delete;
  NoSigpipe& operator=(const NoSigpipe&) = delete;
  ~NoSigpipe() { pthread_sigmask(SIG_SETMASK, &before_, nullptr); }

  void discard_pending() const {
    const timespec no_wait{};
    sigtimedwait(&pipe_, nullptr, &no_wait);
  }

 private:
  sigset_t pipe_{};
  sigset_t before_{};
};

std::string_view info_field(std::string_view info, std::string_view name) {
  while (!info.empty()) {
    std::string_view line = take_until(info, '\n');
    if (take_until(line, ':') == name) return trim(line);
  }
  return {};
}

}  // namespace

RedisConnection::RedisConnection(redisContext* context) noexcept
    : context_(context, redisFree), process_(getpid()) {}

bool RedisConnection::is_ours() const { return process_ == getpid(); }

Result<std::unique_ptr<RedisConnection>> RedisConnection::open(const RedisEndpoint& endpoint) {
  const timeval timeout{endpoint.timeout.count() / 1000, endpoint.timeout.count() % 1000 * 1000};
  auto connection = std::make_unique<RedisConnection>(
      redisConnectWithTimeout(endpoint.host.c_str(), endpoint.port, timeout));
  redisContext* context = connection->context_.get();
  if (context == nullptr) throw std::bad_alloc();
  if (context->err != 0 || redisSetTimeout(context, timeout) != REDIS_OK) {
    return Error{Errc::unavailable, std::string("cannot connect to Redis: ") + context->errstr};
  }
  fcntl(context->fd, F_SETFD, FD_CLOEXEC);
  if (const auto ready = connection->log_in(endpoint); !ready) return ready.error();
  return connection;
}

Result<void> RedisConnection::log_in(const RedisEndpoint& endpoint) {
  if (endpoint.password) {
    const std::string_view password = endpoint.password->bytes();
    const auto reply =
        endpoint.user.empty() ? call({"AUTH", password}) : call({"AUTH", endpoint.user, password});
    if (!reply && reply.error().code == Errc::unavailable) return reply.error();
    // The server's own words may quote the command.
    if (!reply) return Error{Errc::invalid_argument, "Redis refused the user name or password"};
  }
  if (!endpoint.database.empty()) {
    if (const auto reply = call({"SELECT", endpoint.database}); !reply) return reply.error();
  }
  const auto info = call({"INFO"});
  if (!info) return info.error();
  // maxmemory can be set at any time, so the policy must be safe whatever it is now.
  if (const auto policy = info_field(*info, "maxmemory_policy"); policy != "noeviction") {
    return Error{Errc::invalid_argument,
                 "Redis may evict keys, which would let replays through: set maxmemory-policy to "
                 "noeviction, not '" +
                     std::string(policy) + "'"};
  }
  run_id_ = info_field(*info, "run_id");
  if (run_id_.empty())
    return Error{Errc::invalid_argument, "Redis gives no run_id, so a restart would go unseen"};
  return {};
}

Result<std::string> RedisConnection::call(std::span<const std::string_view> command) {
  std::vector<const char*> words;
  std::vector<std::size_t> sizes;
  for (const std::string_view word : command) {
    words.push_back(word.empty() ? "" : word.data());
    sizes.push_back(word.size());
  }
  const NoSigpipe quiet;
  const std::unique_ptr<redisReply, void (*)(void*)> reply(
      static_cast<redisReply*>(redisCommandArgv(context_.get(), static_cast<int>(words.size()),
                                                words.data(), sizes.data())),
      freeReplyObject);
  if (!reply) {
    const int cause = context_->err == REDIS_ERR_IO ? errno : 0;
    was_closed_ = context_->err == REDIS_ERR_EOF || cause == EPIPE || cause == ECONNRESET;
    if (cause == EPIPE) quiet.discard_pending();
    return Error{Errc::unavailable, cause == EAGAIN
                                        ? "Redis did not answer in time"
                                        : std::string("lost Redis: ") + context_->errstr};
  }
  std::string text = reply->str != nullptr ? std::string(reply->str, reply->len) : std::string();
  if (reply->type != REDIS_REPLY_ERROR) return text;
  const bool passing = text.starts_with("LOADING") || text.starts_with("BUSY") ||
                       text.starts_with("MASTERDOWN") ||
                       text.starts_with("ERR max number of clients");
  return Error{passing ? Errc::unavailable : Errc::invalid_argument, "Redis says: " + text};
}

}  // namespace sipauth::detail
