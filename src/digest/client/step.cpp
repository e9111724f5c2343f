#include "digest/client/step.hpp"

#include <array>

namespace sipauth {
namespace {

struct OutcomeText {
  std::string_view name;
  std::string_view message;
};

// In the order of Outcome.
constexpr std::array<OutcomeText, 16> outcome_texts = {{
    {"done", "the response asks for no credentials"},
    {"retry", "send the request again with credentials"},
    {"provisional", "the response is provisional"},
    {"no_challenge", "the response asks for credentials but has no challenge"},
    {"unsupported_challenge", "no challenge is understood"},
    {"refused_by_policy", "policy allows none of the challenges"},
    {"missing_secret", "there is no secret for this realm and its algorithms"},
    {"wrong_password", "the server refused the credentials: wrong user name or password"},
    {"untrusted_peer", "this peer may not challenge for the realm's account"},
    {"downgrade", "only MD5 is offered, but this realm has accepted SHA-2 before"},
    {"too_many_challenges", "the server keeps challenging"},
    {"cannot_retry", "an ACK or CANCEL cannot be sent again with credentials"},
    {"bad_rspauth", "the server's proof (rspauth) is wrong, so the response may be forged"},
    {"missing_rspauth", "the server gave no proof (rspauth), and policy requires one"},
    {"bad_autn",
     "the SIM refused the network, since the MAC in AUTN is wrong: the two have different keys, "
     "often because OP was given as OPc, or the challenge is forged"},
    {"sim_failed", "the SIM could not be asked"},
}};

const OutcomeText& text_for(Outcome outcome) {
  return outcome_texts[static_cast<std::size_t>(outcome)];
}

}  // namespace

std::string_view name(Outcome outcome) noexcept { return text_for(outcome).name; }

Step detail::make_step(Outcome outcome, std::string realm) {
  return {outcome, std::move(realm), std::string(text_for(outcome).message)};
}

}  // namespace sipauth
