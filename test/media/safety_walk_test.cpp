// Visits every state that one phone can reach, whatever its peer and the path send. `Known` holds
// only what went over the wire and what the steps said, and nothing of the Call's own state.
#include <gtest/gtest.h>

#include <deque>
#include <functional>
#include <limits>
#include <set>

#include "walking.hpp"

namespace sipauth::media::walking {
namespace {

// The sanitizers make a state cost ten times as much, so there the walk ends early.
#ifdef SIPAUTH_SANITIZED
constexpr int most_states = 2000;
#else
constexpr int most_states = std::numeric_limits<int>::max();
#endif

struct Known {
  /// What the offer and answer under way wait for.
  enum class Due : std::uint8_t { nothing, our_answer, our_offer, our_ack, answer, offer, ack };
  enum class Invite : std::uint8_t { unsent, open, accepted };
  struct Connection {
    unsigned id = 0;
    std::size_t stream = 0;
    /// That it has shown, or -1.
    int certificate = -1;
    bool has_consent = true;
    auto operator<=>(const Connection&) const = default;
  };

  Invite first = Invite::unsent;
  Due due = Due::nothing;
  DialogMethod method = invite;
  /// The peer's open offer.
  SharedSdp offer{};
  bool offer_is_signed = false;
  /// The peer's part of the last exchange, and the last signed offer of its that we answered.
  SharedSdp in_force{};
  SharedSdp signed_last{};
  std::vector<Connection> connections{};

  auto operator<=>(const Known&) const = default;
};
using Due = Known::Due;

struct Scene {
  CallSession call;
  Known known{};
  std::string path{};
};

class SafetyWalk : public testing::TestWithParam<std::tuple<Side, CallPolicy>> {
 protected:
  struct Body {
    std::string name, text;
    bool may_be_signed;
  };

  void walk() {
    for (queue.push_back({Props::session(side, policy)});
         !queue.empty() && count < most_states && !HasFailure(); queue.pop_front()) {
      const Scene& from = queue.front();
      let_peer_ask(from);
      let_peer_reply(from);
      let_us_ask(from);
      let_us_reply(from);
      let_first_invite_end(from);
      for (const Known::Connection& connection : from.known.connections)
        let_connection_change(from, connection.id);
      follow(from, "timer", [](Scene& to) { return to.call.on_timer(); });
    }
  }

  void let_peer_ask(const Scene& from) {
    const bool is_first = from.known.first == Known::Invite::unsent;
    if (is_first && side == Side::caller) return;
    for (const DialogMethod method : {invite, update}) {
      if (is_first && method == update) continue;
      const auto ask = [&](const std::string& name, const SharedSdp& sdp, const auto& verdict) {
        follow(from, (method == invite ? "INVITE " : "UPDATE ") + name, [&](Scene& to) {
          auto made = to.call.on_message({Sender::peer, method, 0, sdp, false, {}, verdict});
          if (made.step.action == MediaStep::Action::reject) {
            see(to, made.step);
            return to.call.on_message({Sender::us, method, made.step.status});
          }
          if (is_first) to.known.first = Known::Invite::open;
          if (sdp || method == invite) {
            EXPECT_EQ(to.known.due, Due::nothing) << "a second offer is refused: " << to.path;
            expect(to.known, sdp ? Due::our_answer : Due::our_offer, method, sdp);
            to.known.offer_is_signed = sdp && verdict->verified;
          }
          return made;
        });
      };
      ask("without SDP", nullptr, no_signature);
      // A later offer is the same in either method, and any offer is refused while one is open.
      if (method == invite && !is_first) continue;
      if (from.known.due != Due::nothing) {
        const SharedSdp rekeyed = body(bodies[1], "actpass");
        ask("crossing", rekeyed, props.verdict(rekeyed));
        continue;
      }
      ask("signed without SDP", nullptr, props.verdict(nullptr));
      // CallWalk has the refusals in a call that is not yet signed.
      if (is_first || from.known.signed_last)
        ask("forged", body(bodies[1], "actpass"), bad_signature);
      for (const Body& one : bodies) {
        const SharedSdp sdp = body(one, "actpass");
        ask(one.name, sdp, no_signature);
        if (one.may_be_signed) ask("signed " + one.name, sdp, props.verdict(sdp));
      }
    }
  }

  void let_peer_reply(const Scene& from) {
    const Known& known = from.known;
    if (known.due < Due::answer) return;
    for (const Body& one : bodies) {
      const SharedSdp sdp = body(one, known.due == Due::offer ? "actpass" : "active");
      const int status = known.due == Due::ack ? 0 : is_first(known) ? 183 : 200;
      follow(from, "its SDP " + one.name, [&](Scene& to) {
        if (known.due != Due::offer) to.known.in_force = body(one, "actpass");
        expect(to.known, known.due == Due::offer ? Due::our_ack : Due::nothing, invite,
               known.due == Due::offer ? sdp : nullptr);
        return to.call.on_message({Sender::peer, status == 0 ? ack : known.method, status, sdp});
      });
    }
    if (known.due == Due::ack || is_first(known)) return;
    follow(from, "gets 488", [&](Scene& to) {
      expect(to.known, Due::nothing);
      return to.call.on_message({Sender::peer, known.method, 488});
    });
  }

