// Two honest phones that do only what their steps say. The walk tries every order of their
// messages, handshakes and timers, with every change or mishap at every point. Left alone, they
// must come to rest, and hear each other then.
#include <gtest/gtest.h>

#include <functional>
#include <optional>

#include "walking.hpp"

namespace sipauth::media::walking {
namespace {

enum class Opening : std::uint8_t { offer_with_prack, offer_without, late_in_183, late_in_200 };

struct Packet {
  DialogMethod method;
  int status = 0;
  SharedSdp sdp{};
  auto operator<=>(const Packet&) const = default;
};

/// The caller's value and the callee's.
using Pair = std::array<std::string, 2>;

struct Association {
  unsigned id = 0;
  std::size_t stream = 0;
  /// RFC 8842 §4: a handshake is between the two ends that have the same pair.
  Pair tls_ids{};
  Setup role = Setup::active;
  int own_certificate = 0;
  bool is_up = false;
  bool may_send = false;
  auto operator<=>(const Association&) const = default;
};

/// All of a phone but its Call.
struct Handset {
  std::vector<Packet> inbox{};
  std::vector<Association> associations{};
  /// Of the last exchange, and of the one under way.
  SharedSdp own_sdp{}, peer_sdp{}, own_offer{};
  int certificate = 0;
  int ufrag = 0;
  int tls_ids_made = 0;
  bool has_video = false;
  int open_requests = 0;
  bool awaits_offer = false;
  bool has_prack = false;
  bool is_answered = false;
  bool is_paused = false;
  /// The ICE session whose fate it has told the Call.
  Pair told_found{}, told_lost{};
  auto operator<=>(const Handset&) const = default;
};

struct Network {
  std::array<Handset, 2> handsets{};
  /// The ICE session whose path is gone.
  Pair dead{};
  int upsets_left = 0;
  auto operator<=>(const Network&) const = default;
};

struct World {
  std::array<CallSession, 2> calls;
  Network network;
};

// One phone of a world, as its application.
class Honest {
 public:
  Honest(World& world, std::size_t side, Props& props, Opening opening)
      : own(world.network.handsets.at(side)),
        call(world.calls.at(side)),
        side_(side),
        peer_(world.network.handsets.at(1 - side)),
        props_(props),
        opening_(opening) {}

  void obey(const detail::SessionStep& made) {
    const MediaStep& step = made.step;
    for (const ConnectionStep& one : step.connections) obey(one);
    if (made.starts != detail::CallWait::nothing)
      own.is_paused = made.starts == detail::CallWait::turn_to_offer;
    if (step.action == MediaStep::Action::reconnect) ++own.ufrag;
    if (step.action == MediaStep::Action::reconnect ||
        step.action == MediaStep::Action::send_update)
      return ask(update, true);
    if (step.action == MediaStep::Action::proceed && own.has_prack && !step.hold_2xx &&
        !std::exchange(own.is_answered, true))
      send({invite, 200});
  }

  void ask(DialogMethod method, bool with_offer) {
    ++own.open_requests;
    own.awaits_offer = own.awaits_offer || (method == invite && !with_offer);
    send({method, 0, with_offer ? offer() : nullptr});
  }

  void receive() {
    const Packet packet = own.inbox.front();
    own.inbox.erase(own.inbox.begin());
    const bool is_signed = packet.status == 0 && packet.method <= update;
    const auto made = call.on_message({Sender::peer,
                                       packet.method,
                                       packet.status,
                                       packet.sdp,
                                       false,
                                       {},
                                       is_signed ? props_.verdict(packet.sdp) : nullptr,
                                       true});
    const bool is_answer = packet.sdp && !is_signed && own.own_offer;
    if (is_answer) agree(std::exchange(own.own_offer, {}), packet.sdp);
    if (packet.status >= 300) own.own_offer = nullptr;
    if (packet.status >= 200 && packet.method != prack) --own.open_requests;
    if (packet.status >= 200 && packet.method == invite) own.is_answered = true;
    const bool is_offer = packet.status != 0 && packet.method == invite &&
                          std::exchange(own.awaits_offer, false) && packet.sdp;
    // A stack acknowledges a response before its application gets to send anything.
    const bool is_acknowledged =
        packet.method == invite && packet.status != 0 && packet.status < 300;
    const Packet acknowledgement{packet.status == 183 ? prack : ack};
    if (is_acknowledged && !is_offer) peer_.inbox.push_back(acknowledgement);
    obey(made);
    if (is_offer) send({acknowledgement.method, 0, answer(packet.sdp)});
    if (made.step.action == MediaStep::Action::reject)
      return send({packet.method, made.step.status});
    if (packet.status == 0 && packet.method != ack) reply(packet);
  }

