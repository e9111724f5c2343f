#include "explain/pairing.hpp"

#include <algorithm>
#include <utility>

#include "base/uri.hpp"
#include "digest/grammar/header_kind.hpp"
#include "explain/aka_check.hpp"
#include "explain/conclusion.hpp"
#include "explain/refusal.hpp"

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

// For the request that opens a round, or for its response if the trace lacks the request.
void begin_round(Login& login, const Seen& seen, const Moment& now) {
  const bool is_request = seen.message.status == 0;
  const bool is_answer = is_request && !login.rounds.empty() && login.rounds.back().request_seen &&
                         detail::is_challenge_status(login.rounds.back().status);
  login.challenged = is_answer ? std::optional(std::move(login.sent)) : std::nullopt;
  login.sent = is_request ? Envelope::of(seen) : Envelope();
  login.expires = is_request ? expires_in(seen.message) : "";
  if (login.rounds.empty()) {
    login.began = now;
  } else if (seen.sighting.is_pasted() && seen.ids.from != login.from) {
    login.from_varies = true;
  }
  login.moved = now;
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

// One who gives nothing but a request and its password asks about the digest.
bool is_lone_request_with_right_digest(const Login& login, const Coverage& coverage) {
  const Choice* choice = login.last_choice();
  const trace::Place& place = login.rounds.front().place;
  return coverage.messages == 1 && place.unit == trace::Place::Unit::line && place.number == 1 &&
         choice != nullptr && choice->digest == Check::right;
}

// The lists in which a retry looks for the login that it goes on with, the surest first: the one
// that was given its nonce, even under another Call-ID, or else the oldest of its thread.
std::vector<Key> lists_for(const Seen& seen, const std::vector<Key>& nonces) {
  const Ids& ids = seen.ids;
  std::vector<Key> lists;
  for (const Key nonce : nonces)
    lists.insert(lists.end(), {ids.thread + nonce, ids.sender + nonce});
  lists.push_back(ids.thread);
  if (seen.sighting.is_pasted() && !nonces.empty()) {
    for (const Key nonce : nonces) lists.push_back(ids.call + nonce);
    lists.push_back(ids.call + trace::key_of({ids.from_tag}));
  }
  return lists;
}

}  // namespace

trace::Sink Pairing::sink() {
  return {[this](const trace::Sighting& sighting) { add(sighting); },
          [this](const trace::Loss& loss) { gaps_.add(loss, coverage_); },
          [this](std::string_view quote) { note_bounce(quote); },
          [this](Time time) { progress_.tick(time); },
          [this](trace::Handshake step, const trace::Ends& ends) {
            handshakes_.add(step, ends, progress_.now());
          }};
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
  progress_.add_message(trace::key_of({ids.from}));
  message->status == 0 ? on_request({*message, ids, sighting})
                       : on_response({*message, ids, sighting});
}

