#pragma once

#include <optional>
#include <string>

#include "sims/sim_file.hpp"
#include "sipauth/server.hpp"

namespace sipauth::tool {

struct Judgement {
  Verdict verdict;
  /// What is known beyond the verdict, if anything.
  std::string remark{};

  [[nodiscard]] std::string message() const {
    return std::string(verdict.message()).append(remark.empty() ? "" : "; ").append(remark);
  }
};

/// Judges AKA credentials as the server that gave their nonce would, and changes nothing. None if
/// the request has no AKA credentials for the realm and kind of `options`.
std::optional<Judgement> judge_aka(const ServerOptions& options, const Request& request,
                                   const SimFile& sims);

}  // namespace sipauth::tool
