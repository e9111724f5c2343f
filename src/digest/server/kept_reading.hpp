#pragma once

#include <string_view>

#include "digest/grammar/credentials_view.hpp"
#include "digest/server/verdict_state.hpp"

// Saves the second half of a verification from parsing the header again. The first half keeps a
// copy of the header and the places of its values in its verdict, in the room behind the name.
namespace sipauth::detail {

/// Keeps nothing if the header is too long for the room, or has a value that had to be unescaped.
void keep_reading(std::string_view header, const CredentialsView& credentials,
                  VerdictState& pending) noexcept;

/// If `header` is byte for byte the one that was kept, points `out` into it and gives true.
[[nodiscard]] bool recall_reading(const VerdictState& pending, std::string_view header,
                                  CredentialsView& out) noexcept;

}  // namespace sipauth::detail
