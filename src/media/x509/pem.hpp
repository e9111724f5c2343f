#pragma once

#include <string_view>

#include "base/wiped.hpp"
#include "media/openssl.hpp"

namespace sipauth::detail {

inline constexpr std::size_t max_pem_file = std::size_t{1} << 20U;

/// Whether it starts as an ASN.1 SEQUENCE does, and holds no PEM.
bool is_der(std::string_view bytes);

/// PEM as people save it, in the form that OpenSSL reads. Empty if it is no text.
WipedText tidy_pem(std::string_view bytes);

/// It reads the bytes where they lie.
OwnedBio reader_of(std::string_view bytes);

/// In place of OpenSSL's own callback, which would prompt on the terminal.
int no_passphrase(char* buffer, int size, int writing, void* context);

}  // namespace sipauth::detail
