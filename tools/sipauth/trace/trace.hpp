#pragma once

#include <cstddef>
#include <functional>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "sipauth/environment.hpp"
#include "sipauth/result.hpp"

// Finds the SIP messages in a capture or a log, in one pass and in bounded memory.
namespace sipauth::trace {

/// Larger messages are skipped.
inline constexpr std::size_t max_message = std::size_t{1} << 20U;

/// Where in the trace a message is.
struct Place {
  enum class Unit { packet, line };

  Unit unit = Unit::packet;
  /// Counted from 1, as Wireshark and editors do.
  std::size_t number = 0;
  std::optional<Time> time{};
};

struct Sighting {
  std::string_view text{};
  /// The sender's address and port, if the trace tells.
  std::string_view source{};
  Place place{};
  /// The trace shows the body in a form that several bodies have.
  bool body_is_guessed = false;
};

using Sink = std::function<void(const Sighting&)>;

/// Fills the start of the buffer and gives the count, which is 0 at the end. It must not throw.
using Input = std::function<std::size_t(std::span<char>)>;

struct Reading {
  bool is_capture = false;
  /// Whether the file ended, or was damaged, in mid-packet or mid-message.
  bool cut_off = false;
  /// What may be missing, for people.
  std::vector<std::string> warnings{};

  void warn_of(std::size_t count, std::string_view what) {
    if (count != 0) warnings.push_back(std::string(what) + ": " + std::to_string(count));
  }
};

/// Tells pcap, pcapng and text apart by their first bytes.
Result<Reading> read_trace(const Input& input, const Sink& sink);

Result<Reading> read_capture(const Input& input, const Sink& sink);
Result<Reading> read_log(const Input& input, const Sink& sink);

}  // namespace sipauth::trace