std::optional<Login> Pairing::take_challenged(const Seen& seen, const std::vector<Key>& nonces) {
  std::vector<Key> lists = lists_for(seen, nonces);
  if (seen.message.status == 0) lists.push_back(seen.ids.sender);
  for (const Key list : lists) {
    const auto* keys = challenged_.find(list);
    for (const Key key : keys != nullptr ? std::span(*keys) : std::span<const Key>()) {
      const Login* waiting = open_.find(key);
      if (waiting == nullptr || !waiting->awaits_retry()) continue;
      if (!nonces.empty()) progress_.note_answer(waiting->moved);
      if (key != seen.ids.transaction && Envelope::of(seen).reuses_branch_of(waiting->sent))
        branch_reusers_.put(key, seen.ids.transaction);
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
  login->delivery.last_sent = progress_.now().time;
  keep(request.ids.transaction, std::move(*login));
}

// Over TCP a client sends no copies, but waits and starts anew. So does one that cannot answer.
void Pairing::follow_last_try(const Ids& ids, Login& login) {
  login.client = ids.sender + trace::key_of({host_of(ids.sent_by), host_of(login.source),
                                             login.server, login.device});
  const auto previous = clients_.add(login, ids.transaction);
  const Login* waiting = previous ? open_.find(*previous) : nullptr;
  if (!previous || waiting == nullptr) return;
  const int status = waiting->rounds.back().status;
  if (detail::is_challenge_status(status)) clients_.note_restart(*waiting, progress_);
  if (status != 0 || waiting->delivery.unheard > 2) return;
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
  auto challenged = take_challenged(request, nonces);
  if (!challenged) {
    for (const Key nonce : nonces) early_answers_.put(ids.thread + nonce, ids.cseq_number());
  }
  Login login = challenged ? std::move(*challenged) : ids.new_login();
  begin_round(login, request, progress_.now());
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
                    .first_sent = progress_.now().time,
                    .last_sent = progress_.now().time};
  if (!sighting.edit.empty()) login.findings.add(Problem::edited_paste, sighting.edit);

  Round round{.place = sighting.place, .cseq = clipped(ids.cseq), .hops = ids.hops};
  round.choices = inspector_.choices_in(request, login);
  if (const auto schemes = other_schemes_in(message); !schemes.empty())
    round.other_scheme_sent = schemes.front();
  add_round(login, std::move(round));
  if (ids.method == "REGISTER") follow_last_try(ids, login);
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
    login = take_challenged(response, {});
    if (!login && (challenges || ids.method == "REGISTER")) login = ids.new_login();
    if (login) {
      begin_round(*login, response, progress_.now());
      login->delivery = {};
      add_round(*login, {sighting.place, clipped(ids.cseq), false, ids.hops});
    }
  }
  if (!login) {
    Findings ignored;
    if (!challenges) return;
    inspector_.offers_in(response, ignored);
    return note_old_challenge(key);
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
  if (!challenges && login->awaits_retry()) await_retry(response, key, *login, {});
  if (round.status < 200 || round.is_relayed || login->awaits_retry())
    return keep(key, std::move(*login));
  if (round.status < 300) failures_.take(ids.sender);
  end(*login);
}

void Pairing::note_old_challenge(Key transaction) {
  const auto retry = branch_reusers_.take(transaction);
  auto login = retry ? open_.take(*retry) : std::nullopt;
  if (!retry || !login) return;
  login->delivery.got_old_challenge = true;
  keep(*retry, std::move(*login));
}

// Where one direction is appended to the other, the answer comes before its challenge, and has
// begun a login of its own.
bool Pairing::was_answered_early(const Ids& ids, const Round& round) const {
  return round.choices.empty() && std::ranges::any_of(round.offers, [&](const Offer& offer) {
           const std::size_t* cseq = early_answers_.find(ids.thread + offer.nonce);
           return cseq != nullptr && *cseq == ids.cseq_number() + 1;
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
  round.error_headers = error_headers_in(message);
  login.moved = progress_.now();
  round.answered_at = sighting.place.number;
  round.is_relayed = !on_own_hop && message.status >= 300;
  round.asks_for_security = message.status >= 400 && message.find("Security-Server");
  round.requires_sec_agree = requires_sec_agree(message);
  round.other_schemes_offered = other_schemes_in(message);
  if (!detail::is_challenge_status(round.status) || !rejects_answer(login, round)) return;
  if (!login.rejected_after) login.rejected_after = waited_;
  login.failures_in_a_row = failures_.take(ids.sender).value_or(0) + 1;
  failures_.put(ids.sender, login.failures_in_a_row);
}

void Pairing::await_retry(const Seen& response, Key key, const Login& login,
                          std::span<const Offer> offers) {
  const auto note = [&](Key list) {
    constexpr std::size_t most_waiting = 16;
    auto keys = challenged_.take(list).value_or(std::vector<Key>());
    std::erase_if(keys, [&](Key other) { return other == key || open_.find(other) == nullptr; });
    if (keys.size() == most_waiting) keys.erase(keys.begin());
    keys.push_back(key);
    const std::size_t bytes = keys.capacity() * sizeof key;
    challenged_.put(list, std::move(keys), bytes);
  };
  std::vector<Key> nonces;
  for (const Offer& offer : offers) nonces.push_back(offer.nonce);
  for (const Key list : lists_for(response, nonces)) note(list);
  // No nonce links a retry under a new Call-ID to a response such as 423.
  if (login.awaits_retry() && !detail::is_challenge_status(login.rounds.back().status))
    note(response.ids.sender);
}

void Pairing::on_challenge(const Seen& response, Key key, Login& login) {
  auto offers = inspector_.offers_in(response, login.findings);
  await_retry(response, key, login, offers);
  Round& round = login.rounds.back();
  // A stateless server answers each retransmission anew, and the client may have got any copy.
  if (round.status >= 200) {
    offers.resize(std::min(offers.size(), most_offers - round.later_offers.size()));
    round.later_offers.insert(round.later_offers.end(), offers.begin(), offers.end());
    return;
  }
  round.offers = std::move(offers);
}

void Pairing::keep(Key key, Login&& login) {
  latest_ = key;
  const std::size_t bytes = login.heap_bytes();
  open_.put(key, std::move(login), bytes);
}

// A rejected login gets a moment for a retry that works. Silence counts by the trace's own clock,
// since a sniffer may hold its output back.
bool Pairing::is_overdue(const Login& login) const {
  constexpr std::chrono::seconds patience(2);
  if (login.rounds.back().status != 0 && !login.awaits_retry()) return false;
  return (login.rejected_after && waited_ - *login.rejected_after >= patience) ||
         progress_.since(login.moved).wait == Wait::timed_out;
}

void Pairing::pass_time(std::chrono::milliseconds waited) {
  waited_ += waited;
  open_.drop_if([&](const Login& login) { return is_overdue(login); });
}

// A filter or a tap may keep one direction only. A single message is just being looked at.
void Pairing::note_missing_half(Login& login) const {
  if (coverage_.messages == 1) return;
  const Choice* choice = login.last_choice();
  if (!login.rounds.back().request_seen) {
    login.unread = "the request that was challenged, which the trace lacks";
  } else if (!saw_response_ && choice != nullptr && choice->digest != Check::wrong &&
             !login.delivery.meets_silence()) {
    login.unread = "the responses, of which the trace has none";
  }
}

void Pairing::end(Login& login, Aftermath after) {
  if (!match_.empty() && !login.matches(match_)) return;
  const Round& last = login.rounds.back();
  if (!is_login(login, after)) {
    if (login.method == "REGISTER" && last.status < 200) ++coverage_.unanswered;
    return;
  }
  note_missing_half(login);
  if (const auto cause = gaps_.after(login)) login.unread = describe(*cause).text;
  if (login.awaits_retry()) {
    login.delivery.connecting = handshakes_.after(login);
    login.delivery.starts_anew = clients_.starts_anew(login, progress_);
    login.delivery.incomplete_retries = gaps_.incomplete_requests_after(login);
  }
  // No server has yet said what it thinks of the password.
  const bool is_untested =
      (last.status == 0 || login.awaits_retry()) && !login.rejected_after && !after.had_time();
  if (is_untested && password_is_anyones_ && inspector_.saw_several_users() &&
      login.findings.has(Problem::wrong_password))
    forget_wrong_password(login);
  inspector_.check_unanswered(login);
  conclude(login, after);
  inspector_.detail_silence(login);
  if (login.ending == Ending::authenticated) progress_.note_success(login.began);
  if (is_lone_request_with_right_digest(login, coverage_)) login.outcome = Outcome::known;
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
  auto interrupted = reading.cut_off ? open_.take(latest_) : std::nullopt;
  open_.drop_all();
  if (interrupted) {
    if (coverage_.skipped.contains(trace::Skip::cut_off) && !interrupted->delivery.meets_silence())
      interrupted->unread = describe(trace::Skip::cut_off).text;
    end(*interrupted, {});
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
