#include "media/call/negotiation.hpp"

#include <algorithm>
#include <utility>

namespace sipauth::detail {
namespace {

using media::Connection;
using media::MediaDescription;
using media::Setup;

/// The streams that share a connection. The first one's attributes count.
using StreamGroup = std::vector<std::size_t>;

Result<std::vector<StreamGroup>> groups_of(const Exchange& exchange) {
  const auto& offered = exchange.offer.description.media;
  const auto& answered = exchange.answer.description.media;
  if (offered.size() != answered.size())
    return Error{Errc::invalid_argument, "an answer must have as many m= lines as its offer"};
  const auto is_agreed = [&](std::size_t i) {
    return offered[i].is_live() && answered[i].is_live();
  };
  std::vector<StreamGroup> groups;
  for (std::size_t i = 0; i < offered.size(); ++i) {
    if (!is_agreed(i)) continue;
    const auto offered_tag = exchange.offer.transports[i].bundle_tag;
    std::size_t first = exchange.answer.transports[i].bundle_tag.value_or(i);
    if (!offered_tag || offered_tag != exchange.offer.transports[first].bundle_tag ||
        !is_agreed(first) || exchange.answer.transports[first].bundle_tag != first)
      first = i;
    auto group = std::ranges::find(groups, first, [](const StreamGroup& one) { return one[0]; });
    if (group == groups.end()) group = groups.insert(group, StreamGroup(1, first));
    if (i != first) group->push_back(i);
  }
  return groups;
}

const Link* link_with(std::span<const Link> links, std::size_t stream) {
  const auto found = std::ranges::find_if(
      links, [&](const Link& link) { return std::ranges::count(link.streams, stream) != 0; });
  return found != links.end() ? &*found : nullptr;
}

// For each group, the connection that it has had. One goes with the first of its streams that is
// left, so it outlives the tagged section of its BUNDLE group.
std::vector<const Link*> forerunners_of(std::span<const StreamGroup> groups,
                                        std::span<const Link> links) {
  std::vector<const Link*> found;
  const auto heir_of = [&](const Link& link) -> const StreamGroup* {
    for (const std::size_t stream : link.streams) {
      for (const StreamGroup& group : groups) {
        if (std::ranges::count(group, stream) != 0) return &group;
      }
    }
    return nullptr;
  };
  for (const StreamGroup& group : groups) {
    const Link* own = nullptr;
    for (const std::size_t stream : group) {
      const Link* link = own == nullptr ? link_with(links, stream) : nullptr;
      if (link != nullptr && heir_of(*link) == &group) own = link;
    }
    found.push_back(own);
  }
  return found;
}

// All but the role.
LinkTerms terms_of(const Exchange& exchange, std::size_t stream) {
  const bool both_protect = exchange.answer.description.media[stream].is_protected();
  LinkTerms terms{.kind = both_protect ? kind_of(exchange.offer, stream) : LinkKind::plain,
                  .ours = exchange.offer.transports[stream].endpoint,
                  .theirs = exchange.answer.transports[stream].endpoint};
  if (exchange.offerer == Sender::peer) std::swap(terms.ours, terms.theirs);
  return terms;
}

Result<void> check_fit(const Exchange& exchange, const StreamGroup& group) {
  for (const std::size_t stream : group) {
    const MediaDescription& offered = exchange.offer.description.media[stream];
    const MediaDescription& answered = exchange.answer.description.media[stream];
    if (const auto opener = who_connects(offered, answered); !opener) return opener.error();
    // RFC 8842 §5.1. It would leave the stream without a connection, and with nothing to wait for.
    if (answered.setup == Setup::holdconn && answered.is_protected() && !runs_on_tcp(answered))
      return Error{Errc::invalid_argument, "DTLS cannot be put off with setup:holdconn"};
    // An offer with keys in it has left the choice to the answerer.
    if (offered.is_protected() && !answered.is_protected() &&
        !exchange.offer.description.has_key_line)
      return Error{Errc::missing_parameter, "the answer to a protected stream needs a fingerprint"};
  }
  return {};
}

// None while the connection is put off with `holdconn`.
std::optional<Link> link_after(const Link* before, const Exchange& exchange, std::size_t stream) {
  const MediaDescription& offered = exchange.offer.description.media[stream];
  const MediaDescription& answered = exchange.answer.description.media[stream];
  LinkTerms terms = terms_of(exchange, stream);
  const media::Opener opener = *who_connects(offered, answered);
  if (opener != media::Opener::nobody) {
    const bool is_ours = (opener == media::Opener::offerer) == (exchange.offerer == Sender::us);
    terms.role = is_ours ? Setup::active : Setup::passive;
    if (before == nullptr) return Link{.terms = std::move(terms)};
    const bool is_new = terms.kind == LinkKind::tls;
    return before->under(std::move(terms), exchange.keys, is_new);
  }
  if (answered.connection != Connection::existing) return std::nullopt;
  if (before == nullptr) return Link{.terms = std::move(terms), .stage = Link::Stage::closed};
  terms.role = before->terms.role;
  Link link = before->under(std::move(terms), exchange.keys, false);
  // The peer will not connect again, although it has changed what the connection was bound to.
  if (link.terms.kind == LinkKind::tls && before->is_open() && !link.is_open())
    link.stage = Link::Stage::closed;
  return link;
}

ConnectionLines lines_for(const MediaDescription& stream, Setup setup, std::string tls_id,
                          bool stays) {
  ConnectionLines lines{setup, std::move(tls_id)};
  if (runs_on_tcp(stream)) lines.connection = stays ? Connection::existing : Connection::fresh;
  return lines;
}

std::string tls_id_for(const Link* kept, std::string_view unique, std::size_t stream) {
  if (kept != nullptr && !kept->terms.ours.tls_id.empty()) return kept->terms.ours.tls_id;
  return std::string(unique).append(std::to_string(stream));
}

ConnectionLines offered_lines(const Link* link, const Sdp& offer, std::size_t stream,
                              std::string_view unique) {
  const LinkKind kind = kind_of(offer, stream);
  if (link != nullptr) {
    LinkTerms next{kind, link->terms.role, offer.transports[stream].endpoint, link->terms.theirs};
    next.ours.tls_id = link->terms.ours.tls_id;
    if (link->stage == Link::Stage::closed || link->is_replaced_by(next, PeerKeys::believed))
      link = nullptr;
  }
  const MediaDescription& draft = offer.description.media[stream];
  const Setup setup = kind == LinkKind::tls ? draft.setup.value_or(Setup::actpass) : Setup::actpass;
  return lines_for(draft, setup, tls_id_for(link, unique, stream), link != nullptr);
}

// A connection keeps its roles where the offer allows. Otherwise the draft may choose.
Setup answering_role(const Link* link, const MediaDescription& offered,
                     const MediaDescription& draft) {
  switch (offered.setup.value_or(Setup::active)) {
    case Setup::active: return Setup::passive;
    case Setup::passive: return Setup::active;
    case Setup::holdconn: return Setup::holdconn;
    case Setup::actpass: break;
  }
  if (link != nullptr) return link->terms.role;
  return draft.setup == Setup::passive ? Setup::passive : Setup::active;
}

ConnectionLines answered_lines(const Link* link, const Exchange& exchange, std::size_t stream,
                               std::string_view unique) {
  const MediaDescription& offered = exchange.offer.description.media[stream];
  const bool offers_existing = offered.connection == Connection::existing;
  LinkTerms next = terms_of(exchange, stream);
  const Setup role = answering_role(link, offered, exchange.answer.description.media[stream]);
  // RFC 8842 §5.3: only an offer with a tls-id gets one back.
  const bool has_id = !next.theirs.tls_id.empty();
  if (link != nullptr) {
    const bool is_tls = next.kind == LinkKind::tls;
    // With a TCP connection that stays, setup is ignored (RFC 4145 §5.1).
    next.role = is_tls ? link->terms.role : role;
    next.ours.tls_id = has_id ? link->terms.ours.tls_id : "";
    if (link->is_replaced_by(next, exchange.keys) ||
        (is_tls && (!offers_existing || link->stage == Link::Stage::closed)))
      link = nullptr;
  }
  return lines_for(offered, role, has_id ? tls_id_for(link, unique, stream) : "",
                   link != nullptr && offers_existing);
}

}  // namespace

Result<std::vector<Link>> links_after(std::span<const Link> before, const Exchange& exchange) {
  const auto groups = groups_of(exchange);
  if (!groups) return groups.error();
  const std::vector<const Link*> forerunners = forerunners_of(*groups, before);
  std::vector<Link> links;
  for (std::size_t i = 0; i < groups->size(); ++i) {
    const StreamGroup& group = (*groups)[i];
    if (const auto fit = check_fit(exchange, group); !fit) return fit.error();
    if (auto link = link_after(forerunners[i], exchange, group.front())) {
      link->streams = group;
      links.push_back(std::move(*link));
    }
  }
  return links;
}

SdpLines offer_lines(std::span<const Link> links, const Sdp& offer, std::string_view unique) {
  SdpLines lines(offer.transports.size());
  for (std::size_t i = 0; i < lines.size(); ++i) {
    const MediaDescription& draft = offer.description.media[i];
    if (!draft.is_live() || !draft.is_protected()) continue;
    // A group has one tls-id (RFC 8842 §4), unless the peer has kept this stream out of it.
    std::size_t first = offer.transports[i].bundle_tag.value_or(i);
    const Link* own = link_with(links, i);
    if (own != nullptr && own != link_with(links, first)) first = i;
    lines[i] = offered_lines(link_with(links, first), offer, first, unique);
  }
  return lines;
}

Result<SdpLines> answer_lines(std::span<const Link> links, const Exchange& exchange,
                              std::string_view unique) {
  const auto groups = groups_of(exchange);
  if (!groups) return groups.error();
  const std::vector<const Link*> forerunners = forerunners_of(*groups, links);
  SdpLines lines(exchange.answer.transports.size());
  for (std::size_t i = 0; i < groups->size(); ++i) {
    const std::size_t first = (*groups)[i].front();
    if (terms_of(exchange, first).kind == LinkKind::plain) continue;
    const ConnectionLines shared = answered_lines(forerunners[i], exchange, first, unique);
    for (const std::size_t stream : (*groups)[i]) lines[stream] = shared;
  }
  return lines;
}

}  // namespace sipauth::detail
