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
  Link(Context& context, const Poller& poller, const Address& address, Peer peer, Instant patience);

  [[nodiscard]] State state() const noexcept { return state_; }
  [[nodiscard]] const Address& primary() const noexcept { return primary_; }
  /// When it will have failed, unless it hears from the peer. None if it awaits nothing.
  [[nodiscard]] std::optional<Instant> deadline() const noexcept;
  /// The error for having missed that.
  [[nodiscard]] Error lateness() const;
  /// When read() has work even if nothing comes.
  [[nodiscard]] std::optional<Instant> next_step() const noexcept { return stream_.next_step(); }

  void add(Job job);
  Result<void> flush();
  /// Reads what has come, if it is among the `ready`. There may be answers even with an error.
  Result<void> read(std::span<const int> ready, std::vector<Answered>& answers);
  /// Gives up the jobs that have no answer.
  std::deque<Job> take_jobs();
  /// Says which peer an error is about.
  [[nodiscard]] Error named(const Error& error) const;

 private:
  /// What a reply will be about.
  enum class Asked : std::uint8_t {
    primary,
    primary_after_login,
    login,
    database,
    info,
    sheets_script,
    plain_keys_script,
    info_in_script,
    needed_command,
    sheet_command,
    record,
    term,
  };

  void ask(Asked what, std::initializer_list<std::string_view> command);
  void ask_to_log_in(const Login& login);
  void ask_for_primary(Asked what);
  void try_sheet_commands();
  void send(const Job& job, std::string_view script_hash);
  [[nodiscard]] const std::string& script_hash() const noexcept;
  void queue(Job job);
  Result<void> on_reply(Reply reply, std::vector<Answered>& answers);
  void on_record(Reply reply, std::vector<Answered>& answers);
  Result<void> on_term(const Reply& reply, std::vector<Answered>& answers);
  Result<void> on_sheet_command(const Reply& reply);
  Result<void> on_greeting(Asked what, const Reply& reply);
  Result<void> on_info(std::string_view info);
  Result<void> on_primary(const Reply& reply);

  Context& context_;
  std::string name_;
  Stream stream_;
  ReplyReader reader_;
  State state_;
  Instant patience_;
  std::deque<Asked> asked_;
  /// In the order of their replies, and of their deadlines.
  std::deque<Job> jobs_;
  /// These answers count once the server has shown, behind them, that its term is the same.
  std::deque<Answered> unconfirmed_;
  bool owes_term_check_ = false;
  ServerFacts facts_;
  std::string sheets_script_hash_;
  std::string plain_keys_script_hash_;
  /// The trial of the sheets' commands that is under way: those to be answered, and those barred.
  std::deque<std::string_view> on_trial_;
  std::string barred_in_trial_;
  Instant next_trial_;
  Address primary_;
  std::uint64_t next_spare_;
};

}  // namespace sipauth::detail::redis
