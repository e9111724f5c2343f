#pragma once

#include <array>
#include <cstdint>
#include <memory>
#include <new>
#include <optional>
#include <string_view>

#include "base/bytes.hpp"
#include "digest/server/guess_limit.hpp"
#include "digest/server/nonce.hpp"
#include "digest/server/sources.hpp"
#include "sipauth/header.hpp"
#include "sipauth/limits.hpp"
#include "sipauth/secret.hpp"
#include "sipauth/verdict.hpp"

namespace sipauth::detail {

/// What AkaServer adds to a verdict.
struct AkaFindings {
  AkaAlgorithm algorithm;
  /// So that a log can name it without linking AKA. It is static and ends in NUL.
  std::string_view algorithm_name;
  std::optional<AkaKeys> keys{};
  std::optional<AkaResync> resync{};
};

/// A verdict's user name. A copy takes only the bytes in use, which are seldom many.
struct VerdictName {
  VerdictName() = default;
  VerdictName(const VerdictName& other) noexcept { *this = other; }
  VerdictName& operator=(const VerdictName& other) noexcept {
    if (this != &other) set_username(other.username());
    return *this;
  }
  ~VerdictName() = default;

  void set_username(std::string_view username) {
    username = username.substr(0, name.size());
    copy_short(username, name.data());
    name_size = username.size();
  }

  [[nodiscard]] std::string_view username() const noexcept { return {name.data(), name_size}; }

  std::size_t name_size = 0;
  std::array<char, limits::username> name;
};

/// What a Verdict holds.
struct VerdictState : VerdictName {
  Reason reason = Reason::no_credentials;
  HeaderKind kind = HeaderKind::www;
  bool hashed = false;
  bool ephemeral = false;
  /// For Reason::missing_ha1: the user has one for another hash function.
  bool has_other_secret = false;
  /// The request has more credentials than these.
  bool has_others = false;
  std::optional<Algorithm> algorithm;
  std::optional<Qop> qop;
  std::optional<std::size_t> header;
  std::size_t offset = 0;
  Time judged_at;
  /// The algorithms that the nonce came with, if it is one of ours.
  EnumSet<Algorithm> offered;
  GuessTally guesses;
  /// For Reason::too_many_guesses.
  bool continues_spell = false;
  std::chrono::seconds retry_after{};
  /// More exact than the reason's own sentence, if not null.
  const char* message = nullptr;
  /// Only once the digest was right. It makes rspauth without a second look-up.
  std::optional<Ha1> ha1;
  /// The good nonce under which the secret was refused, for the challenge to repeat.
  std::optional<NonceText> refused_nonce;
  /// Only while a verdict from Server::begin_verify_async is not final.
  std::shared_ptr<const Progress> progress;
  std::shared_ptr<const AkaFindings> aka;

  /// As the credentials spell it, or empty. It is static and ends in NUL.
  [[nodiscard]] std::string_view algorithm_name() const {
    if (aka) return aka->algorithm_name;
    return algorithm ? sipauth::name(*algorithm) : "";
  }
};

struct VerdictAccess {
  static VerdictState& state(Verdict& verdict) noexcept {
    return *std::launder(reinterpret_cast<VerdictState*>(verdict.state_.data()));
  }
  static const VerdictState& state(const Verdict& verdict) noexcept {
    return *std::launder(reinterpret_cast<const VerdictState*>(verdict.state_.data()));
  }
};

}  // namespace sipauth::detail
