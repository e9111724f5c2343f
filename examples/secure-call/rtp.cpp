#include "rtp.hpp"

#include <arpa/inet.h>
#include <unistd.h>

#include <array>
#include <cstring>
#include <stdexcept>

namespace {

constexpr std::size_t rtp_header_size = 12;
constexpr std::uint32_t samples = 160;
constexpr char silence = '\xff';

}  // namespace

Rtp::Session Rtp::session_for(const sipauth::media::SrtpKeys& keys, bool sending) {
  static const srtp_err_status_t started = srtp_init();
  srtp_policy_t policy{};
  policy.ssrc.type = sending ? ssrc_any_outbound : ssrc_any_inbound;
  // libsrtp only reads it.
  policy.key = const_cast<std::uint8_t*>((sending ? keys.sending() : keys.receiving()).data());
  // Both use the registered numbers.
  const auto profile = static_cast<srtp_profile_t>(keys.profile());
  srtp_t session = nullptr;
  if (started != srtp_err_status_ok ||
      srtp_crypto_policy_set_from_profile_for_rtp(&policy.rtp, profile) != srtp_err_status_ok ||
      srtp_crypto_policy_set_from_profile_for_rtcp(&policy.rtcp, profile) != srtp_err_status_ok ||
      srtp_create(&session, &policy) != srtp_err_status_ok) {
    throw std::runtime_error("libsrtp refuses the keys");
  }
  return {session, srtp_dealloc};
}

Rtp::Rtp(const sipauth::media::SrtpKeys& keys)
    : sending_(session_for(keys, true)), receiving_(session_for(keys, false)) {}

// RFC 3550 §5.1: version 2 and payload type 0, the sequence number, the time, and the source.
std::string Rtp::next_packet() {
  ++count_;
  const std::array<std::uint32_t, 3> header = {htonl(0x80000000U | (count_ & 0xffffU)),
                                               htonl(count_ * samples),
                                               htonl(static_cast<std::uint32_t>(getpid()))};
  int size = rtp_header_size + samples;
  std::string packet(rtp_header_size + samples + SRTP_MAX_TRAILER_LEN, silence);
  std::memcpy(packet.data(), header.data(), sizeof header);
  if (srtp_protect(sending_.get(), packet.data(), &size) != srtp_err_status_ok)
    throw std::runtime_error("libsrtp cannot protect a packet");
  packet.resize(static_cast<std::size_t>(size));
  return packet;
}

bool Rtp::accept(std::string_view packet) {
  std::string plain(packet);
  auto size = static_cast<int>(plain.size());
  if (srtp_unprotect(receiving_.get(), plain.data(), &size) != srtp_err_status_ok) return false;
  plain.resize(static_cast<std::size_t>(size));
  return plain.ends_with(std::string(samples, silence));
}
