#pragma once

#include <cstdint>
#include <deque>
#include <optional>
#include <span>
#include <vector>

#include "redis/context.hpp"
#include "redis/job.hpp"
#include "redis/protocol.hpp"
#include "redis/script.hpp"

namespace sipauth::detail::redis {

/// A connection to one server or sentinel, and the jobs that wait for it. After an error it must
/// be destroyed, so a reply that comes late is never matched to anything.
class Link {
 public:
  enum class Peer : std::uint8_t { server, sentinel };
  enum class State : std::uint8_t {
    asking_for_primary,  ///< Of a sentinel. Jobs wait.
    found_primary,       ///< Of a sentinel, whose work is done. Jobs go on to primary().
    logging_in,          ///< Jobs wait.
    ready,               ///< Jobs are sent as they come.
  };
  struct Answered {
    Job job;
    Reply reply;
  };

  /// It fails unless it is past its first state by `patience`.
  Link(const Context& context, const Poller& poller, const Address& address, Peer peer,
       Instant patience);

  [[nodiscard]] State state() const noexcept { return state_; }
  [[nodiscard]] const Address& primary() const noexcept { return primary_; }
  /// When it will have failed, unless it hears from the peer. None if it awaits nothing.
  [[nodiscard]] std::optional<Instant> deadline() const noexcept;

  void add(Job job);
  Result<void> flush();
  /// Reads what has come, if it is among the `ready`. There may be answers even with an error.
  Result<void> read(std::span<const int> ready, std::vector<Answered>& answers);
  /// Gives up the jobs that have no answer.
  std::deque<Job> take_jobs();
  /// Whether this answer calls for a new login.
  [[nodiscard]] bool is_outdated(const Job& job, const ScriptAnswer& answer) const;
  /// Says which peer an error is about.
  [[nodiscard]] Error named(const Error& error) const;

 private:
  /// What a reply that is not for a job will be about.
  enum class Asked : std::uint8_t { login, database, info, script, primary, primary_after_login };

  void ask(Asked what, std::initializer_list<std::string_view> command);
  void ask_to_log_in(const Login& login);
  void ask_for_primary(Asked what);
  void send(Job& job);
  Result<void> on_reply(Reply reply, std::vector<Answered>& answers);
  Result<void> on_greeting(Asked what, const Reply& reply);
  Result<void> on_info(std::string_view info);
  Result<void> on_primary(const Reply& reply);

  const Context& context_;
  std::string name_;
  Stream stream_;
  ReplyReader reader_;
  State state_;
  Instant patience_;
  std::deque<Asked> asked_;
  /// In the order of their replies, and of their deadlines.
  std::deque<Job> jobs_;
  ServerFacts facts_;
  Address primary_;
  Instant opened_ = std::chrono::steady_clock::now();
  std::uint64_t next_spare_;
};

}  // namespace sipauth::detail::redis