  void let_us_ask(const Scene& from) {
    const Known& known = from.known;
    const bool is_unsent = known.first == Known::Invite::unsent;
    if (known.due != Due::nothing || (is_unsent && side == Side::callee)) return;
    const auto ask = [&](const char* name, DialogMethod method, const SharedSdp& sdp) {
      follow(from, name, [&](Scene& to) {
        if (is_unsent) to.known.first = Known::Invite::open;
        expect(to.known, sdp ? Due::answer : Due::offer, method);
        return to.call.on_message({Sender::us, method, 0, sdp, false, PassportForm::full});
      });
    };
    ask("our offer", is_unsent ? invite : update, our_offer(from));
    if (known.first != Known::Invite::open) ask("our INVITE without SDP", invite, nullptr);
  }

  // This application answers whatever it is offered, also in plain.
  void let_us_reply(const Scene& from) {
    const Known& known = from.known;
    if (known.due == Due::nothing || known.due >= Due::answer) return;
    const int status = known.due == Due::our_ack ? 0 : is_first(known) ? 183 : 200;
    follow(from, "our SDP", [&](Scene& to) {
      const SharedSdp sdp = known.offer ? our_answer(from) : our_offer(from);
      if (known.offer) to.known.in_force = known.offer;
      if (known.offer_is_signed) to.known.signed_last = known.offer;
      expect(to.known, known.offer ? Due::nothing : Due::ack);
      return to.call.on_message({Sender::us, status == 0 ? ack : known.method, status, sdp});
    });
    if (status == 0) return;
    follow(from, "we say 488", [&](Scene& to) {
      expect(to.known, Due::nothing);
      return to.call.on_message({Sender::us, known.method, 488});
    });
  }

  void let_first_invite_end(const Scene& from) {
    if (from.known.first != Known::Invite::open) return;
    const Sender callee = side == Side::caller ? Sender::peer : Sender::us;
    if (from.known.due == Due::nothing || from.known.method == update) {
      follow(from, "the 200", [&](Scene& to) {
        to.known.first = Known::Invite::accepted;
        return to.call.on_message({callee, invite, 200});
      });
    }
    if (side == Side::callee) return;
    follow(from, "407", [&](Scene& to) {
      to.known = {.connections = to.known.connections};
      return to.call.on_message({callee, invite, 407});
    });
  }

  void let_connection_change(const Scene& from, unsigned id) {
    const auto own = [id](Scene& to) -> Known::Connection& {
      return *std::ranges::find(to.known.connections, id, &Known::Connection::id);
    };
    // The application may have bound it to anything.
    for (const int certificate : {0, 1}) {
      follow(from, "connected " + std::to_string(certificate), [&](Scene& to) {
        own(to).certificate = certificate;
        return to.call.on_connected(id, props.certificate(certificate));
      });
    }
    // The video's, and those in an early dialog, would only multiply the states.
    const Known::Connection& first = from.known.connections.front();
    if (first.id != id || first.stream != 0 || from.known.first != Known::Invite::accepted) return;
    using enum ConnectionEvent;
    for (const ConnectionEvent event : {consent_lost, consent_regained, closed}) {
      // No SDP of ours restarts ICE here, so consent must never count as back.
      follow(from, "event " + std::to_string(static_cast<int>(event)), [&](Scene& to) {
        if (event != consent_regained) own(to).has_consent = false;
        return to.call.on_connection(id, event);
      });
    }
  }

  void follow(const Scene& from, const std::string& name,
              const std::function<detail::SessionStep(Scene&)>& event) {
    Scene to{from.call, from.known};
    const MediaStep step = event(to).step;
    see(to, step);
    ASSERT_STREQ(fault_of(to, step), nullptr) << from.path << name;
    states.insert(to.call.state());
    if (to.call.state() == CallState::failed) return;
    // These only say when the Call next asks for an offer or gives up, and here any offer is sent,
    // and the timer fires, at any time.
    Snapshot now(to.call);
    now.progress.times_asked = 0;
    now.progress.asking = {};
    now.progress.wait = {};
    now.progress.we_signed = nullptr;
    // Nor does it matter which numbers and which tls-id of ours the connections have.
    Known key = to.known;
    for (Known::Connection& one : key.connections) one.id = 0;
    for (detail::Link& link : now.links) {
      link.id = 0;
      link.terms.ours.tls_id.clear();
    }
    auto& others = seen[key];
    if (std::ranges::count(others, now) != 0) return;
    others.push_back(std::move(now));
    to.path = from.path + name + ", ";
    queue.push_back(std::move(to));
    ++count;
  }

  static void see(Scene& scene, const MediaStep& step) {
    auto& all = scene.known.connections;
    for (const ConnectionStep& one : step.connections) {
      if (one.action == ConnectionStep::Action::close)
        std::erase_if(all, [&](const Known::Connection& own) { return own.id == one.id; });
      else if (one.action != ConnectionStep::Action::keep)
        all.push_back({one.id, one.streams.at(0)});
    }
    std::ranges::sort(all, {}, &Known::Connection::stream);
  }

