#include "explain/pairing.hpp"

#include <algorithm>
#include <charconv>
#include <utility>

#include "base/uri.hpp"
#include "digest/grammar/header_kind.hpp"
#include "explain/conclusion.hpp"
#include "sipauth/replay.hpp"

namespace sipauth::explain {

using trace::Key;

namespace {

void add_round(Login& login, Round round) {
  if (login.rounds.size() == most_rounds) {
    login.rounds.erase(login.rounds.begin() + most_rounds / 2);
    ++login.rounds_left_out;
  }
  login.rounds.push_back(std::move(round));
}

std::string host_in(std::string_view request_uri) {
  const auto uri = detail::parse_sip_uri(request_uri);
  if (!uri) return "";
  return clipped(uri->host).append(uri->port ? ':' + std::to_string(*uri->port) : "");
}

std::string warnings_in(const detail::Message& response) {
  std::string all;
  for (const HeaderView& header : response.headers) {
    if (detail::is_header(header.name, "Warning"))
      all = clipped(all.append(all.empty() ? "" : ", ").append(detail::unfold(header.value)));
  }
  return all;
}

// Where the server saw the request come from (RFC 3581 §4).
std::string received_from(const Ids& response) {
  const std::string_view host = response.via_parameter("received").value_or("");
  const std::string_view port = response.via_parameter("rport").value_or("");
  return clipped(std::string(host)
                     .append(host.empty() || port.empty() ? "" : ":")
                     .append(host.empty() ? "" : port));
}

std::size_t number_in(std::string_view cseq) {
  std::size_t number = 0;
  std::from_chars(cseq.data(), cseq.data() + cseq.size(), number);
  return number;
}

}  // namespace

trace::Sink Pairing::sink() {
  return {[this](const trace::Sighting& sighting) { add(sighting); },
          [this](const trace::Loss& loss) { gaps_.add(loss, coverage_); },
          [this](std::string_view quote) { note_bounce(quote); }};
}

void Pairing::note_bounce(std::string_view quote) {
  const auto message = detail::parse_message(quote, detail::Origin::saved);
  if (!message || message->status != 0) return;
  const Key key = Ids(*message).transaction;
  auto login = open_.take(key);
  if (!login) return;
  login->delivery.bounced = true;
  keep(key, std::move(*login));
}

void Pairing::add(const trace::Sighting& sighting) {
  auto message = detail::parse_message(sighting.text, detail::Origin::saved);
  if (!message || (message->method.empty() && message->status == 0)) {
    return gaps_.add({trace::Skip::malformed_message, sighting.text, sighting.ends, sighting.place},
                     coverage_);
  }
  // A start line alone is a log's remark, or a sipfrag.
  if (message->headers.empty()) return;
  ++coverage_.messages;
  // Like one that is cut off, such a body can show a digest to be right, but not to be wrong.
  if (sighting.body_is_guessed && !message->body.empty()) message->content_length = detail::npos;
  const Ids ids(*message);
  // An ACK repeats its INVITE's credentials, and neither can be challenged (RFC 3261 §22.1).
  if (ids.method == "ACK" || ids.method == "CANCEL") return;
  now_ = sighting.place.time;
  message->status == 0 ? on_request({*message, ids, sighting})
                       : on_response({*message, ids, sighting});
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

void Pairing::count_copy(const Seen& request) {
  auto login = open_.take(request.ids.transaction);
  if (!login) return;
  ++(detail::is_challenge_status(login->rounds.back().status) ? login->delivery.after_challenge
                                                              : login->delivery.unheard);
  login->delivery.last_sent = request.sighting.place.time;
  keep(request.ids.transaction, std::move(*login));
}

// Over TCP a client sends no copies, but waits and starts anew.
void Pairing::follow_silence(const Ids& ids, Login& login) {
  const Key client =
      ids.sender + trace::key_of({ids.sent_by.substr(0, ids.sent_by.rfind(':')), login.server});
  const auto previous = last_tries_.take(client);
  if (!login.rounds.back().choices.empty()) return;
  last_tries_.put(client, ids.transaction);
  const Login* waiting = previous ? open_.find(*previous) : nullptr;
  if (waiting == nullptr || waiting->rounds.back().status != 0 || waiting->delivery.unheard > 2)
    return;
  auto earlier = open_.take(*previous);
  if (!earlier) return;
  login.delivery.earlier_unheard = std::exchange(earlier->delivery.earlier_unheard, 0) + 1;
  login.delivery.first_sent = earlier->delivery.first_sent;
  earlier->delivery.unheard = 1;
  keep(*previous, std::move(*earlier));
}

void Pairing::on_request(const Seen& request) {
  const auto& [message, ids, sighting] = request;
  using enum Transactions::Arrival;
  const auto arrival = transactions_.add_request(message, ids);
  if (arrival == sent_again) return count_copy(request);
  if (arrival == passed_on) return;

  const std::vector<Key> nonces = nonces_in(message);
  auto challenged = take_challenged(ids, nonces);
  if (!challenged) {
    for (const Key nonce : nonces) early_answers_.put(ids.thread + nonce, number_in(ids.cseq));
  }
  Login login = std::move(challenged).value_or(ids.new_login());
  login.unread.reset();
  if (arrival == after_its_response) login.unread = "messages that are out of order";
  if (auto displaced = open_.take(ids.transaction)) end(*displaced);
  if (!sighting.ends.source.empty()) login.source = sighting.ends.source;
  if (!sighting.ends.destination.empty()) login.server = sighting.ends.destination;
  if (login.server.empty()) login.server = host_in(message.uri);
  if (const auto device = message.find("User-Agent"))
    login.device = clipped(detail::unfold(*device));
  login.delivery = {.via = clipped(ids.sent_by),
                    .asks_rport = ids.via_parameter("rport").has_value(),
                    .came_from = sighting.ends.source,
                    .first_sent = sighting.place.time,
                    .last_sent = sighting.place.time};
  if (!sighting.edit.empty()) login.findings.add(Problem::edited_paste, sighting.edit);

  Round round{.place = sighting.place, .cseq = clipped(ids.cseq), .hops = ids.hops};
  round.choices = inspector_.choices_in(request, login);
  if (const auto schemes = other_schemes_in(message); !schemes.empty())
    round.other_scheme_sent = schemes.front();
  add_round(login, std::move(round));
  if (ids.method == "REGISTER") follow_silence(ids, login);
  keep(ids.transaction, std::move(login));
}

void Pairing::on_response(const Seen& response) {
  const auto& [message, ids, sighting] = response;
  const bool challenges = detail::is_challenge_status(message.status);
  saw_response_ = true;
  const std::optional<Key> known = transactions_.add_response(ids);
  const Key key = known.value_or(ids.transaction);
  auto login = open_.take(key);
  if (!known) {
    // The trace lacks the request.
    login = take_challenged(ids, {});
    if (!login && (challenges || ids.method == "REGISTER")) login = ids.new_login();
    if (login) {
      login->delivery = {};
      add_round(*login, {sighting.place, clipped(ids.cseq), false, ids.hops});
    }
  }
  if (!login) {
    Findings ignored;
    if (challenges) inspector_.offers_in(response, ignored);
    return;
  }

  if (!sighting.edit.empty()) login->findings.add(Problem::edited_paste, sighting.edit);
  Round& round = login->rounds.back();
  // What the proxy tells the client counts, and so does a branch that succeeds.
  if (round.is_relayed && message.status >= 200 && message.status != round.status &&
      (ids.hops == round.hops || message.status < 300)) {
    round.status = 0;
    round.offers.clear();
  }
  if (challenges) on_challenge(response, key, *login);
  note_status(response, *login);
  if (was_answered_early(ids, round)) return;
  if (round.status < 200 || round.is_relayed || detail::is_challenge_status(round.status))
    return keep(key, std::move(*login));
  if (round.status < 300) failures_.take(ids.sender);
  end(*login);
}

// Where one direction is appended to the other, the answer comes before its challenge, and has
// begun a login of its own.
bool Pairing::was_answered_early(const Ids& ids, const Round& round) const {
  return round.choices.empty() && std::ranges::any_of(round.offers, [&](const Offer& offer) {
           const std::size_t* cseq = early_answers_.find(ids.thread + offer.nonce);
           return cseq != nullptr && *cseq == number_in(ids.cseq) + 1;
         });
}

void Pairing::note_status(const Seen& response, Login& login) {
  const auto& [message, ids, sighting] = response;
  Round& round = login.rounds.back();
  const bool on_own_hop = ids.hops == round.hops;
  // A proxy says 100 before it knows whether the registrar is there.
  if (message.status != 100 || ids.method != "REGISTER")
    login.delivery.unheard = login.delivery.earlier_unheard = 0;
  if (on_own_hop) {
    if (!sighting.ends.source.empty()) login.server = sighting.ends.source;
    login.delivery.went_to = sighting.ends.destination;
    if (login.delivery.came_from.empty() && login.delivery.went_to.empty())
      login.delivery.came_from = received_from(ids);
    round.is_relayed = round.is_relayed && message.status < 200;
  }
  round.progressed = round.progressed || (message.status > 100 && message.status < 200);
  if (message.status == 100 || round.status >= 200) return;
  round.status = message.status;
  round.reason = clipped(message.reason);
  round.warning = warnings_in(message);
  round.answered_at = sighting.place.number;
  round.is_relayed = !on_own_hop && message.status >= 300;
  round.asks_for_security = message.status >= 400 && message.find("Security-Server");
  round.other_schemes_offered = other_schemes_in(message);
  if (!detail::is_challenge_status(round.status) || !rejects_fresh_credentials(login)) return;
  login.failures_in_a_row = failures_.take(ids.sender).value_or(0) + 1;
  failures_.put(ids.sender, login.failures_in_a_row);
}

void Pairing::on_challenge(const Seen& response, Key key, Login& login) {
  const Ids& ids = response.ids;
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

// A filter or a tap may keep one direction only. A single message is just being looked at.
void Pairing::note_missing_half(Login& login) const {
  if (coverage_.messages == 1) return;
  const Choice* choice = login.last_choice();
  if (!login.rounds.back().request_seen) {
    login.unread = "the request that was challenged, which the trace lacks";
  } else if (!saw_response_ && choice != nullptr && choice->digest == Check::unchecked &&
             !login.delivery.meets_silence()) {
    login.unread = "the responses, of which the trace has none";
  }
}

void Pairing::end(Login& login, bool may_go_on) {
  if (!is_login(login)) {
    if (login.method == "REGISTER" && login.rounds.back().status == 0) ++coverage_.unanswered;
    return;
  }
  note_missing_half(login);
  if (const auto cause = gaps_.after(login)) login.unread = describe(*cause).text;
  inspector_.check_unanswered(login);
  conclude(login, may_go_on);
  if (is_unasked_bye(login) && coverage_.messages > 1) return;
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
  if (interrupted) {
    if (coverage_.skipped.contains(trace::Skip::cut_off) && !interrupted->delivery.meets_silence())
      interrupted->unread = describe(trace::Skip::cut_off).text;
    end(*interrupted, true);
  }
  doubtful_.drop_all();
  if (coverage_.unanswered != 0)
    reading.warnings.push_back(std::string("REGISTERs that have no response in the trace: ")
                                   .append(std::to_string(coverage_.unanswered)));
  for (const auto& [cause, count] : coverage_.skipped) {
    // The reader has said more about these.
    if (cause == trace::Skip::cut_off || cause == trace::Skip::damaged) continue;
    reading.warnings.push_back(std::string(describe(cause).text) + ": " + std::to_string(count));
  }
}

}  // namespace sipauth::explain