  [[nodiscard]] Pair pair_of(std::string detail::Endpoint::*value, std::size_t stream = 0) const {
    if (!own.own_sdp) return {};
    Pair pair;
    pair.at(side_) = own.own_sdp->transports.at(stream).endpoint.*value;
    pair.at(1 - side_) = own.peer_sdp->transports.at(stream).endpoint.*value;
    return pair;
  }
  [[nodiscard]] Pair ice() const { return pair_of(&detail::Endpoint::ice_ufrag); }

  void tell_all(ConnectionEvent event) {
    for (const Association& one : std::vector(own.associations))
      obey(call.on_connection(one.id, event));
  }

  Handset& own;
  CallSession& call;

 private:
  void obey(const ConnectionStep& step) {
    if (step.action == ConnectionStep::Action::open) {
      const std::size_t stream = step.streams.at(0);
      const int named = props_.names(own.own_sdp, 1) ? 1 : 0;
      own.associations.push_back({step.id, stream, pair_of(&detail::Endpoint::tls_id, stream),
                                  step.role, stream == 0 ? named : 2});
      own.told_lost = {};
    }
    const auto found = std::ranges::find(own.associations, step.id, &Association::id);
    ASSERT_NE(found, own.associations.end());
    found->may_send = step.may_send;
    if (step.action == ConnectionStep::Action::close) own.associations.erase(found);
  }

  void send(const Packet& packet) {
    peer_.inbox.push_back(packet);
    std::optional<PassportForm> form;
    if (packet.status == 0 && packet.method <= update) form = PassportForm::full;
    obey(call.on_message({Sender::us, packet.method, packet.status, packet.sdp, false, form}));
  }

  void reply(const Packet& request) {
    if (request.method == prack) {
      own.has_prack = true;
      return send({prack, 200});
    }
    const bool is_first = side_ == 1 && !own.is_answered && request.method == invite;
    const bool rings =
        is_first && (opening_ == Opening::offer_with_prack || opening_ == Opening::late_in_183);
    if (is_first && !rings) own.is_answered = true;
    const SharedSdp sdp = request.sdp                ? answer(request.sdp)
                          : request.method == invite ? offer()
                                                     : nullptr;
    send({request.method, rings ? 183 : 200, sdp});
  }

  // The video has a certificate of its own.
  [[nodiscard]] std::string draft() const {
    return "a=ice-ufrag:" + std::to_string(own.ufrag) + "\r\n" +
           props_.stream("audio", true, own.certificate) + props_.stream("video", own.has_video, 2);
  }

  SharedSdp written(Result<std::string> (CallSession::*write)(std::string_view, std::string_view)
                        const) {
    const std::string unique = "id-" + std::to_string(own.tls_ids_made) + "-";
    const std::string text = *(call.*write)(draft(), unique);
    if (text.find(unique) != std::string::npos) ++own.tls_ids_made;
    return props_.sdp(text);
  }

  SharedSdp offer() { return own.own_offer = written(&CallSession::offer); }

  SharedSdp answer(const SharedSdp& offered) {
    if (own.peer_sdp && offered->transports[0].endpoint.ice_ufrag != ice().at(1 - side_))
      ++own.ufrag;
    own.has_video = offered->description.media[1].is_live();
    agree(written(&CallSession::answer), offered);
    return own.own_sdp;
  }

