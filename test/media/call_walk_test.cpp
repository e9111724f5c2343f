// Visits every state that any sequence of events can reach, and holds each move against the RFCs.
// `History` knows only what went over the wire, and nothing of the call's phases.
#include <gtest/gtest.h>

#include <algorithm>
#include <array>
#include <compare>
#include <cstdint>
#include <deque>
#include <map>
#include <set>
#include <string>
#include <vector>

#include "media/call/machine.hpp"
#include "signing.hpp"

namespace sipauth::media {
namespace {

using Act = CallStep::Action;

enum class Kind : std::uint8_t {
  send,
  response,
  request,
  dialog_open,
  media,
  consent_lost,
  timeout
};
enum class Signature : std::uint8_t { first_keys, second_keys, none, forged, for_another };

struct Happening {
  std::string name;
  Kind kind;
  SignedMethod method = SignedMethod::invite;
  PassportForm form = PassportForm::full;
  int status = 0;
  Signature signature = Signature::none;
  BindingState media = BindingState::pending;
};

std::vector<Happening> all_happenings() {
  using enum Signature;
  std::vector<Happening> all = {
      {"dialog-open", Kind::dialog_open},
      {"consent-lost", Kind::consent_lost},
      {"timeout", Kind::timeout},
      {.name = "media-pending", .kind = Kind::media, .media = BindingState::pending},
      {.name = "media-verified", .kind = Kind::media, .media = BindingState::verified},
      {.name = "media-failed", .kind = Kind::media, .media = BindingState::failed},
      {.name = "signed", .kind = Kind::request, .signature = first_keys},
      {.name = "rekeyed", .kind = Kind::request, .signature = second_keys},
      {.name = "unsigned", .kind = Kind::request, .signature = none},
      {.name = "forged", .kind = Kind::request, .signature = forged},
      {.name = "for-another", .kind = Kind::request, .signature = for_another}};
  for (const SignedMethod method : {SignedMethod::invite, SignedMethod::update}) {
    const std::string name = method == SignedMethod::invite ? "INVITE" : "UPDATE";
    all.push_back({name, Kind::send, method, PassportForm::full});
    all.push_back({name + "-compact", Kind::send, method, PassportForm::compact});
    for (const int status :
         {183, 199, 200, 302, 401, 403, 407, 408, 422, 428, 436, 437, 438, 481, 488, 491, 500})
      all.push_back({name + "-" + std::to_string(status), Kind::response, method, {}, status});
  }
  return all;
}

bool is_among(int status, std::initializer_list<int> list) {
  return std::ranges::count(list, status) != 0;
}

struct History {
  enum class Dialog : std::uint8_t { unknown, early, ended, exists };
  struct Sent {
    bool is_open = false;
    bool is_compact = false;
    bool was_retried = false;
    auto operator<=>(const Sent&) const = default;
  };

  Dialog dialog = Dialog::unknown;
  Sent invite{};
  Sent update{};
  /// Of the last signed request that was accepted in this dialog.
  Signature peers_keys = Signature::none;
  bool ours_taken = false;
  bool media_matches = false;
  bool refusal_stands = false;
  /// No INVITE was signed or accepted, so a response can only be to a caller's first, without SDP.
  bool first_invite_is_bare = false;

  auto operator<=>(const History&) const = default;

  [[nodiscard]] bool peer_has_signed() const { return peers_keys != Signature::none; }
  [[nodiscard]] const Sent& sent(SignedMethod method) const {
    return method == SignedMethod::invite ? invite : update;
  }
  Sent& sent(SignedMethod method) { return method == SignedMethod::invite ? invite : update; }

  [[nodiscard]] bool answers_first_invite(const Happening& what) const {
    return what.kind == Kind::response && what.method == SignedMethod::invite &&
           dialog == Dialog::early && what.status >= 200;
  }

  // RFC 3261 §12.3, RFC 6228 §4.
  [[nodiscard]] bool ends_early_dialog(const Happening& what) const {
    return what.kind == Kind::response && what.method == SignedMethod::invite &&
           (dialog == Dialog::early || first_invite_is_bare) &&
           (what.status == 199 || what.status >= 300);
  }

  void see_dialog() {
    if (dialog == Dialog::unknown) dialog = Dialog::exists;
  }

