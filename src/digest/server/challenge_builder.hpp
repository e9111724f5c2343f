#pragma once

#include <array>
#include <atomic>
#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "digest/server/nonce.hpp"
#include "os/mapping.hpp"
#include "sipauth/server.hpp"

namespace sipauth::detail {

/// Makes a server's nonces, and the challenges that carry them.
class ChallengeBuilder {
 public:
  using Counter = std::atomic<std::uint64_t>;

  /// `options`, which have been checked, and `signer` must outlive it. `memory` has room for a
  /// Counter.
  ChallengeBuilder(const ServerOptions& options, const NonceSigner& signer, Mapping memory);

  /// One header for each algorithm, in order and under one nonce (RFC 8760 §2.3).
  Result<Headers> challenge(const Request& request, const Verdict& verdict) const;

  [[nodiscard]] NonceText new_nonce(std::span<const Algorithm> algorithms,
                                    std::string_view binding) const;

 private:
  /// A challenge's value, written ahead but for its nonce.
  struct Form {
    std::string text;
    std::size_t nonce_offset = 0;
  };

  [[nodiscard]] Form form_of(Algorithm algorithm, bool stale) const;
  [[nodiscard]] Offer offer_of(std::span<const Algorithm> algorithms) const;
  [[nodiscard]] NonceText nonce_after(const Verdict& verdict, std::span<const Algorithm> algorithms,
                                      std::string_view binding) const;

  const ServerOptions& options_;
  const NonceSigner& signer_;
  /// By algorithm: the usual form, and the one with stale=true.
  std::vector<std::array<Form, 2>> forms_;
  Mapping memory_;
  // Starts at random and is shared with forked workers, so that nonces differ between nodes and
  // between workers without a system call for each.
  Counter* unique_;
};

}  // namespace sipauth::detail
