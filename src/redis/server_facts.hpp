#pragma once

#include <string>
#include <string_view>

#include "redis/reporter.hpp"
#include "redis/script_text.hpp"
#include "redis/url.hpp"

namespace sipauth::detail::redis {

/// What a server showed when we logged in, and what follows from it.
struct ServerFacts {
  /// From the reply to INFO. Fails if it is not the kind of server that the URL names.
  static Result<ServerFacts> read(std::string_view info, Topology topology);

  [[nodiscard]] Layout layout() const noexcept {
    return barred_commands.empty() ? Layout::sheets : Layout::plain_keys;
  }
  /// Fails if the layout could lose a record to eviction unawares.
  [[nodiscard]] Result<void> check_eviction(const Url& url) const;
  void warn(Reporter& reporter, Instant now) const;

  /// A proxy can keep a connection open through a fail-over. Whether the script would miss that.
  [[nodiscard]] bool needs_term_check() const noexcept {
    return !scripts_read_info || replication_id.empty();
  }
  /// The section of INFO to give to is_same_term().
  [[nodiscard]] std::string_view term_section() const noexcept {
    return replication_id.empty() ? "server" : "replication";
  }
  /// Whether this is still the same process, and has been the primary since we logged in.
  [[nodiscard]] bool is_same_term(std::string_view info) const;

  std::string run_id{};
  /// The script reads today's instead, where it may.
  std::string replication_id{};
  std::string eviction_policy{};
  bool scripts_read_info = false;
  /// Those that sheets need and the account lacks, as an ACL would add them: " +hset +hdel".
  std::string barred_commands{};

  /// maxmemory can be set at any time, so only the policy counts.
  [[nodiscard]] bool may_evict() const noexcept { return eviction_policy != "noeviction"; }
};

}  // namespace sipauth::detail::redis