  void note(const Happening& what, const CallStep& step, Side side) {
    if (ends_early_dialog(what) && (first_invite_is_bare || what.status == 199)) {
      *this = {.dialog = first_invite_is_bare ? Dialog::unknown : Dialog::early,
               .invite = invite,
               .first_invite_is_bare = first_invite_is_bare};
      return;
    }
    if (what.method == SignedMethod::invite && (what.kind == Kind::send || what.status == 200))
      first_invite_is_bare = false;
    if (what.kind == Kind::send) note_sent(what, side);
    if (what.kind == Kind::response && what.status >= 200) note_response(what, step);
    if (what.kind == Kind::request && dialog != Dialog::ended) note_request(what, step);
    // A callee has a timer only once an INVITE has come.
    if (what.kind == Kind::dialog_open || (what.kind == Kind::timeout && side == Side::callee))
      see_dialog();
    if (what.kind == Kind::media)
      media_matches = what.media == BindingState::verified && peer_has_signed();
  }

  void note_sent(const Happening& what, Side side) {
    if (dialog == Dialog::ended && what.method == SignedMethod::update) return;
    sent(what.method).is_open = true;
    sent(what.method).is_compact = what.form == PassportForm::compact;
    if (side == Side::caller && what.method == SignedMethod::invite &&
        (dialog == Dialog::unknown || dialog == Dialog::ended))
      dialog = Dialog::early;
    see_dialog();
  }

  void note_response(const Happening& what, const CallStep& step) {
    Sent& request = sent(what.method);
    const bool is_first = answers_first_invite(what);
    if (request.is_open) {
      ours_taken = ours_taken || what.status == 200;
      const bool is_repeated = is_among(what.status, {401, 407, 422, 491}) ||
                               (what.status == 500 && what.method == SignedMethod::update);
      request = {.was_retried =
                     step.action == Act::retry_full || (is_repeated && request.was_retried)};
    }
    // RFC 3261 §12.3.
    if (is_first && what.status >= 300) *this = {.dialog = Dialog::ended, .invite = invite};
    if (what.method == SignedMethod::invite && what.status == 200) dialog = Dialog::exists;
  }

  void note_request(const Happening& what, const CallStep& step) {
    see_dialog();
    refusal_stands = step.action == Act::reject;
    if (refusal_stands || what.signature == Signature::none) return;
    media_matches = media_matches && peers_keys == what.signature;
    peers_keys = what.signature;
    // RFC 8862 §4.4: a signed request in the backwards direction shows that ours was understood.
    ours_taken = ours_taken || dialog == Dialog::early;
  }
};

struct Visit {
  detail::CallMachine call;
  History history{};
  std::string path{};
};

// One event, with what stood before and after it.
struct Move {
  const CallOptions& options;
  const Visit& before;
  const Happening& what;
  const CallStep& step;
  const Visit& after;
  CallState was = before.call.state();
  CallState is = after.call.state();

  // The first rule that it breaks.
  [[nodiscard]] const char* fault() const {
    if (was == CallState::failed)
      return is == was && (what.kind == Kind::send || step.action == Act::hang_up ||
                           step.action == Act::reject)
                 ? nullptr
                 : "failed is final";
    if (const char* rule = fault_of_state()) return rule;
    if (what.kind == Kind::request) return fault_of_request();
    if ((step.action == Act::hang_up) != (is == CallState::failed))
      return "a call fails exactly when it says to hang up";
    return what.kind == Kind::response ? fault_of_response() : fault_of_other();
  }

  [[nodiscard]] const char* fault_of_state() const {
    if (is == CallState::failed) return nullptr;
    const History& known = after.history;
    const bool both_ways = known.peer_has_signed() && known.ours_taken;
    if ((is == CallState::confidential) != (both_ways && known.media_matches))
      return "§7: confidential exactly when this dialog is signed both ways and its media verified";
    if ((is == CallState::signed_both_ways) != (both_ways && !known.media_matches))
      return "§7: keys count as exchanged exactly when this dialog is signed both ways";
    if (after.call.peer().has_value() != known.peer_has_signed())
      return "the peer is the one that signed in this dialog";
    if (is == CallState::unprotected && options.policy == CallPolicy::mandatory)
      return "§4.4: the mandatory policy never goes without";
    if (is == CallState::unprotected && was != is && before.history.refusal_stands)
      return "§4.4: a bad signature is not taken for none";
    if (known.dialog == History::Dialog::ended && is != CallState::pending && is != was &&
        what.kind != Kind::timeout)
      return "without a dialog, only the timer ends the wait";
    if (was == CallState::unprotected && is == CallState::pending &&
        !before.history.ends_early_dialog(what))
      return "an unprotected call does not start to wait again";
    return nullptr;
  }

