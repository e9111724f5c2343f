#include "redis/router.hpp"

#include <algorithm>
#include <iterator>
#include <utility>

namespace sipauth::detail::redis {
namespace {

// Addresses come and go in a cluster that lives long.
constexpr std::size_t most_learnt_nodes = 16;

}  // namespace

Router::Router(Context& context, Poller poller)
    : context_(context), poller_(std::move(poller)), known_(context.url.seeds) {}

std::optional<Instant> Router::deadline() const noexcept {
  if (has_unsent_ || !outcomes_.empty()) return Instant();
  std::optional<Instant> first;
  for (const auto& [route, link] : links_)
    first = earlier(first, earlier(link.deadline(), link.next_step()));
  return first;
}

Router::Route Router::route_to_ask() const {
  const Topology topology = context_.url.topology;
  for (const auto& [route, link] : links_) {
    // Any node of a cluster knows where a lane is, and one sentinel at a time is enough.
    if (topology == Topology::cluster ? link.state() == Link::State::ready
                                      : route.peer == Link::Peer::sentinel) {
      return route;
    }
  }
  return {known_[next_to_ask_ % known_.size()],
          topology == Topology::sentinel ? Link::Peer::sentinel : Link::Peer::server};
}

void Router::add(Job job) {
  const auto owner = owners_.find(job.lane);
  const bool is_known = owner != owners_.end() && owner->second.is_trusted;
  const Route route = is_known ? Route{owner->second.address, Link::Peer::server} : route_to_ask();
  auto at = links_.find(route);
  if (at == links_.end()) {
    // One that hangs must leave time to ask another.
    const Instant patience = is_known || known_.size() == 1
                                 ? Instant::max()
                                 : std::chrono::steady_clock::now() + context_.timeout / 2;
    at = links_.try_emplace(route, context_, poller_, route.address, route.peer, patience).first;
  }
  at->second.add(std::move(job));
  has_unsent_ = true;
}

std::vector<Router::Outcome> Router::turn(Instant until) {
  flush();
  const auto ready = poller_.wait(std::min(until, deadline().value_or(until)));
  // Links that are made on the way have no descriptor yet, so `ready` is never mistaken for theirs.
  for (auto at = links_.begin(); at != links_.end();) receive(at++, ready);
  flush();
  return std::exchange(outcomes_, {});
}

void Router::flush() {
  do {
    has_unsent_ = false;
    for (auto next = links_.begin(); next != links_.end();) {
      const auto at = next++;
      if (const auto sent = at->second.flush(); !sent) drop(at, sent.error(), Retry::yes);
    }
  } while (has_unsent_);
}

void Router::receive(Links::iterator at, std::span<const int> ready) {
  Link& link = at->second;
  std::vector<Link::Answered> answers;
  Result<void> health = link.read(ready, answers);
  std::deque<Job> refused;
  for (auto& [job, reply] : answers) {
    if (reply.is("MOVED") && context_.url.topology == Topology::cluster) {
      follow(*at, reply, std::move(job));
    } else if (reply.is("ASK") || reply.is("TRYAGAIN")) {
      // Half of the lane's keys may be on either server, so neither can tell.
      fail(std::move(job), link.named({Errc::unavailable, "one of its slots is being moved"}));
    } else if (const auto answer = ScriptAnswer::parse(reply.text); answer && !reply.is_error) {
      if (Owner& owner = owners_[job.lane]; !owner.is_trusted) owner = {at->first.address, true};
      outcomes_.push_back({std::move(job), *answer});
    } else {
      // Whatever the cause, a new connection may reach a server that is better off.
      health =
          reply.is_error ? reply.error() : Error{Errc::unavailable, "its reply makes no sense"};
      refused.push_back(std::move(job));
    }
  }
  if (!health) return drop(at, health.error(), Retry::yes, std::move(refused));

  if (link.state() == Link::State::found_primary) {
    owners_[Lane{}] = {link.primary(), true};
    std::deque<Job> jobs = link.take_jobs();
    links_.erase(at);
    for (Job& job : jobs) add(std::move(job));
  } else if (const auto due = link.deadline(); due && *due <= std::chrono::steady_clock::now()) {
    drop(at, link.lateness(), link.state() == Link::State::ready ? Retry::no : Retry::yes);
  }
}

// "MOVED 3999 127.0.0.1:6381". An IPv6 address has no brackets, and no host means the same one.
void Router::follow(const Links::value_type& from, const Reply& moved, Job job) {
  const std::string_view target = std::string_view(moved.text).substr(moved.text.rfind(' ') + 1);
  const std::size_t colon = target.rfind(':');
  const auto address = Address::from(colon == 0 ? from.first.address.host : target.substr(0, colon),
                                     target.substr(colon + 1));
  // One more than for a failed server, whose error says more.
  if (!address || job.detours++ > most_detours() + 1) {
    return fail(std::move(job),
                from.second.named({Errc::unavailable, "its redirections lead to no server"}));
  }
  if (std::ranges::find(known_, *address) == known_.end()) {
    known_.push_back(*address);
    const std::size_t seeds = context_.url.seeds.size();
    if (known_.size() > seeds + most_learnt_nodes)
      known_.erase(known_.begin() + static_cast<std::ptrdiff_t>(seeds));
  }
  owners_[job.lane] = {*address, true};
  add(std::move(job));
}

void Router::drop(Links::iterator at, const Error& cause, Retry retry, std::deque<Job> jobs) {
  const Address address = at->first.address;
  const Error error = at->second.named(cause);
  const bool was_ready = at->second.state() == Link::State::ready;
  std::ranges::move(at->second.take_jobs(), std::back_inserter(jobs));
  links_.erase(at);
  ++next_to_ask_;
  for (auto& [lane, owner] : owners_)
    owner.is_trusted = owner.is_trusted && owner.address != address;

  const Instant now = std::chrono::steady_clock::now();
  bool gave_up = false;
  for (Job& job : jobs) {
    // A connection that once worked may just have been idle for too long. Sending a job twice is
    // safe: if the first did arrive, the second is a replay.
    const bool has_hope = was_ready ? !std::exchange(job.may_have_run, true)
                                    : context_.url.topology != Topology::single;
    if (retry == Retry::yes && has_hope && now < job.deadline && job.detours++ < most_detours()) {
      keep_gravest(job.failure, error);
      add(std::move(job));
    } else {
      gave_up = true;
      fail(std::move(job), error);
    }
  }
  // The server's other lanes need not each find that out.
  for (const auto& [lane, owner] : owners_) {
    if (gave_up && owner.address == address) context_.lanes.note_failure(lane, now);
  }
}

void Router::fail(Job job, const Error& error) {
  context_.lanes.note_failure(job.lane, std::chrono::steady_clock::now());
  Error gravest = keep_gravest(job.failure, error);
  outcomes_.push_back({std::move(job), std::move(gravest)});
}

void Router::reset() noexcept {
  links_.clear();
  outcomes_.clear();
  has_unsent_ = false;
}

}  // namespace sipauth::detail::redis
