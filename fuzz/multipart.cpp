#include "sipauth/media/sdp.hpp"
#include "target.hpp"

namespace sipauth::fuzz {

void run(std::string_view input) {
  const std::string type = field(input);
  const auto part = media::sdp_part(type, input);
  if (!part) require_safe(part.error().message);
  require(!part || part->empty() ||
              (part->data() >= input.data() &&
               part->data() + part->size() <= input.data() + input.size()),
          "the part lies in the body");

  constexpr std::string_view outer_type = "multipart/mixed;boundary=outer";
  const std::string one =
      "--outer\r\nContent-Type: application/sdp\r\n\r\n" + std::string(input) + "\r\n";
  const std::string body = one + "--outer--\r\n";
  const auto found = media::sdp_part(outer_type, body);
  require(input.find("--outer") != std::string_view::npos || (found && *found == input),
          "what is wrapped comes back the same");
  const std::string twice = one + body;
  require(!media::sdp_part(outer_type, twice), "two SDP parts are refused");
}

}  // namespace sipauth::fuzz
