#include <algorithm>

#include "base/ascii.hpp"
#include "media/sdp/transport.hpp"

namespace sipauth {

bool detail::has_secure_proto(const media::MediaDescription& stream) {
  const std::string layers = std::string("/").append(detail::lower_case(stream.proto)).append("/");
  const auto has = [&](std::string_view layer) { return layers.find(layer) != detail::npos; };
  // Many stacks leave UDP/TLS out of the name of DTLS-SRTP. Plain RTP is safe only inside a TLS
  // connection (RFC 7850): DTLS gives it keys, but does not carry it.
  if (has("/rtp/"))
    return layers.ends_with("/rtp/savp/") || layers.ends_with("/rtp/savpf/") ||
           layers.starts_with("/tcp/tls/");
  return has("/tls/") || has("/dtls/");
}

bool media::MediaDescription::is_protected() const {
  return detail::has_secure_proto(*this) &&
         std::ranges::any_of(fingerprints,
                             [](const Fingerprint& one) { return one.hash().has_value(); });
}

}  // namespace sipauth
