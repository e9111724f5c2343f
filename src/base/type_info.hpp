#pragma once

#include <type_traits>

#include "base/bytes.hpp"

// A store may come from a program built with -fno-rtti, and typeid and dynamic_cast crash on it.
namespace sipauth::detail {

/// The type information lies just in front of an object's virtual functions (Itanium C++ ABI §2.5).
template <typename Object>
requires std::is_polymorphic_v<Object>
bool has_type_info(const Object& object) noexcept {
  return load<const void* const*>(&object)[-1] != nullptr;
}

/// As dynamic_cast, but null for an object without type information.
template <typename Derived, typename Base>
Derived* downcast(Base& object) noexcept {
  return has_type_info(object) ? dynamic_cast<Derived*>(&object) : nullptr;
}

}  // namespace sipauth::detail