  [[nodiscard]] const char* fault_of(const Scene& scene, const MediaStep& step) const {
    const Known& known = scene.known;
    const CallState state = scene.call.state();
    if (state == CallState::failed)
      return known.connections.empty() && step.action == MediaStep::Action::hang_up
                 ? nullptr
                 : "a call that fails closes all, and hangs up";
    if (state == CallState::unprotected && policy == CallPolicy::mandatory)
      return "the mandatory policy never goes without";
    const auto is_plain = [](const ConnectionStep& one) {
      return one.action == ConnectionStep::Action::open_plain;
    };
    if (state != CallState::unprotected && std::ranges::any_of(step.connections, is_plain))
      return "only an unprotected call opens a plain connection";
    const auto is_safe = [&](const Known::Connection& one) {
      return one.has_consent && props.names(known.signed_last, one.certificate) &&
             !known.in_force->description.has_key_line &&
             known.in_force->description.media.at(one.stream).is_protected();
    };
    for (const ConnectionStep& one : step.connections) {
      if (!one.may_send) continue;
      const auto own = std::ranges::find(known.connections, one.id, &Known::Connection::id);
      if (own == known.connections.end() || !own->has_consent) return "no media without consent";
      if (!is_safe(*own) && (state != CallState::unprotected || known.signed_last))
        return "once the peer has signed, media goes only to what it signed last";
    }
    if (state != CallState::confidential) return nullptr;
    const auto& streams = known.in_force->description.media;
    const auto live = std::ranges::count_if(streams, &MediaDescription::is_live);
    return std::ranges::count_if(known.connections, is_safe) == live
               ? nullptr
               : "confidential only while every live stream is protected, and matches what the "
                 "peer signed last";
  }

  static bool is_first(const Known& known) {
    return known.first == Known::Invite::open && known.method == invite;
  }

  static void expect(Known& known, Due due, DialogMethod method = invite, SharedSdp offer = {}) {
    known.due = due;
    known.method = method;
    known.offer = std::move(offer);
    known.offer_is_signed = false;
  }

  SharedSdp body(const Body& one, const char* setup) {
    return props.sdp(std::string("a=setup:").append(setup).append("\r\n").append(one.text));
  }

  // Our tls-id takes turns between two values.
  static const char* next_id(const Scene& scene) {
    const auto links = scene.call.connections().links();
    return !links.empty() && links.front().terms.ours.tls_id == "a0" ? "b" : "a";
  }

  SharedSdp our_offer(const Scene& from) {
    return props.sdp(*from.call.offer(draft, next_id(from)));
  }

  SharedSdp our_answer(const Scene& from) {
    if (!from.known.offer->description.media.front().is_protected()) return props.sdp(plain);
    return props.sdp(*from.call.answer(draft, next_id(from)));
  }

  Side side = std::get<0>(GetParam());
  CallPolicy policy = std::get<1>(GetParam());
  Props props;
  std::string no_video = "m=video 0 UDP/TLS/RTP/SAVP 0\r\n";
  std::string plain = "m=audio 9 RTP/AVP 0\r\n" + no_video;
  std::string draft = "a=ice-ufrag:u\r\na=setup:passive\r\n" + props.stream("audio", true, 2) +
                      props.stream("video", true, 2);
  std::vector<Body> bodies = {
      {"usual", props.stream("audio", true, 0) + "a=tls-id:0\r\n" + no_video, true},
      {"with another key", props.stream("audio", true, 1) + "a=tls-id:0\r\n" + no_video, true},
      {"with video and a new tls-id",
       props.stream("audio", true, 0) + "a=tls-id:1\r\n" + props.stream("video", true, 1), true},
      {"with a=crypto", props.stream("audio", true, 0) + "a=tls-id:0\r\na=crypto:1\r\n" + no_video,
       false},
      {"plain", plain, false}};
  std::shared_ptr<const IdentityVerdict> no_signature = std::make_shared<IdentityVerdict>();
  std::shared_ptr<const IdentityVerdict> bad_signature =
      std::make_shared<IdentityVerdict>(IdentityVerdict{IdentityReason::bad_signature, 438});

  std::deque<Scene> queue;
  std::map<Known, std::vector<Snapshot>> seen;
  std::set<CallState> states;
  int count = 0;
};

INSTANTIATE_TEST_SUITE_P(Each, SafetyWalk,
                         testing::Combine(testing::Values(Side::caller, Side::callee),
                                          testing::Values(CallPolicy::mandatory,
                                                          CallPolicy::opportunistic)));

TEST_P(SafetyWalk, ConfidentialOnlyWhileEveryLiveStreamMatchesWhatThePeerSignedLast) {
  walk();
  RecordProperty("states", count);
  EXPECT_EQ(states.size(), policy == CallPolicy::mandatory ? 4U : 5U);
}

}  // namespace
}  // namespace sipauth::media::walking
