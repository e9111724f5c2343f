#pragma once

#include <optional>
#include <string>
#include <vector>

#include "sipauth/media/certificate.hpp"

namespace sipauth::detail {

/// The subjectAltNames of one type: GEN_URI, GEN_DNS, or GEN_IPADD as bytes.
std::vector<std::string> alt_names(const media::Certificate& certificate, int type);

/// The DER inside the extension with this dotted identifier.
std::optional<std::string_view> extension_of(const media::Certificate& certificate,
                                             const char* identifier);

/// The 4 or 16 bytes of an IP address.
std::optional<std::string> ip_address_bytes(const std::string& text);

/// Letters, digits, dots, hyphens and underscores.
bool is_host_name(std::string_view text);

}  // namespace sipauth::detail
