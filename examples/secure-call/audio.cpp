#include "audio.hpp"

#include <utility>

#include "must.hpp"

namespace {

constexpr std::chrono::milliseconds at_once{0};
constexpr std::size_t most_early_datagrams = 8;

}  // namespace

Audio::Audio(const Loop& loop, bool controlling, bool cheats, Events events)
    : context_(loop.context()),
      controlling_(controlling),
      cheats_(cheats),
      events_(std::move(events)),
      credential_(must(media::Credential::generate())),
      report_timer_(loop, [this] { report(); }),
      dtls_timer_(loop, [this] { shake_hands(); }) {
  restart_ice();
}

std::string Audio::description() const {
  const media::MediaDescription ours{
      .media = "audio",
      .port = ice_->port(),
      .proto = "UDP/TLS/RTP/SAVP",
      .formats = "0",
      .address = "127.0.0.1",
      .fingerprints = media::make_fingerprints({&credential_.certificate(), 1})};
  return must(media::write_offer(ours)).append("a=rtcp-mux\r\n").append(ice_->attributes());
}

void Audio::renew_certificate() { credential_ = must(media::Credential::generate()); }

void Audio::restart_ice() {
  ice_ = std::make_unique<Ice>(
      context_, controlling_,
      Ice::Events{[this](std::string_view datagram) { on_datagram(datagram); },
                  [this] { dtls_timer_.set(at_once); }});
  reported_path_ = Path::unknown;
}

void Audio::on_offer(const std::string& sdp) {
  if (ice_->is_restarted_by(sdp)) restart_ice();
  ice_->start(sdp);
}

// With one stream, a step closes at most one connection and then names at most one.
void Audio::obey(const media::ConnectionStep& step) {
  may_send_ = step.may_send;
  if (step.action == media::ConnectionStep::Action::close) {
    dtls_.reset();
    rtp_.reset();
  } else if (step.action == media::ConnectionStep::Action::open) {
    id_ = step.id;
    has_reported_handshake_ = false;
    dtls_ =
        std::make_unique<Dtls>(cheats_ ? must(media::Credential::generate()) : credential_, step,
                               [this](std::string_view datagram) { ice_->send(datagram); });
    for (const std::string& datagram : std::exchange(early_, {})) dtls_->receive(datagram);
    dtls_timer_.set(at_once);
  }
}

bool Audio::send_packet() {
  if (!may_send_ || !rtp_ || !ice_->connected()) return false;
  ice_->send(rtp_->next_packet());
  return true;
}

// RFC 5764 §5.1.2 tells the protocols apart by the first byte.
void Audio::on_datagram(std::string_view datagram) {
  const unsigned first = datagram.empty() ? 0 : static_cast<unsigned char>(datagram.front());
  const bool is_dtls = first >= 20 && first <= 63;
  if (is_dtls && dtls_) {
    dtls_->receive(datagram);
    shake_hands();
  } else if (is_dtls && early_.size() < most_early_datagrams) {
    early_.emplace_back(datagram);
  } else if (first >= 128 && first <= 191 && rtp_ && rtp_->accept(datagram)) {
    events_.on_packet();
  }
}

void Audio::shake_hands() {
  report_timer_.set(at_once);
  if (!dtls_ || !ice_->connected()) return;
  dtls_->step();
  if (const auto left = dtls_->timeout()) dtls_timer_.set(*left);
  if (!rtp_ && dtls_->binding().state() == media::BindingState::verified)
    rtp_.emplace(must(dtls_->binding().srtp_keys()));
}

// One thing at a time, since its step may change all the rest.
void Audio::report() {
  using enum media::ConnectionEvent;
  if (!dtls_) return;
  const media::Binding& binding = dtls_->binding();
  const auto certificate = binding.peer_certificate();
  const Path path = ice_->connected() ? Path::found : ice_->failed() ? Path::lost : reported_path_;
  if (has_reported_handshake_ && (dtls_->closed() || !certificate)) {
    events_.on_event(id_, closed, "DTLS is closed");
  } else if (binding.state() == media::BindingState::failed) {
    events_.on_event(id_, failed, std::string("DTLS failed: ").append(name(binding.reason())));
  } else if (certificate && !std::exchange(has_reported_handshake_, true)) {
    report_timer_.set(at_once);
    events_.on_connected(id_, *certificate);
  } else if (std::exchange(reported_path_, path) != path) {
    path == Path::found ? events_.on_event(id_, consent_regained, "ICE has a path")
                        : events_.on_event(id_, consent_lost, "consent is lost");
  }
}
