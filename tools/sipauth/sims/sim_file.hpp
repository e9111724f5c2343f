#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "base/wiped.hpp"
#include "sipauth/milenage.hpp"

// The file of --sims. docs/formats.md describes it. No error repeats a key.
namespace sipauth::tool {

enum class OperatorKey : std::uint8_t { op, opc };

/// One line of the file.
struct SimRecord {
  std::string user;
  std::string realm;
  Password k;
  Password operator_key;
  OperatorKey kind = OperatorKey::opc;
  std::uint16_t amf = 0x8000;
  /// The highest that has been used.
  Sqn sqn = 0;

  [[nodiscard]] Milenage keys() const { return keys_as(kind); }
  /// As if the line had this kind of operator's key.
  [[nodiscard]] Milenage keys_as(OperatorKey taken_for) const;
};

class SimFile {
 public:
  static Result<SimFile> parse(std::string_view bytes);
  static Result<SimFile> load(const std::string& path);

  /// Null if there is none.
  [[nodiscard]] const SimRecord* find(std::string_view user, std::string_view realm) const;
  /// By name.
  [[nodiscard]] std::vector<SimRecord> of_realm(std::string_view realm) const;
  /// In any realm.
  [[nodiscard]] std::vector<SimRecord> of_user(std::string_view user) const;

 private:
  /// By user, and then realm.
  std::map<std::pair<std::string, std::string>, SimRecord> records_;
};

/// The new SQN for a line, or none to leave the line as it is.
using SqnEdit = std::function<std::optional<Sqn>(const SimRecord& stored)>;

/// The file with other SQNs. Nothing else is lost.
Result<detail::WipedText> with_sqns(std::string_view bytes, const SqnEdit& edit);
/// The same in place, atomically. Writers take turns.
Result<void> save_sqns(const std::string& path, const SqnEdit& edit);

/// A phone's SIM, which saves each SQN in the file before it accepts it. Of several processes with
/// one file, one accepts an SQN.
Sim sim_in_file(const std::string& path, const SimRecord& sim);

/// Cards take the last five bits of an SQN for an index, and want the rest to grow (TS 33.102 annex
/// C.3.2).
inline constexpr Sqn sqn_step = 32;

/// Whether a card that is at `highest` takes this SQN, with the range that the same annex gives.
constexpr bool card_accepts(Sqn sqn, Sqn highest) {
  return sqn / sqn_step > highest / sqn_step && sqn / sqn_step - highest / sqn_step <= Sqn{1}
                                                                                           << 28U;
}

/// In 12 hex digits, as the file has it.
std::string sqn_text(Sqn sqn);

}  // namespace sipauth::tool
