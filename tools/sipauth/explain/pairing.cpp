#include "explain/pairing.hpp"

#include <algorithm>

#include "explain/conclusion.hpp"
#include "grammar/header_kind.hpp"

namespace sipauth::explain {

using trace::Key;
using trace::key_of;

namespace {

Key joined(Key a, Key b) {
  return key_of(
      {std::to_string(static_cast<std::size_t>(a)), std::to_string(static_cast<std::size_t>(b))});
}

// A client that numbers its requests badly still sends other credentials in a retry.
Key credentials_key(const detail::Message& request) {
  Key key{};
  for (const HeaderView& header : request.headers) {
    if (detail::kind_of(header.name, credentials_header)) key = joined(key, key_of({header.value}));
  }
  return key;
}

}  // namespace

// What a request and its responses have in common (RFC 3261 §8.2.6.2).
struct Pairing::Ids {
  explicit Ids(const detail::Message& message)
      : call_id(message.find("Call-ID").value_or("")),
        from(detail::address_uri(message.find("From").value_or("")).value_or("")) {
    std::string_view rest = message.find("CSeq").value_or("");
    cseq = detail::take_word(rest);
    method = message.method.empty() ? detail::take_word(rest) : message.method;

    // A proxy's trace has each request twice. The count of Vias tells the hops apart, where
    // addresses would not do: behind NAT, a client's Via changes from one try to the next.
    std::ptrdiff_t hop = 0;
    for (const HeaderView& header : message.headers) {
      if (detail::is_header(header.name, "Via")) hop += 1 + std::ranges::count(header.value, ',');
    }
    rest = message.find("Via").value_or("");
    std::string_view top = detail::take_until(rest, ',');
    sent_by = detail::take_until(top, ';');
    detail::take_word(sent_by);
    sent_by = detail::trim(sent_by);
    top.remove_prefix(std::min(top.find("branch"), top.size()));
    branch = key_of({detail::take_until(top, ';')});
    login = key_of({call_id, method, from, std::to_string(hop)});
    sender = key_of({method, from, std::to_string(hop)});
    transaction = joined(login, key_of({cseq}));
  }

  [[nodiscard]] Login new_login() const {
    return {.method = clipped(method),
            .call_id = clipped(call_id),
            .from = clipped(from),
            .source = clipped(sent_by)};
  }

  std::string_view call_id, from, cseq, method, sent_by;
  Key branch{}, login{}, sender{}, transaction{};
};

void Pairing::add(const trace::Sighting& sighting) {
  auto message = detail::parse_message(sighting.text, detail::Origin::saved);
  if (!message || (message->method.empty() && message->status == 0)) {
    ++unreadable_;
    return;
  }
  ++messages_;
  // Like one that is cut off, such a body can show a digest to be right, but not to be wrong.
  if (sighting.body_is_guessed && !message->body.empty()) message->content_length = detail::npos;
  const Ids ids(*message);
  // An ACK repeats its INVITE's credentials, and neither can be challenged (RFC 3261 §22.1).
  if (ids.method == "ACK" || ids.method == "CANCEL") return;
  latest_ = ids.login;
  message->status == 0 ? on_request(*message, ids, sighting) : on_response(*message, ids, sighting);
}

// Some clients retry under a new Call-ID.
std::optional<Login> Pairing::take_challenged(const detail::Message& request, const Ids& ids) {
  for (const Key nonce : nonces_in(request)) {
    const auto key = challenged_.take(joined(ids.sender, nonce));
    const Login* login = key ? open_.find(*key) : nullptr;
    if (key && login != nullptr && detail::is_challenge_status(login->rounds.back().status))
      return open_.take(*key);
  }
  return std::nullopt;
}

void Pairing::on_request(const detail::Message& request, const Ids& ids,
                         const trace::Sighting& sighting) {
  const Key credentials = credentials_key(request);
  const Key copy = joined(ids.transaction, credentials);
  if (seen_.find(copy) != nullptr) return;
  seen_.put(copy, true);
  seen_.put(ids.transaction, true);

  auto login = open_.take(ids.login);
  if (!login) login = take_challenged(request, ids);
  if (login) {
    note_retry(*login);
  } else {
    login = ids.new_login();
  }
  if (!sighting.source.empty()) login->source = sighting.source;
  if (const auto device = request.find("User-Agent"))
    login->device = clipped(detail::unfold(*device));
  Round round{sighting.place, clipped(ids.cseq), ids.branch};
  round.choices =
      inspector_.choices_in(request, key_of({ids.call_id, ids.cseq, ids.method}), *login);
  if (login->rounds.size() == most_rounds) {
    login->rounds.erase(login->rounds.begin() + most_rounds / 2);
    ++login->rounds_left_out;
  }
  login->rounds.push_back(std::move(round));
  keep(ids.login, std::move(*login));
}

void Pairing::on_response(const detail::Message& response, const Ids& ids,
                          const trace::Sighting& sighting) {
  if (response.status == 100) return;
  const bool challenges = detail::is_challenge_status(response.status);
  auto login = open_.take(ids.login);
  if (challenges && seen_.find(ids.transaction) == nullptr) {
    seen_.put(ids.transaction, true);
    if (!login) login = ids.new_login();
    if (login->rounds.size() < most_rounds)
      login->rounds.push_back({sighting.place, clipped(ids.cseq), ids.branch, false});
  }
  if (!login) return;

  Round* round = nullptr;
  for (Round& other : login->rounds) {
    if (other.cseq == clipped(ids.cseq) &&
        (round == nullptr || round->branch != ids.branch || other.branch == ids.branch))
      round = &other;
  }
  if (round != nullptr && challenges) {
    // A stateless server gives each retransmission a nonce of its own, so every copy is read.
    auto offers = inspector_.offers_in(response, login->findings);
    for (const Offer& offer : offers) challenged_.put(joined(ids.sender, offer.nonce), ids.login);
    if (round->status < 200) round->offers = std::move(offers);
  }
  if (round != nullptr && round->status < 200) round->status = response.status;
  if (round == &login->rounds.back() && round->status >= 200 &&
      !detail::is_challenge_status(round->status))
    return end(*login);
  keep(ids.login, std::move(*login));
}

void Pairing::keep(Key key, Login login) {
  const std::size_t bytes = login.heap_bytes();
  open_.put(key, std::move(login), bytes);
}

void Pairing::end(Login& login, bool may_go_on) {
  const bool uses_digest = std::ranges::any_of(login.rounds, [](const Round& round) {
    return !round.choices.empty() || detail::is_challenge_status(round.status);
  });
  if (!uses_digest) return;
  conclude(login, may_go_on);
  on_login_(login);
}

void Pairing::finish(trace::Reading& reading) {
  auto interrupted = reading.cut_off ? open_.take(latest_) : std::nullopt;
  open_.drop_all();
  if (interrupted) end(*interrupted, true);
  reading.warn_of(unreadable_, "SIP messages that cannot be read");
}

}  // namespace sipauth::explain