  void agree(SharedSdp ours, SharedSdp theirs) {
    own.own_sdp = std::move(ours);
    own.peer_sdp = std::move(theirs);
  }

  std::size_t side_;
  Handset& peer_;
  Props& props_;
  Opening opening_;
};

class RecoveryWalk : public testing::TestWithParam<std::tuple<Opening, CallPolicy>> {
 protected:
  struct Move {
    const char* name;
    std::size_t side;
    std::function<void(World&, Honest&)> make;
  };
  struct Seen {
    Snapshot caller, callee;
    bool is_on_the_path;
  };

  Honest phone(World& world, std::size_t side) { return {world, side, props, opening}; }

  bool has_path(World& world) {
    const Pair ice = phone(world, 0).ice();
    return ice == phone(world, 1).ice() && ice != world.network.dead;
  }

  static Association* far_end_of(World& world, const Association& callers) {
    for (Association& one : world.network.handsets[1].associations) {
      if (one.stream == callers.stream && one.tls_ids == callers.tls_ids &&
          one.role != callers.role)
        return &one;
    }
    return nullptr;
  }

  void shake_hands(World& world, std::size_t place) {
    Association& near = world.network.handsets[0].associations.at(place);
    Association& far = *far_end_of(world, near);
    near.is_up = far.is_up = true;
    const std::array ends = {near, far};
    for (const std::size_t side : {0U, 1U}) {
      phone(world, side)
          .obey(world.calls.at(side).on_connected(
              ends.at(side).id, props.certificate(ends.at(1 - side).own_certificate)));
    }
  }

  // What happens without anybody's doing.
  std::vector<Move> due_moves(World& world) {
    std::vector<Move> moves;
    const bool is_connected = has_path(world);
    for (const std::size_t side : {0U, 1U}) {
      const Honest one = phone(world, side);
      if (!one.own.inbox.empty())
        moves.push_back({"gets a message", side, [](World&, Honest& it) { it.receive(); }});
      if (one.own.associations.empty()) continue;
      if (one.ice() == world.network.dead && one.own.told_lost != one.ice()) {
        moves.push_back({"loses consent", side, [](World&, Honest& it) {
                           it.own.told_lost = it.ice();
                           it.tell_all(ConnectionEvent::consent_lost);
                         }});
      }
      if (is_connected && one.ice() != Pair{"0", "0"} && one.own.told_found != one.ice()) {
        moves.push_back({"finds a path", side, [](World&, Honest& it) {
                           it.own.told_found = it.ice();
                           it.tell_all(ConnectionEvent::consent_regained);
                         }});
      }
    }
    const auto& callers = world.network.handsets[0].associations;
    for (std::size_t i = 0; is_connected && i < callers.size(); ++i) {
      const Association* far = far_end_of(world, callers[i]);
      if (far != nullptr && !far->is_up && !callers[i].is_up)
        moves.push_back({"shakes hands", 0, [this, i](World& to, Honest&) { shake_hands(to, i); }});
    }
    // After glare the callee may wait no time at all, and the caller longer than anything takes.
    for (const std::size_t side : {1U, 0U}) {
      if (!world.network.handsets.at(side).is_paused || (side == 0 && !moves.empty())) continue;
      moves.push_back({"has waited", side, [](World&, Honest& it) {
                         it.own.is_paused = false;
                         it.obey(it.call.on_timer());
                       }});
    }
    return moves;
  }

