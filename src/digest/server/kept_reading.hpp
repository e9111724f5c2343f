#pragma once

#include <string_view>

#include "digest/server/screen.hpp"

// Saves the second half of a verification from reading the header again. The first half keeps a
// copy of the header and what it found there in its verdict, in the room behind the name.
namespace sipauth::detail {

/// Keeps nothing if the header is too long for the room, or has a value that had to be unescaped.
void keep_reading(const Case& of, std::string_view header, const Candidate& candidate,
                  VerdictState& pending) noexcept;

/// If `header` is byte for byte the one that `of.pending` kept, and the realm and keys are the
/// same, this gives true and fills in `out` and `verdict` as the check of its syntax would. It
/// fills in the nonce too, if neither half has a binding.
[[nodiscard]] bool recall_reading(const Case& of, std::string_view header, Candidate& out,
                                  VerdictState& verdict) noexcept;

}  // namespace sipauth::detail