  [[nodiscard]] const char* fault_of_request() const {
    const bool is_refused = step.action == Act::reject;
    const History& known = before.history;
    if (known.dialog == History::Dialog::ended)
      return step.status == 481 && is == was ? nullptr : "RFC 3261 §12.2.2: no dialog, 481";
    if (what.signature == Signature::forged && step.status != 438)
      return "§4.4: a failed msec request is rejected with its status";
    if (what.signature == Signature::for_another && !is_refused)
      return "a request that was signed for another is refused";
    if (what.signature <= Signature::second_keys && step.action != Act::proceed)
      return "a good request is accepted";
    if (what.signature == Signature::none) {
      const bool must_sign = known.peer_has_signed() || options.policy == CallPolicy::mandatory;
      if (must_sign ? step.status != 428 : is_refused && !known.refusal_stands)
        return "§4.4: the policy decides about an unsigned request";
    }
    if (!is_refused) return is == CallState::failed ? "an accepted request ends no call" : nullptr;
    if (was == CallState::signed_both_ways || was == CallState::confidential)
      return is == was ? nullptr : "a refused request changes nothing in a signed call";
    const bool forms_dialog =
        options.side == Side::callee && known.dialog == History::Dialog::unknown;
    return (is == CallState::failed) == (forms_dialog || known.refusal_stands)
               ? nullptr
               : "§4.3: in a dialog, the peer has one retry";
  }

  [[nodiscard]] const char* fault_of_response() const {
    const History::Sent& request = before.history.sent(what.method);
    const bool is_unchanged = is == was && step.action == Act::proceed;
    if (what.status == 200 && what.method == SignedMethod::invite &&
        (before.history.dialog == History::Dialog::early ||
         before.history.dialog == History::Dialog::ended))
      return was == CallState::pending ? fault_of_policy()
             : is_unchanged            ? nullptr
                                       : "a 2xx ends nothing";
    if (before.history.ends_early_dialog(what) && (!request.is_open || what.status == 199))
      return is == CallState::pending ? nullptr : "the call waits for another dialog";
    const History& known = after.history;
    if (what.status == 200 && was == CallState::pending && known.ours_taken &&
        known.dialog != History::Dialog::early && !known.peer_has_signed() &&
        !known.first_invite_is_bare && !known.refusal_stands &&
        options.policy == CallPolicy::opportunistic &&
        (request.is_open || before.history.first_invite_is_bare))
      return is == CallState::unprotected ? nullptr
                                          : "§4.4: a peer that has answered is not waited for";
    if (!request.is_open || what.status < 200)
      return is_unchanged ? nullptr : "only a final response to an open request counts";
    const bool may_retry = what.status == 438 && request.is_compact && !request.was_retried;
    if ((step.action == Act::retry_full) != may_retry) return "§4.3: one retry, in the full form";
    if (!may_retry && is_among(what.status, {428, 436, 437, 438, 408, 481}))
      return is == CallState::failed ? nullptr : "§4.3, RFC 3261 §12.2.1.2: the dialog ends";
    if (what.status == 200) return is == CallState::failed ? "a 2xx ends nothing" : nullptr;
    const bool is_repeated = may_retry || is_among(what.status, {401, 407, 422, 491});
    if (before.history.answers_first_invite(what))
      return is == (is_repeated ? CallState::pending : CallState::failed)
                 ? nullptr
                 : "a failed first INVITE is sent again, or is the end";
    // A call that is waiting for its UPDATE to be taken may give up when that is refused.
    const bool is_awaited = what.method == SignedMethod::update && was == CallState::pending &&
                            !before.history.ours_taken && !is_repeated && what.status != 500;
    return is == was || is_awaited ? nullptr
                                   : "RFC 3261 §14.1, RFC 3311 §5: the session stays as it was";
  }

