#pragma once

#include <span>

#include "media/identity/date.hpp"
#include "media/openssl.hpp"
#include "sipauth/media/identity.hpp"

// What a certificate may be believed about.
namespace sipauth::detail {

bool is_valid_at(const media::Certificate& certificate, Seconds time);

/// Whether it names the party, the party's domain (RFC 8224 §8.4), or lists the number (§8.2).
bool speaks_for(const media::Certificate& certificate, const media::Identity& identity);

/// Whether it names the party or lists the number: it is not just the domain's.
bool is_partys_own(const media::Certificate& certificate, const media::Identity& identity);

/// Whether it has JWT claim constraints (RFC 8226 §8), which we would have to enforce.
bool constrains_claims(const media::Certificate& certificate);

/// A store of certification authorities.
class Authorities {
 public:
  explicit Authorities(std::span<const media::Certificate> roots);

  enum class Backing { none, expired, not_for_this_number, good };

  /// `chain` has the signer's certificate first.
  [[nodiscard]] Backing back(std::span<const media::Certificate> chain,
                             const media::Identity& identity, Seconds time) const;

 private:
  Owned<X509_STORE, X509_STORE_free> store_;
};

}  // namespace sipauth::detail
