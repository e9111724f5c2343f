#pragma once

#include <srtp2/srtp.h>

#include <memory>
#include <sipauth/media/srtp.hpp>
#include <string>

/// 20 ms packets of silence in PCMU, both ways, through libsrtp2.
class Rtp {
 public:
  explicit Rtp(const sipauth::media::SrtpKeys& keys);

  std::string next_packet();
  /// Whether it is the peer's, unchanged and new.
  bool accept(std::string_view packet);

 private:
  using Session = std::unique_ptr<srtp_ctx_t, decltype(&srtp_dealloc)>;
  static Session session_for(const sipauth::media::SrtpKeys& keys, bool sending);

  Session sending_;
  Session receiving_;
  std::uint32_t count_ = 0;
};
