#pragma once

#include <nice/agent.h>

#include <functional>
#include <string>
#include <string_view>

/// One ICE stream on loopback with consent freshness (RFC 8862 §7), through libnice.
class Ice {
 public:
  struct Events {
    std::function<void(std::string_view)> on_packet;
    /// connected() or failed() may have changed.
    std::function<void()> on_change;
  };

  Ice(GMainContext* context, bool controlling, Events events);
  Ice(const Ice&) = delete;
  Ice& operator=(const Ice&) = delete;
  ~Ice();

  [[nodiscard]] std::uint16_t port() const { return port_; }
  /// Our ice-ufrag, ice-pwd and candidate lines.
  [[nodiscard]] const std::string& attributes() const { return attributes_; }
  /// Only the first time counts.
  void start(const std::string& peer_sdp);
  /// Whether the peer has other credentials than we started with (RFC 8445 §9).
  [[nodiscard]] bool is_restarted_by(const std::string& peer_sdp) const;

  void send(std::string_view packet);
  void withdraw_consent();

  [[nodiscard]] bool connected() const;
  /// No path was found, or the peer's consent is lost.
  [[nodiscard]] bool failed() const;

 private:
  Events events_;
  GMainContext* context_;
  NiceAgent* agent_;
  guint stream_ = 0;
  std::uint16_t port_ = 0;
  std::string attributes_;
  std::string peer_fragment_;
};
