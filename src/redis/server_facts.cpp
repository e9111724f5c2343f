#include "redis/server_facts.hpp"

#include "base/ascii.hpp"
#include "base/text.hpp"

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

Result<ServerFacts> ServerFacts::read(std::string_view info, Topology topology) {
  std::string_view mode = info_field(info, "redis_mode");
  // Valkey's name for it.
  if (mode.empty()) mode = info_field(info, "server_mode");
  if (mode == "sentinel") return unfit("it is a sentinel, which needs a redis+sentinel:// URL");
  if (topology == Topology::cluster && info_field(info, "cluster_enabled") == "0")
    return unfit("it is not part of a Redis Cluster");
  if (topology != Topology::cluster && mode == "cluster")
    return unfit("it is part of a Redis Cluster, which needs a redis+cluster:// URL");
  // A cluster's replica sends us on to its primary.
  if (topology != Topology::cluster && info_field(info, "role") == "slave")
    return Error{Errc::unavailable, "it is a replica (READONLY), and not the primary"};

  ServerFacts facts{.run_id = std::string(info_field(info, "run_id")),
                    .replication_id = std::string(info_field(info, "master_replid")),
                    .eviction_policy = std::string(info_field(info, "maxmemory_policy"))};
  if (facts.run_id.empty()) return unfit("it gives no run_id, so a restart would go unseen");
  return facts;
}

Result<void> ServerFacts::check_eviction(const Url& url) const {
  if (layout() == Layout::sheets || !may_evict() || (url.allow_eviction && scripts_read_info))
    return {};
  return unfit("it may evict keys, and this account could not tell: add" + barred_commands +
               " to its ACL, or set maxmemory-policy to noeviction, not '" +
               printable(eviction_policy) + "'");
}

void ServerFacts::warn(Reporter& reporter, Instant now) const {
  if (layout() == Layout::plain_keys) {
    reporter.concern(Concern::hashes_barred,
                     "Redis does not let this account keep records that show their own loss, so a "
                     "lost key could let a replay through: add" +
                         barred_commands + " to its ACL",
                     now);
  }
  if (replication_id.empty()) {
    reporter.concern(Concern::no_replication_id,
                     "Redis gives no master_replid in INFO, so one fail-over behind a proxy is "
                     "enough to let replays through",
                     now);
  }
}

bool ServerFacts::is_same_term(std::string_view info) const {
  if (replication_id.empty()) return info_field(info, "run_id") == run_id;
  return info_field(info, "role") == "master" &&
         info_field(info, "master_replid") == replication_id;
}

}  // namespace sipauth::detail::redis
