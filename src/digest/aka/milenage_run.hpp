#pragma once

#include <array>
#include <cstdint>
#include <optional>

#include "sipauth/milenage.hpp"

namespace sipauth::detail {

/// OPc, from 16 bytes each of K and OP (TS 35.206 §4.1).
Password derive_opc(const Password& k, const Password& op);

/// The functions of 3GPP TS 35.206 §4.1 for one RAND, and the tokens that TS 33.102 §6.3 makes of
/// them.
class MilenageRun {
 public:
  using Autn = decltype(AkaChallenge::autn);

  /// `keys` must outlive it.
  MilenageRun(const Milenage& keys, const AkaRand& rand);

  /// f2, f3 and f4.
  [[nodiscard]] AkaSecrets secrets() const;

  /// SQN hidden by f5, AMF, and f1.
  [[nodiscard]] Autn make_autn(Sqn sqn, std::uint16_t amf) const;
  /// The SQN, or none if the MAC is wrong. AMF is the one in `autn`.
  [[nodiscard]] std::optional<Sqn> read_autn(const Autn& autn) const;

  /// SQN hidden by f5*, and f1*. AUTS always has an AMF of zero; only test data has another.
  [[nodiscard]] Auts make_auts(Sqn sqn, std::uint16_t amf = 0) const;
  [[nodiscard]] std::optional<Sqn> read_auts(const Auts& auts) const;

  /// 128 bits, which are wiped.
  struct Block : std::array<std::uint8_t, 16> {
    ~Block();
  };

 private:
  [[nodiscard]] Block out1(Sqn sqn, std::uint16_t amf) const;
  [[nodiscard]] Block out(unsigned number) const;
  [[nodiscard]] Sqn anonymity_key(unsigned number) const;

  const Milenage& keys_;
  Block opc_;
  Block temp_;
};

}  // namespace sipauth::detail
