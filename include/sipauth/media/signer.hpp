#pragma once

#include <chrono>
#include <memory>
#include <string>

#include "sipauth/media/credential.hpp"
#include "sipauth/media/identity.hpp"

namespace sipauth::media {

struct SignerOptions {
  /// The URI from which a verifier can get the certificate.
  std::string info{};
  /// How far a request's own Date may be from now. From 1 s to an hour.
  std::chrono::seconds freshness{60};
  Clock clock{};
};

/// The authentication service of RFC 8224 §6.1, for the PASSporT type msec (RFC 8862). It never
/// changes, so threads may share it.
class SIPAUTH_API Signer {
 public:
  /// The key must be a P-256 one.
  static Result<Signer> create(Credential credential, SignerOptions options);

  /// The headers to add: Date unless the request has one, and Identity. It refuses a From that the
  /// credential does not speak for, a stale Date, a credential that is not valid now, and SDP that
  /// carries keys, or has a live stream that is not MediaDescription::is_protected().
  Result<Headers> sign(const SipRequest& request, PassportForm form = PassportForm::full) const;

 private:
  struct State;
  explicit Signer(std::shared_ptr<const State> state) noexcept;

  std::shared_ptr<const State> state_;
};

}  // namespace sipauth::media
