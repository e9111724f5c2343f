#pragma once

#include <algorithm>
#include <array>
#include <map>
#include <memory>
#include <string>
#include <vector>

#include "media/call/session.hpp"
#include "sipauth/media/credential.hpp"

// What the walks over a CallSession share.
namespace sipauth::media::walking {

using detail::CallSession;
using detail::DialogMessage;
using detail::DialogMethod;
using detail::Sender;
using enum DialogMethod;
using SharedSdp = std::shared_ptr<const detail::Sdp>;

/// All of a session that its next step depends on.
struct Snapshot {
  explicit Snapshot(const CallSession& call)
      : signatures(call.signatures().progress()),
        has_signer(call.signatures().signer().has_value()),
        progress(call.progress()),
        links(call.connections().links().begin(), call.connections().links().end()) {}

  detail::CallMachine::Progress signatures;
  bool has_signer;
  CallSession::Progress progress;
  std::vector<detail::Link> links;

  bool operator==(const Snapshot&) const = default;
};

/// Certificates, SDP and verdicts. Equal ones are one object, so that equal states compare equal.
class Props {
 public:
  [[nodiscard]] const Certificate& certificate(int which) const {
    return certificates_.at(static_cast<std::size_t>(which));
  }

  [[nodiscard]] std::string stream(const char* type, bool is_live, int certificate) const {
    return std::string("m=")
        .append(type)
        .append(is_live ? " 9" : " 0")
        .append(" UDP/TLS/RTP/SAVP 0\r\n")
        .append(lines_.at(static_cast<std::size_t>(certificate)));
  }

  SharedSdp sdp(const std::string& text) {
    SharedSdp& known = bodies_[text];
    if (!known) known = std::make_shared<detail::Sdp>(*detail::read_sdp(text));
    return known;
  }

  /// On a well signed request with this SDP, or with none.
  std::shared_ptr<const IdentityVerdict> verdict(const SharedSdp& sdp) {
    auto& known = verdicts_[sdp];
    if (known) return known;
    const Identity party{Identity::Kind::uri, "sip:x@y"};
    known = std::make_shared<IdentityVerdict>(
        IdentityVerdict{IdentityReason::verified, 0, "",
                        VerifiedIdentity{party, party, Trust::pinned, certificate(0), false,
                                         sdp ? sdp->description : SessionDescription()}});
    return known;
  }

  static CallSession session(Side side, CallPolicy policy) {
    return CallSession(*detail::CallMachine::create({side, policy, {"sip:x@y"}}));
  }

  /// Whether a live stream of that SDP names the certificate.
  [[nodiscard]] bool names(const SharedSdp& sdp, int certificate) const {
    if (!sdp || certificate < 0) return false;
    return std::ranges::any_of(sdp->description.media, [&](const MediaDescription& one) {
      return one.is_live() && fingerprint_lines(one.fingerprints) ==
                                  lines_.at(static_cast<std::size_t>(certificate));
    });
  }

 private:
  static Certificate any() { return Credential::generate()->certificate(); }
  [[nodiscard]] std::string line(int which) const {
    return fingerprint_lines(make_fingerprints({&certificate(which), 1}));
  }

  std::array<Certificate, 4> certificates_ = {any(), any(), any(), any()};
  std::array<std::string, 4> lines_ = {line(0), line(1), line(2), line(3)};
  std::map<std::string, SharedSdp> bodies_;
  std::map<SharedSdp, std::shared_ptr<const IdentityVerdict>> verdicts_;
};

}  // namespace sipauth::media::walking
