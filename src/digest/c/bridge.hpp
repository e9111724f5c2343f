#pragma once

#include <algorithm>
#include <cstring>
#include <memory>
#include <new>
#include <span>
#include <string>
#include <vector>

#include "base/ascii.hpp"
#include "sipauth/header.hpp"
#include "sipauth/result.hpp"
#include "sipauth/sipauth.h"

namespace sipauth {
class ReplayStore;
}

struct sipauth_store {
  std::shared_ptr<sipauth::ReplayStore> store;
};

// What every function of the C interface is built from. Inside guarded(), a failure is thrown.
namespace sipauth::bridge {

static_assert(SIPAUTH_MALFORMED == static_cast<int>(Errc::malformed) &&
              SIPAUTH_UNAVAILABLE == static_cast<int>(Errc::unavailable));

struct Refused {
  Error error;
};

[[noreturn]] inline void bad_argument(std::string message) {
  throw Refused{{Errc::invalid_argument, std::move(message)}};
}

template <typename T>
T value_of(Result<T> result) {
  if (!result) throw Refused{result.error()};
  if constexpr (!std::is_void_v<T>) return *std::move(result);
}

template <typename T>
T& needed(T* pointer) {
  if (pointer == nullptr) bad_argument("a required pointer is NULL");
  return *pointer;
}

template <typename T>
std::span<const T> array_of(const T* items, std::size_t count) {
  return count == 0 ? std::span<const T>() : std::span(&needed(items), count);
}

inline std::string_view view(sipauth_str text) {
  return text.size == 0 ? "" : std::string_view(&needed(text.data), text.size);
}
inline sipauth_str str(std::string_view text) noexcept { return {text.data(), text.size()}; }

inline std::string path_of(sipauth_str text) {
  if (view(text).find('\0') != detail::npos) bad_argument("a path holds a NUL");
  return std::string(view(text));
}

/// The size that a struct had when it was first released. When a struct first grows, specialise
/// this beside its reader, as the offsetof its first new member.
template <typename Struct>
inline constexpr std::size_t first_size = sizeof(Struct);

/// A copy of a caller's struct. One from an earlier release gets zero for the members that it
/// lacks. One from a later release is taken as long as it sets nothing new.
template <typename Struct>
Struct versioned(const Struct* given) {
  static_assert(first_size<Struct> % alignof(Struct) == 0,
                "a new member lies in the padding of the released struct, which may hold anything");
  const std::size_t size = needed(given).struct_size;
  if (size == sizeof(Struct)) return *given;
  if (size < first_size<Struct>) bad_argument("struct_size is not set");
  const auto* bytes = reinterpret_cast<const char*>(given);
  const std::size_t known = std::min(size, sizeof(Struct));
  if (size > 4096 || std::any_of(bytes + known, bytes + size, [](char c) { return c != 0; })) {
    throw Refused{{Errc::unsupported_version, "a struct sets members that this release lacks"}};
  }
  Struct copy{};
  std::memcpy(&copy, bytes, known);
  return copy;
}

inline sipauth_code report(sipauth_error* out, sipauth_code code, std::string_view message,
                           std::size_t offset = 0, std::size_t line = 0) noexcept {
  if (out != nullptr) {
    out->code = code;
    out->offset = offset;
    out->line = line;
    out->message[message.copy(out->message, sizeof out->message - 1)] = 0;
  }
  return code;
}

template <typename Work>
sipauth_code guarded(sipauth_error* out, Work work) noexcept {
  try {
    work();
    return report(out, SIPAUTH_OK, "");
  } catch (const Refused& refused) {
    const Error& error = refused.error;
    return report(out, static_cast<sipauth_code>(error.code), error.message, error.offset,
                  error.line);
  } catch (const std::bad_alloc&) {
    return report(out, SIPAUTH_NO_MEMORY, "out of memory");
  } catch (const std::exception& other) {
    return report(out, SIPAUTH_UNAVAILABLE, other.what());
  }
}

/// Stores in `*out` a new handle around what `make` returns.
template <typename Handle, typename Make>
sipauth_code create(Handle** out, sipauth_error* error, Make make) {
  return guarded(error, [&] {
    needed(out) = nullptr;
    *out = new Handle{make()};
  });
}

}  // namespace sipauth::bridge
