#pragma once

#include <cstddef>
#include <optional>
#include <string>

#include "sipauth/environment.hpp"

namespace sipauth::explain {

/// How far a client has got with a TCP connection that is not open.
enum class Connecting { no, asked, asked_again, refused };

/// What shows whether a request and its response get through. A client sends a request again
/// until it hears a response (RFC 3261 §17.1).
struct Delivery {
  /// The address in the request's Via, and whether it asks for rport (RFC 3581).
  std::string via{};
  bool asks_rport = false;
  /// Where the request came from and the response went, if the trace tells.
  std::string came_from{};
  std::string went_to{};
  std::optional<Time> first_sent{};
  std::optional<Time> last_sent{};
  /// Copies of the request since the last response, if there was one.
  std::size_t unheard = 1;
  /// New requests before this one that got no response either.
  std::size_t earlier_unheard = 0;
  /// Copies of the request after its challenge.
  std::size_t after_challenge = 0;
  /// Whether ICMP said that the server cannot be reached.
  bool bounced = false;
  /// Whether the server sent the challenge to the request before this one again.
  bool got_old_challenge = false;
  /// Whether the client begins another REGISTER in place of an answer, and has never given one.
  bool starts_anew = false;
  /// How often a retry was seen with a fragment missing.
  std::size_t incomplete_retries = 0;
  Connecting connecting = Connecting::no;

  /// Whether the request bounced, or was sent so often that a response should have come.
  [[nodiscard]] bool meets_silence() const;
  /// A single copy may have crossed the challenge.
  [[nodiscard]] bool misses_challenge() const { return after_challenge >= 2; }
  /// If no answer follows either, one copy is enough.
  [[nodiscard]] bool was_repeated_after_challenge() const;
  /// Whether so many packets that were lost or late would explain the copies.
  [[nodiscard]] bool is_explained_by(std::size_t losses) const;
  [[nodiscard]] bool is_misrouted() const {
    return !came_from.empty() && !went_to.empty() && came_from != went_to;
  }

  [[nodiscard]] std::string silence_text() const;
  /// What the Via and the ports show.
  [[nodiscard]] std::string route_text() const;
};

}  // namespace sipauth::explain
