#pragma once

#include <nice/agent.h>

#include <functional>
#include <string>
#include <string_view>

/// One ICE stream on loopback with consent freshness (RFC 8862 §7), through libnice.
class Ice {
 public:
  using OnPacket = std::function<void(std::string_view)>;

  Ice(bool controlling, OnPacket on_packet);
  Ice(const Ice&) = delete;
  Ice& operator=(const Ice&) = delete;
  ~Ice();

  [[nodiscard]] std::uint16_t port() const { return port_; }
  /// Our ice-ufrag, ice-pwd and candidate lines.
  [[nodiscard]] const std::string& attributes() const { return attributes_; }
  void start(const std::string& peer_sdp);

  /// Does what is due, without waiting.
  void step();
  void send(std::string_view packet);
  void withdraw_consent();

  [[nodiscard]] bool connected() const;
  /// No path was found, or the peer's consent is lost.
  [[nodiscard]] bool failed() const;

 private:
  OnPacket on_packet_;
  GMainContext* context_;
  NiceAgent* agent_;
  guint stream_ = 0;
  std::uint16_t port_ = 0;
  std::string attributes_;
};
