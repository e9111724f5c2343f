#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <utility>
#include <variant>

#include "sipauth/version.h"

namespace sipauth {

/// The kind of an error. Later releases may add values; none is renumbered.
enum class Errc {
  malformed = 1,        ///< The input breaks its grammar.
  not_understood,       ///< Well formed, but another scheme, algorithm or qop.
  repeated_parameter,   ///< Something that may appear once appears twice.
  missing_parameter,    ///< Something required is absent.
  too_large,            ///< The input is past a documented limit.
  unsafe_value,         ///< A value holds CR, LF or NUL, which no header may carry.
  invalid_argument,     ///< The caller's options or arguments make no sense.
  not_found,            ///< No such file, user or secret.
  already_exists,       ///< The file would have been overwritten.
  unsupported_version,  ///< The data was written by a later release.
  io,                   ///< The operating system refused.
  unavailable,          ///< A service that is needed cannot be reached.
};

struct Error {
  Errc code = Errc::malformed;
  /// One line for people, naming the cause. It never holds a secret. Its wording may change.
  std::string message{};
  /// For a header value or a message: the byte at which the fault was found.
  std::size_t offset = 0;
  /// For a file: the faulty line, counted from 1. Otherwise 0.
  std::size_t line = 0;
};

/// A value, or the error that stands in its place. Test it before use: asking for the side
/// that is absent is a bug in the caller, and throws.
template <typename T>
class [[nodiscard]] Result {
 public:
  Result(T value) : state_(std::in_place_index<0>, std::move(value)) {}
  Result(Error error) : state_(std::in_place_index<1>, std::move(error)) {}

  explicit operator bool() const noexcept { return state_.index() == 0; }

  T& operator*() & { return std::get<0>(state_); }
  const T& operator*() const& { return std::get<0>(state_); }
  /// By value, so that `for (auto& x : *f())` does not dangle.
  T operator*() && { return std::get<0>(std::move(state_)); }
  T* operator->() { return &std::get<0>(state_); }
  const T* operator->() const { return &std::get<0>(state_); }

  [[nodiscard]] const Error& error() const { return std::get<1>(state_); }

 private:
  std::variant<T, Error> state_;
};

/// Success, or an error.
template <>
class [[nodiscard]] Result<void> {
 public:
  Result() = default;
  Result(Error error) : error_(std::move(error)) {}

  explicit operator bool() const noexcept { return !error_; }

  [[nodiscard]] const Error& error() const { return error_.value(); }

 private:
  std::optional<Error> error_;
};

}  // namespace sipauth
