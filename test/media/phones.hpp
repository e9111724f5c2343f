#pragma once

#include <gtest/gtest.h>
#include <openssl/err.h>
#include <openssl/ssl.h>

#include <algorithm>
#include <deque>
#include <functional>
#include <map>
#include <regex>

#include "base/owned.hpp"
#include "sipauth/media/call.hpp"
#include "sipauth/media/signer.hpp"

// Phones in memory, with real signatures and real DTLS. They do only what their steps say.
namespace sipauth::media::phones {

using Do = MediaStep::Action;

struct Wire {
  std::string method;
  int status = 0;
  std::string body{};
  Headers headers{};
};

struct Stream {
  std::string type = "audio";
  int port = 4000;
  Credential credential = *Credential::generate();
  std::vector<FingerprintHash> hashes{FingerprintHash::sha256};
  std::string proto = "UDP/TLS/RTP/SAVP";
  std::string more{};
};

struct Association {
  detail::Owned<SSL, SSL_free> ssl{};
  std::optional<Binding> binding{};
  ConnectionStep terms{};
};

class Phone {
 public:
  Phone(Side side, CallPolicy policy)
      : uri(side == Side::caller ? "sip:alice@x" : "sip:bob@x"),
        peer_uri(side == Side::caller ? "sip:bob@x" : "sip:alice@x"),
        call(*Call::create({side, policy, {uri}, peer_uri})) {}

  [[nodiscard]] std::string draft() const {
    std::string text = "v=0\r\n" + session_lines;
    if (ufrag != 0) text += "a=ice-ufrag:" + std::to_string(ufrag) + "\r\n";
    for (const Stream& one : streams) {
      text +=
          "m=" + one.type + " " + std::to_string(one.port) + " " + one.proto + " 0\r\n" + one.more;
      for (const FingerprintHash hash : one.hashes)
        text += "a=fingerprint:" + Fingerprint(one.credential.certificate(), hash).text() + "\r\n";
    }
    return text;
  }

  void offer(const char* method) { send({method, 0, *call.offer(draft())}); }

  void send(Wire message) {
    message.headers = {{"From", '<' + uri + '>'}, {"To", '<' + peer_uri + '>'}};
    if (signs) message.headers.push_back({"Supported", "100rel, from-change"});
    const bool is_signed =
        signs && message.status == 0 && (message.method == "INVITE" || message.method == "UPDATE");
    if (is_signed) {
      const std::vector<HeaderView> views(message.headers.begin(), message.headers.end());
      for (const Header& header :
           *Signer::create(identity, {.info = "https://x/c"})->sign({views, message.body}, form))
        message.headers.push_back(header);
    }
    if (!message.body.empty()) last_sdp = message.body;
    outbox.push_back(message);
    obey(call.on_sent({message.method, message.status, {}, message.body},
                      is_signed ? std::optional(form) : std::nullopt));
  }

  MediaStep tell(const Wire& message) {
    const std::vector<HeaderView> views(message.headers.begin(), message.headers.end());
    MediaStep step =
        call.on_received({message.method, message.status, views, message.body}, verifier);
    obey(step);
    return step;
  }

  void receive(const Wire& message) {
    const MediaStep step = tell(message);
    if (step.action == Do::reject) return send({message.method, step.status});
    if (step.action == Do::hang_up || message.method == "ACK") return;
    if (message.status == 0) return reply(message);
    if (message.method != "INVITE" || message.status >= 300) return;
    const auto late_answer = call.answer(draft());
    send({message.status < 200 ? "PRACK" : "ACK", 0, late_answer ? *late_answer : ""});
  }

  void obey(const MediaStep& step) {
    for (const ConnectionStep& one : step.connections) {
      if (one.action == ConnectionStep::Action::open) open(one);
      associations[one.id].terms = one;
      if (one.action == ConnectionStep::Action::close) associations.erase(one.id);
    }
    if (step.timer) timer = step.timer;
    if (step.action != Do::proceed) actions.push_back(step.action);
    if (step.action == Do::reconnect && ufrag != 0) ++ufrag;
    if (step.action == Do::retry_full) form = PassportForm::full;
    if (step.action == Do::reconnect || step.action == Do::send_update ||
        step.action == Do::retry_full)
      return offer("UPDATE");
    if (step.action == Do::proceed && !step.hold_2xx && std::exchange(owes_2xx_, false))
      send({"INVITE", 200});
  }

  /// Null if the stream has none.
  Association* on(std::size_t stream) {
    for (auto& [id, one] : associations) {
      if (std::ranges::count(one.terms.streams, stream) != 0) return &one;
    }
    return nullptr;
  }

  std::string uri, peer_uri;
  Call call;
  Credential identity = *Credential::generate({.uri = uri});
  Verifier verifier = *Verifier::create({});
  bool signs = true;
  PassportForm form = PassportForm::full;
  /// Its next INVITE gets a reliable 183.
  bool rings = false;
  std::vector<Stream> streams{1};
  std::string session_lines;
  /// 0 without ICE.
  int ufrag = 1;

