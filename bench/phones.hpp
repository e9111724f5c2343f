#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <string_view>

#include "sipauth/header.hpp"
#include "sipauth/secret.hpp"
#include "sipauth/sipauth.h"

// The requests of the phones in test/data/traces.
namespace sipauth::bench {

inline constexpr std::string_view realm = "example.com";
inline constexpr std::string_view password = "correct-horse";

enum class Method : std::uint8_t { registration, invite };

/// One request, as a SIP stack has it after parsing, and what the baselines are given ready-made.
/// Its views point into it, so it stays where it was written.
struct Sample {
  static constexpr std::size_t header_count = 12;
  static constexpr std::size_t credentials_index = 10;

  [[nodiscard]] std::string_view credentials() const { return headers[credentials_index].value; }

  /// The source address, a line break and the whole message, which is also the retransmission tag.
  std::string text;
  std::string_view method;
  std::string_view uri;
  std::array<HeaderView, header_count> headers;
  std::array<sipauth_header, header_count> c_headers;

  std::size_t user = 0;
  std::string ha1;
  /// The strings of the two hashes.
  std::string a2;
  std::string keyed;
};

/// A phone that goes on using one nonce.
struct Handset {
  /// Writes its next request.
  void write(Method method, Algorithm algorithm, const Ha1& ha1, Sample& sample);

  std::string nonce;
  std::size_t user = 0;
  /// Picks the phone's make, cnonce and callee.
  std::uint32_t seed = 0;
  std::uint32_t count = 0;
};

/// Extensions, telephone numbers and names, in turn.
std::string user_name(std::size_t user);

}  // namespace sipauth::bench
