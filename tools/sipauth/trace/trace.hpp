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
#include "trace/skip.hpp"

// Finds the SIP messages in a capture or a log, in one pass and in bounded memory.
namespace sipauth::trace {

/// Larger messages are skipped.
inline constexpr std::size_t max_message = std::size_t{1} << 20U;

/// Where in the trace a message is.
struct Place {
  enum class Unit { packet, line };

  Unit unit = Unit::packet;
  /// Counted from 1, as Wireshark and editors do, and on through all files of the trace.
  std::size_t number = 0;
  std::optional<Time> time{};
};

/// Each is an address and a port, or empty if the trace does not tell.
struct Ends {
  std::string source{};
  std::string destination{};
};

/// Whether a log has cut a header at a fixed width. It is possible for the widest line of any log
/// that has no CRs.
enum class Cut { none, possible, certain };

struct Sighting {
  std::string_view text{};
  Ends ends{};
  Place place{};
  /// The trace shows the body in a form that several bodies have.
  bool body_is_guessed = false;
  /// Nothing marks the end of the headers, so the log may have cut them short.
  bool head_is_open = false;
  /// What an editor or a web page did to the text. It has been undone.
  std::string_view edit{};
  Cut cut = Cut::none;
  /// Whether it came in several IP fragments.
  bool was_fragmented = false;

  [[nodiscard]] bool is_pasted() const { return place.unit == Place::Unit::line; }
};

/// Something that could not be read.
struct Loss {
  Skip cause;
  /// As much of it as can be seen.
  std::string_view text{};
  Ends ends{};
  Place place{};
};

/// A step in opening a TCP connection.
enum class Handshake { asked, accepted, refused };

struct Sink {
  std::function<void(const Sighting&)> found;
  std::function<void(const Loss&)> lost;
  /// The first lines of a message that ICMP says could not be delivered. This and those below
  /// may be left empty.
  std::function<void(std::string_view)> bounced{};
  /// The time of any packet or line, before what it holds. A log's times may lack the date, so
  /// only their differences count.
  std::function<void(Time)> tick{};
  /// The source is the side that asked.
  std::function<void(Handshake, const Ends&)> handshake{};
};

/// Fills the start of the buffer and gives the count, which is 0 at the end. It must not throw.
using Input = std::function<std::size_t(std::span<char>)>;

/// Reads until the buffer is full or the input ends, and gives the count.
std::size_t fill(const Input& input, std::span<char> buffer);

/// An input that gives `first`, and then what `rest` gives. It copies neither.
Input chained(std::string_view first, const Input* rest = nullptr);

struct Reading {
  bool is_capture = false;
  std::size_t packets = 0;
  /// Whether the file ended, or was damaged, in mid-packet or mid-message.
  bool cut_off = false;
  /// What may be missing, for people.
  std::vector<std::string> warnings{};
};

/// Reads a trace that is one file.
Result<Reading> read_trace(const Input& input, const Sink& sink);

}  // namespace sipauth::trace
