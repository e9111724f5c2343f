#include <atomic>
#include <charconv>
#include <vector>

#include "os/mapping.hpp"
#include "os/random.hpp"
#include "redis/connection.hpp"
#include "redis/script.hpp"

namespace sipauth {
namespace {

using detail::RedisConnection;
using std::chrono::steady_clock;

// A connection with the script loaded.
struct Link {
  std::unique_ptr<RedisConnection> connection;
  std::string script;
  /// The generation to start if one is needed. It is never offered again after that.
  std::uint64_t spare = detail::random_word({});
};

class RedisStore final : public ReplayStore {
 public:
  RedisStore(detail::RedisEndpoint endpoint, detail::Mapping memory,
             std::function<void(std::string_view)> on_problem)
      : endpoint_(std::move(endpoint)),
        on_problem_(std::move(on_problem)),
        memory_(std::move(memory)),
        generation_(new (memory_.bytes().data()) std::atomic<std::uint64_t>(0)) {}

  ~RedisStore() override { drop_idle(); }

  // If the generation has changed meanwhile, the nonce is stale once, and that use brings the news.
  Ticket issue() noexcept override { return {.generation = generation_->load()}; }

  Recorded record(const NonceUse& use) noexcept override try {
    if (steady_clock::now() < rest_until_.load()) return Recorded::unavailable;
    const auto recorded = ask(use);
    if (recorded) return *recorded;
    // A dead server would otherwise cost every request the whole time-out.
    rest_until_ = steady_clock::now() +
                  std::min<std::chrono::milliseconds>(endpoint_.timeout, std::chrono::seconds(1));
    // The other idle connections are likely dead too, and each would cost a time-out.
    drop_idle();
    report(recorded.error());
    return Recorded::unavailable;
  } catch (const std::exception&) {
    return Recorded::unavailable;
  }

  Result<Recorded> ask(const NonceUse& use) {
    bool ask_again = false;
    if (auto link = take_idle()) {
      auto recorded = run(*link, use);
      // Asking twice is safe: if the first did arrive, the second is a replay.
      ask_again = link->connection->was_closed();
      if (recorded) put_idle(std::move(link));
      if (!ask_again) return recorded;
    }
    auto connection = RedisConnection::open(endpoint_);
    if (!connection) return connection.error();
    auto script = (*connection)->call({"SCRIPT", "LOAD", detail::record_script});
    if (!script) return script.error();
    auto link = std::make_unique<Link>(Link{std::move(*connection), std::move(*script)});
    auto recorded = run(*link, use);
    if (recorded) put_idle(std::move(link));
    // The tag may be from our own lost attempt, on which nobody has acted.
    if (ask_again && recorded && *recorded == Recorded::retransmission) return Recorded::replay;
    return recorded;
  }

  void report(const Error& error) const {
    if (on_problem_) on_problem_(error.message);
  }

 private:
  Result<Recorded> run(Link& link, const NonceUse& use) {
    using std::to_string;
    using Milliseconds = std::chrono::milliseconds;
    const std::array<std::string, 10> arguments = {
        "sipauth:1:nonce:" + std::string(Digest(std::span<const std::uint8_t, 16>(use.id)).hex()),
        "sipauth:1:tag:" + to_string(use.tag.value_or(0)),
        link.connection->run_id(),
        to_string(link.spare),
        to_string(use.ticket.generation),
        use.expired ? "look" : "use",
        to_string(use.nonce_count),
        to_string(use.now.time_since_epoch().count()),
        to_string(std::max(use.keep_until - use.now, Milliseconds(1)).count()),
        use.tag ? to_string(Milliseconds(retransmission_window).count()) : ""};
    std::vector<std::string_view> command = {"EVALSHA", link.script, "3", "sipauth:1:generation"};
    command.insert(command.end(), arguments.begin(), arguments.end());
    auto reply = link.connection->call(command);
    if (!reply && reply.error().message.find("NOSCRIPT") != std::string::npos) {
      command[0] = "EVAL";
      command[1] = detail::record_script;
      reply = link.connection->call(command);
    }
    if (!reply) return reply.error();

    const std::string& text = *reply;
    std::uint64_t generation = 0;
    if (text.size() < 2 || text[0] < '0' || text[0] > '3' ||
        std::from_chars(&text[1], text.data() + text.size(), generation).ec != std::errc()) {
      return Error{Errc::unavailable,
                   "Redis gave a reply that makes no sense; delete sipauth:1:generation"};
    }
    generation_->store(generation);
    if (generation == link.spare) link.spare = detail::random_word({});
    return static_cast<Recorded>(text[0] - '0');
  }

  std::unique_ptr<Link> take_idle() {
    for (auto& slot : idle_) {
      std::unique_ptr<Link> link(slot.exchange(nullptr));
      if (link && link->connection->is_ours()) return link;
    }
    return nullptr;
  }

  void drop_idle() noexcept {
    for (auto& slot : idle_) delete slot.exchange(nullptr);
  }

  void put_idle(std::unique_ptr<Link> link) {
    for (auto& slot : idle_) {
      link.reset(slot.exchange(link.release()));
      if (!link) return;
    }
  }

  detail::RedisEndpoint endpoint_;
  std::function<void(std::string_view)> on_problem_;
  detail::Mapping memory_;
  // Shared with forked workers, so that all learn of a new generation from the first.
  std::atomic<std::uint64_t>* generation_;
  // Without a mutex, which a fork could inherit locked.
  std::array<std::atomic<Link*>, 64> idle_{};
  std::atomic<steady_clock::time_point> rest_until_{steady_clock::time_point()};
};

}  // namespace

Result<std::shared_ptr<ReplayStore>> make_redis_store(const RedisStoreOptions& options) {
  auto endpoint = detail::RedisEndpoint::from(options);
  if (!endpoint) return endpoint.error();
  auto memory = detail::Mapping::create(sizeof(std::uint64_t));
  if (!memory) return memory.error();
  auto store =
      std::make_shared<RedisStore>(std::move(*endpoint), std::move(*memory), options.on_problem);

  // Records nothing, and fetches the generation.
  if (const auto probe = store->ask({.expired = true}); !probe) {
    if (probe.error().code != Errc::unavailable) return probe.error();
    store->report(probe.error());
  }
  return {std::move(store)};
}

}  // namespace sipauth
