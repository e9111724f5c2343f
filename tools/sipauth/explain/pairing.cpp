#include "explain/pairing.hpp"

#include <algorithm>

#include "digest/grammar/header_kind.hpp"
#include "explain/conclusion.hpp"
#include "sipauth/replay.hpp"

namespace sipauth::explain {

using trace::Key;

namespace {

// A client that numbers its requests badly still sends other credentials in a retry.
Key credentials_key(const detail::Message& request) {
  Key key{};
  for (const HeaderView& header : request.headers) {
    if (detail::kind_of(header.name, credentials_header)) key = key + trace::key_of({header.value});
  }
  return key;
}

void add_round(Login& login, Round round) {
  if (login.rounds.size() == most_rounds) {
    login.rounds.erase(login.rounds.begin() + most_rounds / 2);
    ++login.rounds_left_out;
  }
  login.rounds.push_back(std::move(round));
}

}  // namespace

void Pairing::add(const trace::Sighting& sighting) {
  auto message = detail::parse_message(sighting.text, detail::Origin::saved);
  if (!message || (message->method.empty() && message->status == 0)) {
    ++unreadable_;
    return;
  }
  // A start line alone is a log's remark, or a sipfrag.
  if (message->headers.empty()) return;
  ++messages_;
  // Like one that is cut off, such a body can show a digest to be right, but not to be wrong.
  if (sighting.body_is_guessed && !message->body.empty()) message->content_length = detail::npos;
  const Ids ids(*message);
  // An ACK repeats its INVITE's credentials, and neither can be challenged (RFC 3261 §22.1).
  if (ids.method == "ACK" || ids.method == "CANCEL") return;
  now_ = sighting.place.time;
  message->status == 0 ? on_request(*message, ids, sighting)
                       : on_response(*message, ids, sighting.place);
}

// The login that a new request goes on with: the one that was given its nonce, even under another
// Call-ID, or else the oldest of its thread that waits for an answer.
std::optional<Login> Pairing::take_challenged(const Ids& ids, const std::vector<Key>& nonces) {
  std::vector<Key> lists;
  for (const Key nonce : nonces)
    lists.insert(lists.end(), {ids.thread + nonce, ids.sender + nonce});
  lists.push_back(ids.thread);
  for (const Key list : lists) {
    const auto* keys = challenged_.find(list);
    for (const Key key : keys != nullptr ? std::span(*keys) : std::span<const Key>()) {
      const Login* waiting = open_.find(key);
      if (waiting == nullptr || !detail::is_challenge_status(waiting->rounds.back().status))
        continue;
      auto login = open_.take(key);
      if (login) note_retry(*login);
      return login;
    }
  }
  return std::nullopt;
}

void Pairing::on_request(const detail::Message& request, const Ids& ids,
                         const trace::Sighting& sighting) {
  const Key copy = ids.transaction + credentials_key(request);
  if (seen_.find(copy) != nullptr) return;
  for (const Key key : {copy, ids.transaction, ids.numbered}) seen_.put(key, ids.transaction);

  Login login = take_challenged(ids, nonces_in(request)).value_or(ids.new_login());
  if (auto displaced = open_.take(ids.transaction)) end(*displaced);
  if (!sighting.source.empty()) login.source = sighting.source;
  if (const auto device = request.find("User-Agent"))
    login.device = clipped(detail::unfold(*device));
  Round round{sighting.place, clipped(ids.cseq)};
  round.choices = inspector_.choices_in(request, ids.request, login);
  add_round(login, std::move(round));
  keep(ids.transaction, std::move(login));
}

void Pairing::on_response(const detail::Message& response, const Ids& ids,
                          const trace::Place& place) {
  const bool challenges = detail::is_challenge_status(response.status);
  const Key* known = seen_.find(ids.transaction);
  if (known == nullptr) known = seen_.find(ids.numbered);
  const Key key = known != nullptr ? *known : ids.transaction;
  auto login = open_.take(key);
  if (known == nullptr) {
    // The trace lacks the request.
    login = take_challenged(ids, {});
    if (!login && challenges) login = ids.new_login();
    if (login) add_round(*login, {place, clipped(ids.cseq), false});
    seen_.put(key, key);
  }
  if (!login) {
    Findings ignored;
    if (challenges) inspector_.offers_in(response, ignored);
    return;
  }

  if (challenges) on_challenge(response, ids, key, *login);
  Round& round = login->rounds.back();
  if (response.status > 100 && round.status < 200) round.status = response.status;
  round.progressed = round.progressed || (response.status > 100 && response.status < 200);
  if (round.status < 200 || detail::is_challenge_status(round.status))
    return keep(key, std::move(*login));
  if (round.status < 300) failures_.take(ids.sender);
  end(*login);
}

void Pairing::on_challenge(const detail::Message& response, const Ids& ids, Key key, Login& login) {
  const auto note = [&](Key list) {
    constexpr std::size_t most_waiting = 16;
    auto keys = challenged_.take(list).value_or(std::vector<Key>());
    std::erase_if(keys, [&](Key other) { return other == key || open_.find(other) == nullptr; });
    if (keys.size() == most_waiting) keys.erase(keys.begin());
    keys.push_back(key);
    const std::size_t bytes = keys.capacity() * sizeof key;
    challenged_.put(list, std::move(keys), bytes);
  };
  auto offers = inspector_.offers_in(response, login.findings);
  note(ids.thread);
  for (const Offer& offer : offers) {
    note(ids.thread + offer.nonce);
    note(ids.sender + offer.nonce);
  }
  Round& round = login.rounds.back();
  // A stateless server answers each retransmission anew, and the client may have got any copy.
  if (round.status >= 200) {
    offers.resize(std::min(offers.size(), most_offers - round.later_offers.size()));
    round.later_offers.insert(round.later_offers.end(), offers.begin(), offers.end());
    return;
  }
  round.offers = std::move(offers);
  round.status = response.status;
  if (!rejects_fresh_credentials(login)) return;
  const std::size_t count = failures_.take(ids.sender).value_or(0) + 1;
  failures_.put(ids.sender, count);
  login.failures_in_a_row = count;
}

void Pairing::keep(Key key, Login login) {
  latest_ = key;
  const std::size_t bytes = login.heap_bytes();
  open_.put(key, std::move(login), bytes);
}

// For want of room, it may be dropped while its client still has time to answer.
void Pairing::drop(Login& login) {
  const std::optional<Time> last = login.rounds.back().place.time;
  end(login, now_ && last && *now_ - *last < retransmission_window);
}

void Pairing::end(Login& login, bool may_go_on) {
  const bool uses_digest = std::ranges::any_of(login.rounds, [](const Round& round) {
    return !round.choices.empty() || detail::is_challenge_status(round.status);
  });
  if (!uses_digest) return;
  conclude(login, may_go_on);
  const bool is_doubtful = password_is_anyones_ && login.ending == Ending::wrong_digest &&
                           login.rounds.back().status != 0 &&
                           login.findings.has(Problem::wrong_password);
  if (!is_doubtful) return on_login_(login);
  const std::size_t bytes = login.heap_bytes();
  doubtful_.put(Key{++doubts_}, std::move(login), bytes);
}

void Pairing::settle(Login& doubtful) {
  if (inspector_.saw_several_users()) withdraw_wrong_password(doubtful);
  on_login_(doubtful);
}

void Pairing::finish(trace::Reading& reading) {
  now_.reset();
  auto interrupted = reading.cut_off ? open_.take(latest_) : std::nullopt;
  open_.drop_all();
  if (interrupted) end(*interrupted, true);
  doubtful_.drop_all();
  reading.warn_of(unreadable_, "SIP messages that cannot be read");
}

}  // namespace sipauth::explain
