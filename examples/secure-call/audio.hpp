#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <sipauth/media/step.hpp>
#include <string>
#include <vector>

#include "dtls.hpp"
#include "ice.hpp"
#include "loop.hpp"
#include "rtp.hpp"

namespace media = sipauth::media;

/// The one stream of a call: SRTP with keys from DTLS, over ICE. It decides nothing about its
/// connection, and does what the Call's steps say.
class Audio {
 public:
  struct Events {
    std::function<void(unsigned id, const media::Certificate&)> on_connected;
    std::function<void(unsigned id, media::ConnectionEvent, const std::string& why)> on_event;
    std::function<void()> on_packet;
  };

  /// `cheats`: it presents another certificate than its SDP names.
  Audio(const Loop& loop, bool controlling, bool cheats, Events events);

  /// Our media description, but for what the Call adds.
  [[nodiscard]] std::string description() const;
  /// For the next description.
  void renew_certificate();
  /// From a new port, as on another network.
  void restart_ice();
  void withdraw_consent() { ice_->withdraw_consent(); }

  // Of the peer's SDP, only ICE's lines are read here.
  void on_offer(const std::string& sdp);
  void on_answer(const std::string& sdp) { ice_->start(sdp); }

  void obey(const media::ConnectionStep& step);
  /// False if it may not be sent now.
  bool send_packet();

 private:
  enum class Path : std::uint8_t { unknown, found, lost };

  void on_datagram(std::string_view datagram);
  void shake_hands();
  void report();

  GMainContext* context_;
  bool controlling_;
  bool cheats_;
  Events events_;
  media::Credential credential_;
  /// A step may replace ICE or DTLS, so the Call is never told from inside their callbacks.
  Timer report_timer_;
  Timer dtls_timer_;
  std::unique_ptr<Ice> ice_;
  std::unique_ptr<Dtls> dtls_;
  std::optional<Rtp> rtp_;
  /// DTLS that has come before the step that opens its connection.
  std::vector<std::string> early_;

  unsigned id_ = 0;
  bool may_send_ = false;
  bool has_reported_handshake_ = false;
  Path reported_path_ = Path::unknown;
};
