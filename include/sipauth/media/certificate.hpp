#pragma once

#include <filesystem>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "sipauth/export.h"
#include "sipauth/result.hpp"

namespace sipauth::detail {
struct MediaAccess;
}

namespace sipauth::media {

/// An X.509 certificate. It never changes, copies are cheap, and threads may share it.
class SIPAUTH_API Certificate {
 public:
  /// Reads PEM or DER of at most 1 MiB. Of several in PEM it gives the first, which in a chain is
  /// the endpoint's own.
  static Result<Certificate> parse(std::string_view bytes);
  static Result<Certificate> load(const std::filesystem::path& path);
  /// All of them, and at least one: a chain, or a store of authorities.
  static Result<std::vector<Certificate>> parse_all(std::string_view bytes);
  static Result<std::vector<Certificate>> load_all(const std::filesystem::path& path);

  [[nodiscard]] std::string_view der() const noexcept;
  [[nodiscard]] std::string pem() const;

  bool operator==(const Certificate& other) const noexcept { return der() == other.der(); }

 private:
  friend struct detail::MediaAccess;
  struct State;
  explicit Certificate(std::shared_ptr<const State> state) noexcept;

  std::shared_ptr<const State> state_;
};

/// Who sent an SDP body that nothing protected on its way. Either may be empty.
struct SdpAuthor {
  /// The media description's connection address.
  std::string address{};
  /// For SIP, the address of record.
  std::string uri{};
};

/// Whether a subjectAltName is that IP address, that DNS name, or that URI (RFC 8122 §6.1). A
/// wildcard or a common name never counts.
SIPAUTH_API bool certifies(const Certificate& certificate, const SdpAuthor& author);

/// Whether the certificate is for someone other than `author.uri`, in which case the user should be
/// alerted and asked (RFC 8122 §7). It is if it names neither that party nor its domain, but has
/// other SIP or tel URIs or, without any, only hosts. `author.address` does not count, as the
/// SDP's sender picks it. It is not if it has no names, or if `author.uri` is no URI.
SIPAUTH_API bool names_another_party(const Certificate& certificate, const SdpAuthor& author);

}  // namespace sipauth::media
