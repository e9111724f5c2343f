#pragma once

#include <optional>
#include <string>
#include <vector>

#include "explain/delivery.hpp"
#include "explain/envelope.hpp"
#include "explain/finding.hpp"
#include "explain/progress.hpp"
#include "sipauth/aka.hpp"
#include "sipauth/algorithm.hpp"
#include "sipauth/header.hpp"
#include "sipauth/milenage.hpp"
#include "trace/key.hpp"
#include "trace/trace.hpp"

// What is kept of one digest exchange. Texts are clipped, and lists are bounded.
namespace sipauth::explain {

inline constexpr std::size_t most_offers = 16;
inline constexpr std::size_t most_answers = 8;
inline constexpr std::size_t most_rounds = 8;

inline constexpr int interval_too_brief_status = 423;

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
  /// Whether it was the widest line of its log so far.
  bool may_be_cut = false;
  bool names_algorithm = true;
  /// What the nonce holds, if the algorithm is one of AKA.
  std::optional<AkaChallenge> aka{};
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
  /// Whether someone took a part of it out of the log.
  bool blanked = false;
  /// Whether it is the widest line of its log, and lacks what may have stood at its end.
  bool may_be_cut = false;
  /// Whether it has auts, and so asks for a new challenge instead of answering this one.
  bool resynchronizes = false;
  /// The SQN in that auts, if the keys show it.
  std::optional<Sqn> sim_sqn{};
  /// Why a server might reject this digest although it is right. The text is static.
  std::string_view pitfall{};
  /// Only if the operator asks for them.
  std::string ha1{};
  std::string expected{};
};

/// One request and its response.
struct Round {
  trace::Place place{};
  std::string cseq{};
  bool request_seen = true;
  /// How many Vias the request had where it was first seen.
  std::size_t hops = 0;
  std::vector<Choice> choices{};
  /// Of credentials and of challenges that are not Digest.
  std::string other_scheme_sent{};
  std::vector<std::string> other_schemes_offered{};
  /// 0 until there is a response past 100.
  int status = 0;
  std::string reason{};
  /// The response's Warning headers.
  std::string warning{};
  /// Reason, and the other headers in which it says what is wrong.
  std::vector<Header> error_headers{};
  /// The number of the response's packet or line.
  std::size_t answered_at = 0;
  /// Whether the response was seen only on another hop. A proxy may yet send a different one.
  bool is_relayed = false;
  /// Whether the response asks the client to go on inside IPsec or TLS (RFC 3329).
  bool asks_for_security = false;
  /// Whether it refuses the request for not offering that.
  bool requires_sec_agree = false;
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

/// Whether the trace holds the end of a login.
enum class Outcome {
  known,
  /// The trace stops before the next message was due.
  cut_short,
  /// The trace goes on without it, and does not show whose fault that is.
  missing,
};

/// A request and its retries, up to a response that asks for none.
struct Login {
  std::string method{};
  std::string call_id{};
  /// The URI in From.
  std::string from{};
  /// The name in credentials with an empty response.
  std::string announced_user{};
  std::string source{};
  /// Where the request went, or else the host of its Request-URI.
  std::string server{};
  std::string device{};
  /// The first rounds and the last ones.
  std::vector<Round> rounds{};
  std::size_t rounds_left_out = 0;
  /// How often the client was challenged for what it had just been challenged for.
  std::size_t repeats = 0;
  /// How often this sender's credentials were rejected, under any Call-ID.
  std::size_t failures_in_a_row = 0;
  /// Of the last request.
  Delivery delivery{};
  Envelope sent{};
  /// The seconds that it asks to stay registered or subscribed for, as it wrote them.
  std::string expires{};
  /// The request before the last, if the last answers its challenge.
  std::optional<Envelope> challenged{};
  /// What was wrong with an earlier retry that was rejected.
  std::optional<Finding> earlier_fault{};
  /// For a REGISTER: stands for the device that sent it.
  trace::Key client{};
  /// Whether From was not the same in all requests, as when someone has blanked one.
  bool from_varies = false;
  /// Its first message, and the last one that was no copy.
  Moment began{};
  Moment moved{};
  /// How long a live input had been waited for when its credentials were first rejected.
  std::optional<std::chrono::milliseconds> rejected_after{};
  /// Why the rest of it could not be read, if it has no verdict for that reason.
  std::optional<std::string_view> unread{};
  Findings findings{};
  Ending ending = Ending::unanswered;
  Outcome outcome = Outcome::known;

  /// The last credentials that were sent, or null.
  [[nodiscard]] const Choice* last_choice() const;
  /// The name in those without any expiry, or else in empty credentials, or else in From.
  [[nodiscard]] std::string user() const;
  [[nodiscard]] std::string user_in_from() const;
  /// Whether the last response asks for the request again: with credentials, for a longer time,
  /// at another server or with IPsec.
  [[nodiscard]] bool awaits_retry() const;
  [[nodiscard]] bool failed() const;
  /// For one that failed: the name of its first fault, or else of its ending.
  [[nodiscard]] std::string_view cause() const;
  /// Whether its user, source, Call-ID or User-Agent holds this text, in any case.
  [[nodiscard]] bool matches(std::string_view text) const;
  [[nodiscard]] std::size_t heap_bytes() const;
};

std::size_t heap_bytes(const std::vector<Offer>& offers);

/// Stable, for the JSON output.
std::string_view name(Ending ending);
std::string_view name(Check check);

}  // namespace sipauth::explain
