#pragma once

#include <cstdint>
#include <filesystem>
#include <string>
#include <string_view>

#include "sipauth/media/certificate.hpp"

namespace sipauth::media {

enum class CacheStatus : std::uint8_t {
  new_party,  ///< Tell the user.
  known,
  changed,  ///< Warn the user strongly.
};

/// "new", "known" or "changed". It is static and ends in NUL.
SIPAUTH_API std::string_view name(CacheStatus status) noexcept;

/// The certificate that each party first presented (RFC 8122 §7), in a file that threads and
/// processes may share. A missing file is an empty cache. A party is any text of up to 1,024
/// bytes, and is compared byte for byte. A party's media and signing certificates differ, so keep a
/// file for each use.
class SIPAUTH_API CertificateCache {
 public:
  explicit CertificateCache(std::filesystem::path path);

  /// The party to give the other functions for a SIP, SIPS or tel URI, so that another spelling of
  /// it is no new party. It is the entry with this very text, or else the oldest that is the same
  /// by canonical_identity() or differs only in sips, or else the canonical form. Other text comes
  /// back as it is.
  Result<std::string> party_for(std::string_view uri) const;

  /// Changes nothing.
  Result<CacheStatus> look_up(std::string_view party, const Certificate& certificate) const;
  /// Also stores the certificate of a new party, but never one that has changed.
  Result<CacheStatus> observe(std::string_view party, const Certificate& certificate) const;
  /// For when the user accepts a change. It gives the status from before.
  Result<CacheStatus> replace(std::string_view party, const Certificate& certificate) const;
  /// False if the party was not there.
  Result<bool> forget(std::string_view party) const;

 private:
  std::filesystem::path path_;
};

}  // namespace sipauth::media