  static void add_upsets(std::vector<Move>& moves, const Handset& own, std::size_t side) {
    const auto add = [&](const char* name, std::function<void(World&, Honest&)> make) {
      moves.push_back({name, side, [make = std::move(make)](World& to, Honest& it) {
                         --to.network.upsets_left;
                         make(to, it);
                       }});
    };
    add("gets a new certificate", [](World&, Honest& it) { it.own.certificate ^= 1; });
    if (!own.associations.empty() && own.associations.front().is_up) {
      add("loses its network", [](World& to, Honest& it) { to.network.dead = it.ice(); });
      add("sees DTLS closed", [](World&, Honest& it) {
        it.obey(it.call.on_connection(it.own.associations.front().id, ConnectionEvent::closed));
      });
    }
    if (!own.is_answered || own.open_requests != 0 || own.own_offer) return;
    add("holds", [](World&, Honest& it) { it.ask(invite, true); });
    add("asks for an offer", [](World&, Honest& it) { it.ask(invite, false); });
    add("refreshes", [](World&, Honest& it) { it.ask(update, false); });
    add("adds or drops video", [](World&, Honest& it) {
      it.own.has_video = !it.own.has_video;
      it.ask(update, true);
    });
    add("offers a new certificate", [](World&, Honest& it) {
      it.own.certificate ^= 1;
      it.ask(invite, true);
    });
  }

  bool has_media(World& world) {
    const Handset& caller = world.network.handsets[0];
    const auto live =
        std::ranges::count_if(caller.own_sdp->description.media, &MediaDescription::is_live);
    const auto flowing = std::ranges::count_if(caller.associations, [&](const Association& near) {
      const Association* far = far_end_of(world, near);
      return far != nullptr && near.is_up && far->is_up && near.may_send && far->may_send;
    });
    return flowing == live && has_path(world) && caller.is_answered &&
           std::ranges::all_of(world.calls, [](const CallSession& call) {
             return call.state() == CallState::confidential;
           });
  }

  [[nodiscard]] std::string story() const {
    std::string text;
    for (const Move* move : path)
      text.append(move->side == 0 ? "caller " : "callee ").append(move->name).append(", ");
    return text;
  }

  void visit(World& world) {
    for (const CallSession& call : world.calls)
      ASSERT_NE(call.state(), CallState::failed) << story();
    const Seen now{Snapshot(world.calls[0]), Snapshot(world.calls[1]), true};
    std::vector<Seen>& others = seen[world.network];
    for (const Seen& other : others) {
      if (other.caller != now.caller || other.callee != now.callee) continue;
      ASSERT_FALSE(other.is_on_the_path) << "they go round in circles: " << story();
      return;
    }
    const std::size_t place = others.size();
    others.push_back(now);
    ++count;

    std::vector<Move> moves = due_moves(world);
    ASSERT_TRUE(!moves.empty() || has_media(world)) << "they are left mute: " << story();
    ASSERT_LT(path.size(), 100U) << "they never come to rest: " << story();
    for (std::size_t side = 0; side < 2 && world.network.upsets_left > 0; ++side)
      add_upsets(moves, world.network.handsets.at(side), side);
    for (const Move& move : moves) {
      if (HasFailure()) return;
      World next = world;
      Honest mover = phone(next, move.side);
      path.push_back(&move);
      ASSERT_NO_THROW(move.make(next, mover)) << story();
      visit(next);
      path.pop_back();
    }
    others[place].is_on_the_path = false;
  }

  Opening opening = std::get<0>(GetParam());
  Props props;
  std::map<Network, std::vector<Seen>> seen;
  std::vector<const Move*> path;
  int count = 0;
};

INSTANTIATE_TEST_SUITE_P(
    Each, RecoveryWalk,
    testing::Combine(testing::Values(Opening::offer_with_prack, Opening::offer_without,
                                     Opening::late_in_183, Opening::late_in_200),
                     testing::Values(CallPolicy::mandatory, CallPolicy::opportunistic)));

TEST_P(RecoveryWalk, TwoHonestPhonesAlwaysGetBackToMedia) {
  const CallPolicy policy = std::get<1>(GetParam());
  // Once a call is up, neither its opening nor the policy makes a difference.
  const bool is_usual = opening == Opening::offer_with_prack && policy == CallPolicy::mandatory;
  World world{{Props::session(Side::caller, policy), Props::session(Side::callee, policy)},
              {.upsets_left = is_usual ? 2 : 1}};
  phone(world, 0).ask(invite, opening <= Opening::offer_without);
  visit(world);
  RecordProperty("states", count);
  EXPECT_GT(count, 100);
}

}  // namespace
}  // namespace sipauth::media::walking
