#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <initializer_list>
#include <optional>
#include <span>
#include <string_view>

#include "sipauth/limits.hpp"
#include "sipauth/result.hpp"

namespace sipauth::detail {

/// The most common first.
enum class Param : std::uint8_t {
  username,
  realm,
  nonce,
  uri,
  response,
  algorithm,
  cnonce,
  qop,
  nc,
  opaque,
  extended_username,
  userhash,
  domain,
  stale,
  charset,
  nextnonce,
  rspauth,
  auts,
  ck,
  ik,
  unknown,
};

constexpr std::uint32_t bit(Param param) { return 1U << static_cast<unsigned>(param); }

constexpr std::uint32_t bits(std::initializer_list<Param> params) {
  std::uint32_t mask = 0;
  for (const Param param : params) mask |= bit(param);
  return mask;
}

/// What sets the three kinds of header value apart.
struct Syntax {
  /// The parameters that mean something here. Others are skipped.
  std::uint32_t known = 0;
  bool has_scheme = true;
  bool qop_is_list = false;
};

inline constexpr Syntax challenge_syntax = {
    .known = bits({Param::realm, Param::nonce, Param::algorithm, Param::qop, Param::opaque,
                   Param::domain, Param::stale, Param::charset, Param::userhash}),
    .qop_is_list = true};

/// An Error that needs no heap.
struct Fault {
  Errc code = Errc::malformed;
  std::size_t offset = 0;
  const char* message = "";
  /// The parameter at fault, if the header could be read that far.
  Param param = Param::unknown;

  [[nodiscard]] Error error() const { return {code, message, offset}; }
};

/// The known parameters of one header value, unquoted and unescaped. Values point into the
/// header, or into this object where unescaping changed them, so nothing is allocated.
class Parameters {
 public:
  Parameters() noexcept {}  // NOLINT(modernize-use-equals-default): that would zero 16 KiB.
  Parameters(const Parameters&) = delete;
  Parameters& operator=(const Parameters&) = delete;

  /// Replaces the content. After a fault, the parameters in front of it can still be read.
  [[nodiscard]] std::optional<Fault> read(std::string_view header, const Syntax& syntax) noexcept;

  [[nodiscard]] bool has(Param param) const noexcept { return (present_ & bit(param)) != 0; }

  /// Empty if absent.
  std::string_view operator[](Param param) const noexcept {
    if (has(param)) return {slot(param).data, slot(param).size};
    return {};
  }

  /// Shortens a value that has at least `size` bytes.
  void remove_prefix(Param param, std::size_t size) noexcept {
    Slot& value = slots_[static_cast<std::size_t>(param)];
    value.data += size;
    value.size -= static_cast<std::uint32_t>(size);
  }

  /// A fault at this parameter's value, or at the header's end if the parameter is absent.
  [[nodiscard]] Fault fault(Param param, Errc code, const char* message) const noexcept {
    return {code, has(param) ? slot(param).offset : header_size_, message, param};
  }

  /// Room for a decoded value. All decoded values together are never longer than the header.
  [[nodiscard]] std::span<char> spare() noexcept { return std::span(decoded_).subspan(used_); }

 private:
  friend class Scanner;

  /// A short cut for a header as nearly every peer writes it: known names in lower case, and no
  /// fold, escape or fault. It fills the slots as Scanner would, or gives false and leaves it to
  /// that.
  bool read_usual_form(std::string_view header, const Syntax& syntax) noexcept;

  struct Slot {
    const char* data;
    std::uint32_t size;
    std::uint32_t offset;
  };

  [[nodiscard]] const Slot& slot(Param param) const noexcept {
    return slots_[static_cast<std::size_t>(param)];
  }

  std::uint32_t present_ = 0;
  std::size_t header_size_ = 0;
  std::size_t used_ = 0;
  std::array<Slot, static_cast<std::size_t>(Param::unknown)> slots_;
  std::array<char, limits::header_value> decoded_;
};

}  // namespace sipauth::detail
