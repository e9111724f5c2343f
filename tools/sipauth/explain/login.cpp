#include "explain/login.hpp"

#include <algorithm>
#include <array>

#include "base/ascii.hpp"
#include "base/uri.hpp"
#include "digest/grammar/header_kind.hpp"
#include "explain/time_limit.hpp"

namespace sipauth::explain {

const Choice* Login::last_choice() const {
  for (std::size_t i = rounds.size(); i-- > 0;) {
    if (!rounds[i].choices.empty()) return &rounds[i].choices.back();
  }
  return nullptr;
}

std::string Login::user_in_from() const {
  if (const auto uri = detail::parse_sip_uri(from))
    return detail::unescape_uri_part(uri->user.value_or(""));
  return from.starts_with("tel:") ? from.substr(4, from.find(';') - 4) : "";
}

std::string Login::user() const {
  if (const Choice* choice = last_choice()) return std::string(without_expiry(choice->user));
  return announced_user.empty() ? user_in_from() : announced_user;
}

bool Login::awaits_retry() const {
  const Round& last = rounds.back();
  return detail::is_challenge_status(last.status) || last.status == interval_too_brief_status ||
         (method == "REGISTER" && (last.status / 100 == 3 || last.asks_for_security));
}

std::string_view Login::cause() const {
  return findings.has_fault() ? describe(findings.all().front().problem).name : name(ending);
}

bool Login::matches(std::string_view text) const {
  const Choice* choice = last_choice();
  const std::string wanted = detail::lower_case(text);
  return std::ranges::any_of(std::array{choice != nullptr ? choice->user : announced_user,
                                        user_in_from(), from, source, call_id, device},
                             [&](const std::string& field) {
                               return detail::lower_case(field).find(wanted) != detail::npos;
                             });
}

bool Login::failed() const {
  if (ending == Ending::authenticated) return false;
  if (ending == Ending::rejected || ending == Ending::gave_up || ending == Ending::wrong_digest)
    return true;
  return std::ranges::any_of(findings.all(), [&](const Finding& finding) {
    // Many servers overlook these, so it takes a response to tell.
    const bool may_pass =
        finding.problem == Problem::reused_nc || finding.problem == Problem::dropped_opaque;
    return describe(finding.problem).is_fault() && !(may_pass && outcome == Outcome::cut_short);
  });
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
                      delivery.came_from.size() + delivery.went_to.size() +
                      sent.destination.size() + (challenged ? challenged->destination.size() : 0);
  for (const Finding& finding : findings.all()) bytes += sizeof finding + finding.detail.size();
  for (const Round& round : rounds) {
    bytes += sizeof round + round.cseq.size() + round.reason.size() + round.warning.size() +
             explain::heap_bytes(round.offers) + explain::heap_bytes(round.later_offers);
    for (const Header& header : round.error_headers)
      bytes += sizeof header + header.name.size() + header.value.size();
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
