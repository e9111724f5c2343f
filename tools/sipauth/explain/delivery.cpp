#include "explain/delivery.hpp"

#include <chrono>

#include "explain/progress.hpp"

namespace sipauth::explain {

namespace {

// Two copies closer than this may be one packet that was captured on two interfaces.
constexpr std::chrono::milliseconds nearly_t1(400);

}  // namespace

bool Delivery::was_repeated_after_challenge() const {
  return after_challenge != 0 &&
         (!first_sent || !last_sent || *last_sent - *first_sent >= nearly_t1 || is_misrouted());
}

bool Delivery::meets_silence() const {
  const std::size_t count = unheard + earlier_unheard;
  if (bounced || unheard >= 3) return true;
  // A gateway or a load generator sends several new requests at once.
  if (count >= 3)
    return first_sent == last_sent || !first_sent || !last_sent ||
           *last_sent - *first_sent >= nearly_t1;
  return first_sent && last_sent ? count == 2 && *last_sent - *first_sent >= nearly_t1
                                 : unheard == 2;
}

bool Delivery::is_explained_by(std::size_t losses) const {
  const bool is_quick = first_sent && last_sent && *last_sent - *first_sent < time_to_answer;
  return !bounced && (earlier_unheard == 0 || is_quick) &&
         unheard + earlier_unheard <= losses + 1 && after_challenge <= losses;
}

std::string Delivery::silence_text() const {
  if (bounced) return "ICMP says that the server's address or port cannot be reached";
  if (unheard + earlier_unheard == 1) return "none came in 32 seconds";
  return std::string("it was sent ")
      .append(std::to_string(unheard + earlier_unheard))
      .append(" times");
}

std::string Delivery::route_text() const {
  std::string text = std::string("its Via says ")
                         .append(via)
                         .append(asks_rport ? ", with rport" : ", without rport");
  if (!came_from.empty()) text.append("; it came from ").append(came_from);
  if (!went_to.empty())
    text.append(is_misrouted() ? ", but" : ", and")
        .append(" the challenge went to ")
        .append(went_to);
  return text;
}

}  // namespace sipauth::explain
