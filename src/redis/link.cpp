#include "redis/link.hpp"

#include <algorithm>
#include <utility>

#include "base/ascii.hpp"
#include "base/text.hpp"
#include "os/random.hpp"

namespace sipauth::detail::redis {
namespace {

std::string_view info_field(std::string_view info, std::string_view name) {
  while (!info.empty()) {
    std::string_view line = take_until(info, '\n');
    if (take_until(line, ':') == name) return trim(line);
  }
  return {};
}

Error unfit(std::string why) { return {Errc::invalid_argument, std::move(why)}; }

}  // namespace

Link::Link(const Context& context, const Poller& poller, const Address& address, Peer peer,
           Instant patience)
    : context_(context),
      name_((peer == Peer::sentinel ? "the Redis sentinel at " : "Redis at ") +
            printable(address.text())),
      stream_(poller, address, context.tls ? &*context.tls : nullptr),
      state_(peer == Peer::sentinel ? State::asking_for_primary : State::logging_in),
      patience_(patience),
      next_spare_(random_word({})) {
  if (peer == Peer::sentinel) {
    // Most sentinels have no password, and those refuse one.
    ask_for_primary(Asked::primary);
    return;
  }
  const Url& url = context.url;
  if (url.login) ask_to_log_in(*url.login);
  if (!url.database.empty()) ask(Asked::database, {"SELECT", url.database});
  ask(Asked::info, {"INFO"});
  ask(Asked::script, {"SCRIPT", "LOAD", record_script});
}

void Link::ask(Asked what, std::initializer_list<std::string_view> command) {
  write_command(stream_, command);
  asked_.push_back(what);
}

void Link::ask_to_log_in(const Login& login) {
  if (login.user.empty()) return ask(Asked::login, {"AUTH", login.password.bytes()});
  ask(Asked::login, {"AUTH", login.user, login.password.bytes()});
}

void Link::ask_for_primary(Asked what) {
  ask(what, {"SENTINEL", "GET-MASTER-ADDR-BY-NAME", context_.url.primary_name});
}

std::optional<Instant> Link::deadline() const noexcept {
  if (jobs_.empty()) return std::nullopt;
  const Instant first = jobs_.front().deadline;
  return state_ == State::ready ? first : std::min(first, patience_);
}

void Link::add(Job job) {
  // A job that comes by a detour is older than those before it, and cannot be answered sooner.
  for (auto at = jobs_.rbegin(); at != jobs_.rend() && at->deadline > job.deadline; ++at)
    at->deadline = job.deadline;
  jobs_.push_back(std::move(job));
  if (state_ == State::ready) send(jobs_.back());
}

void Link::send(Job& job) {
  job.spare = next_spare_++;
  write_record(stream_, facts_, context_.lanes.prefix(job.lane), job.use, job.spare);
}

Result<void> Link::flush() { return stream_.flush(); }

std::deque<Job> Link::take_jobs() { return std::exchange(jobs_, {}); }

// Without INFO the script goes by what we read at login. If that has changed, this link and newer
// ones would start generations in turn. So it ends once it starts one for a job younger than
// itself.
bool Link::is_outdated(const Job& job, const ScriptAnswer& answer) const {
  return answer.info_barred && answer.generation == job.spare &&
         job.deadline - context_.timeout > opened_;
}

Error Link::named(const Error& error) const {
  return {error.code, "cannot use " + name_ + ": " + error.message};
}

Result<void> Link::read(std::span<const int> ready, std::vector<Answered>& answers) {
  std::string input;
  std::vector<Reply> replies;
  auto received = stream_.read(ready, input);
  auto parsed = reader_.read(input, replies);
  // What a server says before it hangs up is the better cause.
  for (Reply& reply : replies) {
    if (auto taken = on_reply(std::move(reply), answers); !taken) return taken;
  }
  return parsed ? received : parsed;
}

Result<void> Link::on_reply(Reply reply, std::vector<Answered>& answers) {
  if (!asked_.empty()) {
    const Asked what = asked_.front();
    asked_.pop_front();
    return on_greeting(what, reply);
  }
  if (state_ != State::ready || jobs_.empty())
    return Error{Errc::unavailable, "it sent a reply that was not asked for"};
  Job job = std::move(jobs_.front());
  jobs_.pop_front();
  if (!reply.is("NOSCRIPT")) {
    answers.push_back({std::move(job), std::move(reply)});
    return {};
  }
  // The script's text loads it again.
  const std::string hash = std::exchange(facts_.script_hash, {});
  add(std::move(job));
  facts_.script_hash = hash;
  return {};
}

Result<void> Link::on_greeting(Asked what, const Reply& reply) {
  const auto& sentinel_login = context_.url.sentinel_login;
  if (what == Asked::primary && (reply.is("NOAUTH") || reply.is("NOPERM")) && sentinel_login) {
    ask_to_log_in(*sentinel_login);
    ask_for_primary(Asked::primary_after_login);
    return {};
  }
  if (reply.is_error) {
    const Error error = reply.error();
    if (what != Asked::login) return error;
    // The server's own words may quote the command.
    if (reply.text.starts_with("ERR max number of clients") || reply.is("DENIED")) return error;
    return unfit("it refused the user name or password");
  }
  switch (what) {
    case Asked::login:
    case Asked::database: return {};
    case Asked::info: return on_info(reply.text);
    case Asked::primary:
    case Asked::primary_after_login: return on_primary(reply);
    case Asked::script: break;
  }
  facts_.script_hash = reply.text;
  state_ = State::ready;
  for (Job& job : jobs_) send(job);
  return {};
}

Result<void> Link::on_info(std::string_view info) {
  const Url& url = context_.url;
  if (info_field(info, "redis_mode") == "sentinel")
    return unfit("it is a sentinel, which needs a redis+sentinel:// URL");
  if (url.topology == Topology::cluster && info_field(info, "cluster_enabled") == "0")
    return unfit("it is not part of a Redis Cluster");
  if (url.topology != Topology::cluster && info_field(info, "redis_mode") == "cluster")
    return unfit("it is part of a Redis Cluster, which needs a redis+cluster:// URL");
  // A cluster's replica sends us on to its primary.
  if (url.topology != Topology::cluster && info_field(info, "role") == "slave")
    return Error{Errc::unavailable, "it is a replica (READONLY), and not the primary"};

  // maxmemory can be set at any time, so the policy must be safe whatever it is now.
  const std::string_view policy = info_field(info, "maxmemory_policy");
  facts_.may_evict = policy != "noeviction";
  if (facts_.may_evict && !url.allow_eviction) {
    return unfit(
        "it may evict keys, which would let replays through: set maxmemory-policy to noeviction, "
        "not '" +
        printable(policy) + "', or add eviction=allow to the URL");
  }
  facts_.run_id = info_field(info, "run_id");
  facts_.replication_id = info_field(info, "master_replid");
  if (facts_.run_id.empty()) return unfit("it gives no run_id, so a restart would go unseen");
  return {};
}

Result<void> Link::on_primary(const Reply& reply) {
  const auto address =
      reply.items.size() == 2 ? Address::from(reply.items[0], reply.items[1]) : std::nullopt;
  if (!address) return unfit("it knows no primary by the name in the URL");
  primary_ = *address;
  state_ = State::found_primary;
  return {};
}

}  // namespace sipauth::detail::redis