  std::deque<Wire> outbox;
  std::map<unsigned, Association> associations;
  int opened = 0;
  std::vector<Do> actions;
  std::optional<std::chrono::milliseconds> timer;
  std::string last_sdp;

 private:
  void reply(const Wire& request) {
    if (request.method == "PRACK") {
      owes_2xx_ = true;
      return send({"PRACK", 200});
    }
    const bool is_invite = request.method == "INVITE";
    const auto sdp = !request.body.empty() ? call.answer(draft())
                     : is_invite           ? call.offer(draft())
                                           : std::string();
    if (!sdp) return send({request.method, 488});
    send({request.method, is_invite && std::exchange(rings, false) ? 183 : 200, *sdp});
  }

  void open(const ConnectionStep& step) {
    const detail::Owned<SSL_CTX, SSL_CTX_free> context(SSL_CTX_new(DTLS_method()));
    Association& made = associations[step.id];
    made.ssl.reset(SSL_new(context.get()));
    SSL* ssl = made.ssl.get();
    SSL_set_bio(ssl, BIO_new(BIO_s_mem()), BIO_new(BIO_s_mem()));
    step.role == Setup::active ? SSL_set_connect_state(ssl) : SSL_set_accept_state(ssl);
    made.binding = *Binding::attach(ssl, {.credential = streams.at(step.streams.at(0)).credential,
                                          .peers = {{step.fingerprints}},
                                          .srtp_profiles = {SrtpProfile::aead_aes_128_gcm}});
    ++opened;
  }

  bool owes_2xx_ = false;
};

class TwoPhones {
 public:
  explicit TwoPhones(CallPolicy policy = CallPolicy::mandatory)
      : alice(Side::caller, policy), bob(Side::callee, policy) {
    alice.verifier = *Verifier::create({.pinned = {{"*", bob.identity.certificate()}}});
    bob.verifier = *Verifier::create({.pinned = {{"*", alice.identity.certificate()}}});
    bob.rings = true;
  }

  /// Until nothing more happens. Only then do the handshakes run.
  void run() {
    while (!alice.outbox.empty() || !bob.outbox.empty()) {
      deliver(alice, bob);
      deliver(bob, alice);
    }
    for (std::size_t stream = 0; stream < alice.streams.size(); ++stream) shake_hands(stream);
  }

  void connect() {
    alice.offer("INVITE");
    run();
    ASSERT_TRUE(are(CallState::confidential) && hear());
    alice.actions.clear();
    bob.actions.clear();
  }

  /// From now on the path changes the SDP of these messages.
  void rewrite(int status, const char* pattern, const char* text) {
    on_path = [=](Wire& message) {
      if (status < 0 || message.status == status)
        message.body = std::regex_replace(message.body, std::regex(pattern), text);
    };
  }

  [[nodiscard]] bool are(CallState state) const {
    return alice.call.state() == state && bob.call.state() == state;
  }

  /// Both may send, under the same SRTP keys.
  bool hear(std::size_t stream = 0) {
    const auto keys_of = [&](Phone& phone) -> Result<SrtpKeys> {
      const Association* one = phone.on(stream);
      if (one == nullptr || !one->terms.may_send || !one->binding) return Error{};
      return one->binding->srtp_keys();
    };
    const auto hers = keys_of(alice), his = keys_of(bob);
    return hers && his && std::ranges::equal(hers->sending(), his->receiving());
  }

  Phone alice, bob;
  std::function<void(Wire&)> on_path;

 private:
  void deliver(Phone& from, Phone& to) const {
    if (from.outbox.empty()) return;
    Wire message = std::move(from.outbox.front());
    from.outbox.pop_front();
    if (on_path) on_path(message);
    to.receive(message);
  }

  void shake_hands(std::size_t stream) {
    const auto is_new = [](const Association* one) {
      return one != nullptr && one->ssl && SSL_in_before(one->ssl.get()) != 0;
    };
    const std::array ends = {alice.on(stream), bob.on(stream)};
    if (!is_new(ends[0]) || !is_new(ends[1])) return;
    for (std::size_t turn = 0; turn < 8; ++turn) {
      SSL* ssl = ends.at(turn % 2)->ssl.get();
      SSL_do_handshake(ssl);
      ERR_clear_error();
      std::array<char, 8192> bytes{};
      const int size = BIO_read(SSL_get_wbio(ssl), bytes.data(), bytes.size());
      if (size > 0) BIO_write(SSL_get_rbio(ends.at(1 - turn % 2)->ssl.get()), bytes.data(), size);
    }
    for (Phone* phone : {&alice, &bob}) {
      const Association& one = *phone->on(stream);
      const auto peer = one.binding ? one.binding->peer_certificate() : std::nullopt;
      phone->obey(peer ? phone->call.on_connected(one.terms.id, *peer)
                       : phone->call.on_connection(one.terms.id, ConnectionEvent::failed));
    }
  }
};

}  // namespace sipauth::media::phones
