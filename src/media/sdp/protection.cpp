#include <algorithm>

#include "base/ascii.hpp"
#include "sipauth/media/sdp.hpp"

namespace sipauth::media {
namespace {

bool is_secure_proto(std::string_view proto) {
  const std::string layers = std::string("/").append(detail::lower_case(proto)).append("/");
  const auto has = [&](std::string_view layer) { return layers.find(layer) != detail::npos; };
  // Many stacks leave UDP/TLS out of the name of DTLS-SRTP. Plain RTP is safe only inside a TLS
  // connection (RFC 7850): DTLS gives it keys, but does not carry it.
  if (has("/rtp/"))
    return layers.ends_with("/rtp/savp/") || layers.ends_with("/rtp/savpf/") ||
           layers.starts_with("/tcp/tls/");
  return has("/tls/") || has("/dtls/");
}

}  // namespace

bool MediaDescription::is_protected() const {
  return is_secure_proto(proto) && std::ranges::any_of(fingerprints, [](const Fingerprint& one) {
           return one.hash().has_value();
         });
}

}  // namespace sipauth::media
