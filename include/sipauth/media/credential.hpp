#pragma once

#include <chrono>
#include <filesystem>
#include <memory>
#include <string>
#include <string_view>

#include "sipauth/environment.hpp"
#include "sipauth/media/certificate.hpp"

namespace sipauth::media {

struct SelfSignedOptions {
  /// The subjectAltNames: a SIP or tel URI, and an IP address or DNS name. Either may be empty.
  std::string uri{};
  std::string address{};
  /// At most 100 years. It also holds for the day before, for peers whose clocks are behind.
  std::chrono::seconds lifetime = std::chrono::days(730);
  Clock clock{};
};

/// A private key and its certificate, for TLS, DTLS or signing. It never changes, and copies share
/// the key, which is wiped with the last.
class SIPAUTH_API Credential {
 public:
  /// A new P-256 key with a self-signed certificate (RFC 8862 §4.1).
  static Result<Credential> generate(const SelfSignedOptions& options = {});
  /// For sip:anonymous@anonymous.invalid. Make one for each call, and drop it (RFC 8862 §4.2).
  static Result<Credential> anonymous(const Clock& clock = {});

  /// Each is PEM or DER. The key must not be encrypted.
  static Result<Credential> parse(std::string_view key, std::string_view certificate);
  static Result<Credential> load(const std::filesystem::path& key,
                                 const std::filesystem::path& certificate);
  /// Writes both as PEM with mode 0600, or neither. It never overwrites.
  Result<void> save_new(const std::filesystem::path& key,
                        const std::filesystem::path& certificate) const;

  [[nodiscard]] const Certificate& certificate() const noexcept;

 private:
  friend struct detail::MediaAccess;
  struct State;
  explicit Credential(std::shared_ptr<const State> state) noexcept;

  std::shared_ptr<const State> state_;
};

}  // namespace sipauth::media
