#include "explain/login.hpp"

#include <algorithm>
#include <array>

namespace sipauth::explain {

const Choice* Login::last_choice() const {
  for (std::size_t i = rounds.size(); i-- > 0;) {
    if (!rounds[i].choices.empty()) return &rounds[i].choices.back();
  }
  return nullptr;
}

bool Login::failed() const {
  if (ending == Ending::authenticated) return false;
  if (ending == Ending::rejected || ending == Ending::gave_up || ending == Ending::wrong_digest)
    return true;
  return std::ranges::any_of(
      findings.all(), [](const Finding& finding) { return describe(finding.problem).is_fault(); });
}

std::size_t heap_bytes(const std::vector<Offer>& offers) {
  std::size_t bytes = offers.capacity() * sizeof(Offer);
  for (const Offer& offer : offers)
    bytes += offer.realm.size() + offer.algorithm.size() + offer.qop.size() +
             (offer.opaque ? offer.opaque->size() : 0);
  return bytes;
}

std::size_t Login::heap_bytes() const {
  std::size_t bytes = method.size() + call_id.size() + from.size() + announced_user.size() +
                      source.size() + server.size() + device.size() + delivery.via.size() +
                      delivery.came_from.size() + delivery.went_to.size();
  for (const Finding& finding : findings.all()) bytes += sizeof finding + finding.detail.size();
  for (const Round& round : rounds) {
    bytes += sizeof round + round.cseq.size() + round.reason.size() + round.warning.size() +
             explain::heap_bytes(round.offers) + explain::heap_bytes(round.later_offers);
    for (const std::string& scheme : round.other_schemes_offered)
      bytes += sizeof(std::string) + scheme.size();
    for (const Choice& choice : round.choices)
      bytes += sizeof choice + choice.user.size() + choice.realm.size() + choice.algorithm.size() +
               choice.qop.size();
  }
  return bytes;
}

std::string_view name(Ending ending) {
  constexpr std::array names = {"authenticated", "rejected",   "gave_up",     "wrong_digest",
                                "unanswered",    "challenged", "inconclusive"};
  return names.at(static_cast<std::size_t>(ending));
}

std::string_view name(Check check) {
  constexpr std::array names = {"unchecked", "right", "wrong"};
  return names.at(static_cast<std::size_t>(check));
}

}  // namespace sipauth::explain
