#pragma once

#include <cstddef>
#include <cstdint>
#include <deque>
#include <map>
#include <optional>
#include <vector>

#include "redis/context.hpp"
#include "redis/link.hpp"

namespace sipauth::detail::redis {

/// Gets each job to the server that has its lane, by way of sentinels and redirections, and over
/// one connection to each server. It only makes logins go on: no replay depends on its being right.
class Router {
 public:
  struct Outcome {
    Job job;
    Result<ScriptAnswer> answer;
  };

  Router(Context& context, Poller poller);

  [[nodiscard]] const Poller& poller() const noexcept { return poller_; }
  /// When turn() has work even if the poller stays quiet.
  [[nodiscard]] std::optional<Instant> deadline() const noexcept;

  /// The job is sent at the next turn.
  void add(Job job);
  /// Sends, waits for the network until `until` at most, and gives the jobs that have ended.
  std::vector<Outcome> turn(Instant until);
  /// Closes every connection, and forgets every job.
  void reset() noexcept;

 private:
  struct Route {
    Address address;
    Link::Peer peer;

    auto operator<=>(const Route&) const = default;
  };
  using Links = std::map<Route, Link>;
  struct Owner {
    Address address{};
    /// Not once the connection to it has failed: the others are then asked again.
    bool is_trusted = false;
  };
  enum class Retry : std::uint8_t { no, yes };

  [[nodiscard]] Route route_to_ask() const;
  /// Enough to ask every known server, and to go where each of them says.
  [[nodiscard]] std::size_t most_detours() const { return 2 * known_.size() + 1; }
  void flush();
  void receive(Links::iterator at, std::span<const int> ready);
  void follow(const Links::value_type& from, const Reply& moved, Job job);
  /// Closes the link. Its jobs, and the `jobs` that it has refused, fail or go another way.
  void drop(Links::iterator at, const Error& cause, Retry retry, std::deque<Job> jobs = {});
  void fail(Job job, const Error& error);

  Context& context_;
  Poller poller_;
  Links links_;
  /// The server that last had each lane.
  std::map<Lane, Owner> owners_;
  /// Whom to ask for the others: the URL's servers, and the nodes that a cluster has named since.
  std::vector<Address> known_;
  std::size_t next_to_ask_ = 0;
  bool has_unsent_ = false;
  std::vector<Outcome> outcomes_;
};

}  // namespace sipauth::detail::redis
