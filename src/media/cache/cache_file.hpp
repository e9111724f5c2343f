#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "base/wiped.hpp"
#include "sipauth/media/fingerprint.hpp"

// The text of a certificate cache. docs/formats.md describes it.
namespace sipauth::detail {

/// The party's fingerprint. Every line is checked, so that damage cannot pass for a new party.
Result<std::optional<media::Fingerprint>> find_party(std::string_view bytes,
                                                     std::string_view party);

/// As CertificateCache::party_for.
Result<std::string> spelling_of(std::string_view bytes, std::string_view uri);

/// The text with the party's line set, or removed. All else is kept.
Result<WipedText> with_party(std::string_view bytes, std::string_view party,
                             const std::optional<media::Fingerprint>& fingerprint);

}  // namespace sipauth::detail