  [[nodiscard]] const char* fault_of_policy() const {
    const bool goes_on =
        options.policy == CallPolicy::opportunistic && !before.history.refusal_stands;
    return is == (goes_on ? CallState::unprotected : CallState::failed)
               ? nullptr
               : "§4.4: when no signature has come, the policy decides";
  }

  [[nodiscard]] const char* fault_of_other() const {
    const History& known = before.history;
    if (what.kind == Kind::consent_lost || what.media == BindingState::failed)
      return is == CallState::failed ? nullptr : "§7, RFC 5763 §5: the media must stop";
    if (what.kind == Kind::timeout && was == CallState::pending) return fault_of_policy();
    if (what.kind != Kind::media && is != was) return "this event changes no state";
    const bool owes_update = what.kind == Kind::dialog_open && options.side == Side::callee &&
                             known.peer_has_signed() && !known.ours_taken && !known.update.is_open;
    if (step.action == Act::send_update ? !owes_update : owes_update && was == CallState::pending)
      return "§4.3: the callee of a signed request signs an UPDATE";
    return is == CallState::failed ? "this event ends no call" : nullptr;
  }
};

class CallWalk : public testing::TestWithParam<std::tuple<Side, CallPolicy>> {
 protected:
  [[nodiscard]] IdentityVerdict verdict_on(const char* to, const char* digit) const {
    return Offer("sip:peer@x", to, digit)
        .signed_by(credential)
        .judged({.pinned = {{"*", credential.certificate()}}});
  }

  CallStep tell(detail::CallMachine& call, const Happening& what) const {
    switch (what.kind) {
      case Kind::send: call.on_signed_request_sent(what.method, what.form); return {};
      case Kind::response: return call.on_response(what.method, what.status);
      case Kind::request:
        return call.on_request(verdicts.at(static_cast<std::size_t>(what.signature)));
      case Kind::dialog_open: return call.on_dialog_open();
      case Kind::media: return call.on_media(what.media);
      case Kind::consent_lost: return call.on(detail::CallEvent::broken);
      case Kind::timeout: return call.on(detail::CallEvent::timed_out);
    }
    return {};
  }

  Credential credential = *Credential::generate({.address = "x"});
  // In the order of Signature.
  std::array<IdentityVerdict, 5> verdicts = {
      verdict_on("sip:us@x", "0"), verdict_on("sip:us@x", "1"),
      IdentityVerdict{IdentityReason::no_identity, 0},
      IdentityVerdict{IdentityReason::bad_signature, 438}, verdict_on("sip:eve@x", "0")};
};

INSTANTIATE_TEST_SUITE_P(Each, CallWalk,
                         testing::Combine(testing::Values(Side::caller, Side::callee),
                                          testing::Values(CallPolicy::mandatory,
                                                          CallPolicy::opportunistic)));

TEST_P(CallWalk, NoSequenceOfEventsBreaksARule) {
  const CallOptions options{std::get<0>(GetParam()), std::get<1>(GetParam()), {"sip:us@x"}};
  const std::vector<Happening> happenings = all_happenings();
  std::deque<Visit> queue = {{*detail::CallMachine::create(options),
                              {.first_invite_is_bare = options.side == Side::caller}}};
  std::map<History, std::vector<detail::CallMachine::Progress>> seen;
  std::set<CallState> states;
  for (; !queue.empty(); queue.pop_front()) {
    const Visit& before = queue.front();
    states.insert(before.call.state());
    for (const Happening& what : happenings) {
      Visit after{before.call, before.history};
      const CallStep step = tell(after.call, what);
      after.history.note(what, step, options.side);
      const char* fault = Move{options, before, what, step, after}.fault();
      ASSERT_STREQ(fault, nullptr)
          << before.path << what.name << " gives " << name(after.call.state());
      // What has led to a failure no longer matters.
      if (after.call.state() == CallState::failed) after.history = {};
      auto& known = seen[after.history];
      if (std::ranges::count(known, after.call.progress()) != 0) continue;
      known.push_back(after.call.progress());
      after.path = before.path + what.name + ", ";
      queue.push_back(std::move(after));
    }
  }
  EXPECT_EQ(states.size(), options.policy == CallPolicy::mandatory ? 4U : 5U);
}

}  // namespace
}  // namespace sipauth::media
