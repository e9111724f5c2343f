#pragma once

#include <cstdint>
#include <functional>
#include <map>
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
  /// In any realm.
  [[nodiscard]] std::vector<SimRecord> of_user(std::string_view user) const;

 private:
  /// By user, and then realm.
  std::map<std::pair<std::string, std::string>, SimRecord> records_;
};

/// Makes the new SQN from the one that the file has.
using SqnEdit = std::function<Sqn(Sqn stored)>;

/// The file with another SQN on the line of this SIM's user and realm. Nothing else is lost.
Result<detail::WipedText> with_sqn(std::string_view bytes, const SimRecord& sim,
                                   const SqnEdit& edit);
/// The same in place, atomically.
Result<void> save_sqn(const std::string& path, const SimRecord& sim, const SqnEdit& edit);

/// A phone's SIM, which saves each SQN in the file before it accepts it.
Sim sim_in_file(const std::string& path, const SimRecord& sim);

/// In 12 hex digits, as the file has it.
std::string sqn_text(Sqn sqn);

}  // namespace sipauth::tool
