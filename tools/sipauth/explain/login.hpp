#pragma once

#include <optional>
#include <string>
#include <vector>

#include "explain/finding.hpp"
#include "sipauth/algorithm.hpp"
#include "sipauth/header.hpp"
#include "trace/recent.hpp"
#include "trace/trace.hpp"

// What is kept of one digest exchange. Texts are clipped, and lists are bounded.
namespace sipauth::explain {

inline constexpr std::size_t most_offers = 16;
inline constexpr std::size_t most_answers = 8;
inline constexpr std::size_t most_rounds = 8;

/// One challenge.
struct Offer {
  HeaderKind kind = HeaderKind::www;
  std::string realm{};
  trace::Key nonce{};
  /// The registered spelling, or else as it was written.
  std::string algorithm{};
  /// As it was written. Empty if absent.
  std::string qop{};
  std::optional<std::string> opaque{};
  bool stale = false;
};

enum class Check { unchecked, right, wrong };

/// Whether a nonce is from a challenge of this exchange, of an earlier one, or of none in the
/// trace.
enum class NonceAge { fresh, cached, unknown };

/// One header of credentials.
struct Choice {
  HeaderKind kind = HeaderKind::www;
  std::string user{};
  std::string realm{};
  /// As in Offer.
  std::string algorithm{};
  std::string qop{};
  std::string nc{};
  Check digest = Check::unchecked;
  NonceAge nonce = NonceAge::unknown;
  /// Only if the operator asks for them.
  std::string ha1{};
  std::string expected{};
};

/// One request and its response.
struct Round {
  trace::Place place{};
  std::string cseq{};
  bool request_seen = true;
  std::vector<Choice> choices{};
  /// 0 until there is a response past 100.
  int status = 0;
  /// Whether a provisional response showed that the request got past the authentication.
  bool progressed = false;
  std::vector<Offer> offers{};
  /// Those in further copies of the response.
  std::vector<Offer> later_offers{};
};

enum class Ending {
  authenticated,
  rejected,
  gave_up,
  wrong_digest,
  unanswered,
  challenged,
  inconclusive
};

/// A request and its retries, up to a response that is no challenge.
struct Login {
  std::string method{};
  std::string call_id{};
  /// The URI in From.
  std::string from{};
  std::string source{};
  std::string device{};
  /// The first rounds and the last ones.
  std::vector<Round> rounds{};
  std::size_t rounds_left_out = 0;
  /// How often the client was challenged for what it had just been challenged for.
  std::size_t repeats = 0;
  /// How often this sender's credentials were rejected, under any Call-ID.
  std::size_t failures_in_a_row = 0;
  Findings findings{};
  Ending ending = Ending::unanswered;

  /// The last credentials that were sent, or null.
  [[nodiscard]] const Choice* last_choice() const;
  [[nodiscard]] bool failed() const;
  [[nodiscard]] std::size_t heap_bytes() const;
};

std::size_t heap_bytes(const std::vector<Offer>& offers);

/// Stable, for the JSON output.
std::string_view name(Ending ending);
std::string_view name(Check check);

}  // namespace sipauth::explain
