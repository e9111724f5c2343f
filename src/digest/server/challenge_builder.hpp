#pragma once

#include <atomic>
#include <cstdint>
#include <span>
#include <string>
#include <string_view>

#include "digest/server/nonce.hpp"
#include "os/mapping.hpp"
#include "sipauth/server.hpp"

namespace sipauth::detail {

/// Makes a server's nonces, and the challenges that carry them.
class ChallengeBuilder {
 public:
  using Counter = std::atomic<std::uint64_t>;

  /// `options` and `signer` must outlive it. `memory` has room for a Counter.
  ChallengeBuilder(const ServerOptions& options, const NonceSigner& signer, Mapping memory);

  /// One header for each algorithm, in order and under one nonce (RFC 8760 §2.3).
  Result<Headers> challenge(const Request& request, const Verdict& verdict) const;

  [[nodiscard]] std::string new_nonce(std::span<const Algorithm> algorithms,
                                      std::string_view binding) const;

 private:
  [[nodiscard]] Offer offer_of(std::span<const Algorithm> algorithms) const;
  [[nodiscard]] std::string nonce_after(const Verdict& verdict,
                                        std::span<const Algorithm> algorithms,
                                        std::string_view binding) const;

  const ServerOptions& options_;
  const NonceSigner& signer_;
  Mapping memory_;
  // Starts at random and is shared with forked workers, so that nonces differ between nodes and
  // between workers without a system call for each.
  Counter* unique_;
};

}  // namespace sipauth::detail
