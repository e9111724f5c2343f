#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <utility>

#include "sipauth/aka.hpp"
#include "sipauth/environment.hpp"
#include "sipauth/export.h"
#include "sipauth/result.hpp"
#include "sipauth/secret.hpp"

namespace sipauth {

namespace detail {
class MilenageRun;
}

/// A sequence number, SQN. It has 48 bits.
using Sqn = std::uint64_t;
inline constexpr Sqn largest_sqn = (Sqn{1} << 48U) - 1;

/// One subscriber's keys, and the AKA functions of 3GPP TS 35.206 for both ends. It never changes,
/// so threads may share it. The keys are wiped with the last copy.
class SIPAUTH_API Milenage {
 public:
  /// Each key is 16 raw bytes. Any other length is refused.
  static Result<Milenage> from_opc(const Password& k, const Password& opc);
  /// Likewise, from the operator's OP, of which OPc is derived.
  static Result<Milenage> from_op(const Password& k, const Password& op);

  /// For the network: a vector with a new RAND. `sqn` must be above any used before for this
  /// subscriber, and a step of 32 suits real cards. Fails if it has more than 48 bits.
  Result<AkaVector> make_vector(Sqn sqn, std::uint16_t amf = 0x8000,
                                const Random& random = {}) const;
  /// For the network: the SIM's highest SQN, or none if the MAC in `auts` is wrong.
  [[nodiscard]] std::optional<Sqn> read_auts(const AkaRand& rand, const Auts& auts) const;

  /// For a phone: a SIM that accepts each SQN above the highest so far, and answers any other with
  /// AUTS. It hands an SQN to `save` before it accepts it, and fails if `save` does. With `save`
  /// empty, a restart lets old challenges be replayed. Threads may share the SIM, and its copies
  /// count together.
  [[nodiscard]] Sim sim(Sqn highest, std::function<Result<void>(Sqn)> save) const;

 private:
  friend class detail::MilenageRun;
  Milenage(Password k, Password opc) noexcept : k_(std::move(k)), opc_(std::move(opc)) {}

  Password k_;
  Password opc_;
};

}  // namespace sipauth
