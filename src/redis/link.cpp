#include "redis/link.hpp"

#include <algorithm>
#include <iterator>
#include <utility>

#include "base/text.hpp"
#include "os/random.hpp"

namespace sipauth::detail::redis {
namespace {

// No trial leaves a key behind.
constexpr std::string_view trial_string = "sipauth:3:trial-string";
constexpr std::string_view trial_hash = "sipauth:3:trial-hash";
// How soon a connection finds that its account has been given the commands for sheets.
constexpr std::chrono::seconds trial_interval{1};

// Redis checks the account before it looks at the slot, its role or its memory.
bool is_barred(const Reply& reply) {
  return reply.is("NOPERM") || (reply.is_error && reply.text.starts_with("ERR unknown command"));
}

}  // namespace

Link::Link(Context& context, const Poller& poller, const Address& address, Peer peer,
           Instant patience)
    : context_(context),
      name_((peer == Peer::sentinel ? "the Redis sentinel at " : "Redis at ") +
            printable(address.text())),
      stream_(context, poller, address),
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
  ask(Asked::sheets_script, {"SCRIPT", "LOAD", script_text(Layout::sheets)});
  ask(Asked::plain_keys_script, {"SCRIPT", "LOAD", script_text(Layout::plain_keys)});
  // All that a script may call is tried now, so that no login is the first to miss something.
  ask(Asked::info_in_script, {"EVAL", "return redis.call('INFO', 'replication')", "0"});
  ask(Asked::needed_command, {"GET", trial_string});
  ask(Asked::needed_command, {"SET", trial_string, "", "XX"});
  try_sheet_commands();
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

void Link::try_sheet_commands() {
  const auto try_out = [&](std::initializer_list<std::string_view> command) {
    ask(Asked::sheet_command, command);
    on_trial_.push_back(*command.begin());
  };
  try_out({"hmget", trial_hash, "field"});
  try_out({"hset", trial_hash, "field", ""});
  try_out({"hscan", trial_hash, "0"});
  try_out({"hdel", trial_hash, "field"});
  try_out({"pexpire", trial_hash, "0"});
  next_trial_ = std::chrono::steady_clock::now() + trial_interval;
}

std::optional<Instant> Link::deadline() const noexcept {
  std::optional<Instant> first;
  if (!unconfirmed_.empty()) first = unconfirmed_.front().job.deadline;
  if (!jobs_.empty()) first = earlier(first, jobs_.front().deadline);
  return first && state_ != State::ready ? earlier(first, patience_) : first;
}

Error Link::lateness() const { return {Errc::unavailable, std::string(stream_.hold_up())}; }

void Link::add(Job job) {
  queue(std::move(job));
  if (state_ != State::ready) return;
  // Or it would keep to plain keys, and find the nonces of newer connections stale.
  if (facts_.layout() == Layout::plain_keys && on_trial_.empty() &&
      next_trial_ <= std::chrono::steady_clock::now()) {
    try_sheet_commands();
  }
  send(jobs_.back(), script_hash());
}

void Link::queue(Job job) {
  // A job that comes by a detour is older than those before it, and cannot be answered sooner.
  for (auto at = jobs_.rbegin(); at != jobs_.rend() && at->deadline > job.deadline; ++at)
    at->deadline = job.deadline;
  jobs_.push_back(std::move(job));
}

const std::string& Link::script_hash() const noexcept {
  return facts_.layout() == Layout::sheets ? sheets_script_hash_ : plain_keys_script_hash_;
}

void Link::send(const Job& job, std::string_view script_hash) {
  write_record(stream_, facts_, script_hash, context_.lanes, job, next_spare_++);
  asked_.push_back(Asked::record);
  owes_term_check_ = facts_.needs_term_check();
}

Result<void> Link::flush() {
  if (std::exchange(owes_term_check_, false)) ask(Asked::term, {"INFO", facts_.term_section()});
  return stream_.flush();
}

std::deque<Job> Link::take_jobs() {
  for (; !unconfirmed_.empty(); unconfirmed_.pop_back())
    jobs_.push_front(std::move(unconfirmed_.back().job));
  return std::exchange(jobs_, {});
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
  if (asked_.empty()) return Error{Errc::unavailable, "it sent a reply that was not asked for"};
  const Asked what = asked_.front();
  asked_.pop_front();
  switch (what) {
    case Asked::record: on_record(std::move(reply), answers); return {};
    case Asked::term: return on_term(reply, answers);
    case Asked::sheet_command: return on_sheet_command(reply);
    default: return on_greeting(what, reply);
  }
}

void Link::on_record(Reply reply, std::vector<Answered>& answers) {
  Job job = std::move(jobs_.front());
  jobs_.pop_front();
  if (reply.is("NOSCRIPT")) {
    // The script's text loads it again.
    queue(std::move(job));
    send(jobs_.back(), {});
  } else if (facts_.needs_term_check() && !reply.is_error) {
    unconfirmed_.push_back({std::move(job), std::move(reply)});
  } else {
    answers.push_back({std::move(job), std::move(reply)});
  }
}

Result<void> Link::on_term(const Reply& reply, std::vector<Answered>& answers) {
  if (reply.is_error) return reply.error();
  // A cluster's replica has sent all its jobs on, and vouches for nothing.
  if (unconfirmed_.empty()) return {};
  if (!facts_.is_same_term(reply.text)) return Error{Errc::unavailable, "it has failed over"};
  std::ranges::move(std::exchange(unconfirmed_, {}), std::back_inserter(answers));
  return {};
}

// The last of these ends the login.
Result<void> Link::on_sheet_command(const Reply& reply) {
  if (is_barred(reply)) barred_in_trial_.append(" +").append(on_trial_.front());
  on_trial_.pop_front();
  if (!on_trial_.empty()) return {};
  facts_.barred_commands = std::exchange(barred_in_trial_, {});
  if (auto safe = facts_.check_eviction(context_.url); !safe) return safe;
  facts_.warn(context_.reporter, std::chrono::steady_clock::now());
  if (std::exchange(state_, State::ready) == State::ready) return {};
  for (const Job& job : jobs_) send(job, script_hash());
  return {};
}

Result<void> Link::on_greeting(Asked what, const Reply& reply) {
  const auto& sentinel_login = context_.url.sentinel_login;
  if (what == Asked::primary && (reply.is("NOAUTH") || reply.is("NOPERM")) && sentinel_login) {
    ask_to_log_in(*sentinel_login);
    ask_for_primary(Asked::primary_after_login);
    return {};
  }
  if (what == Asked::needed_command) return is_barred(reply) ? reply.error() : Result<void>();
  if (reply.is_error) {
    const Error error = reply.error();
    if (what == Asked::info_in_script && error.code != Errc::unavailable) return {};
    if (what != Asked::login) return error;
    // The server's own words may quote the command.
    if (reply.text.starts_with("ERR max number of clients") || reply.is("DENIED")) return error;
    return Error{Errc::invalid_argument, "it refused the user name or password"};
  }
  switch (what) {
    case Asked::primary:
    case Asked::primary_after_login: return on_primary(reply);
    case Asked::info: return on_info(reply.text);
    case Asked::sheets_script: sheets_script_hash_ = reply.text; break;
    case Asked::plain_keys_script: plain_keys_script_hash_ = reply.text; break;
    case Asked::info_in_script: facts_.scripts_read_info = true; break;
    default: break;
  }
  return {};
}

Result<void> Link::on_info(std::string_view info) {
  auto facts = ServerFacts::read(info, context_.url.topology);
  if (!facts) return facts.error();
  facts_ = std::move(*facts);
  return {};
}

Result<void> Link::on_primary(const Reply& reply) {
  const auto address =
      reply.items.size() == 2 ? Address::from(reply.items[0], reply.items[1]) : std::nullopt;
  if (!address) return Error{Errc::invalid_argument, "it knows no primary by the name in the URL"};
  primary_ = *address;
  state_ = State::found_primary;
  return {};
}

}  // namespace sipauth::detail::redis
