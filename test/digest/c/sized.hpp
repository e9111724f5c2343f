#pragma once

#include <string>

#include "sipauth/sipauth.h"

template <typename Struct>
Struct sized() {
  Struct value{};
  value.struct_size = sizeof value;
  return value;
}

inline std::string text_of(sipauth_str text) { return {text.data, text.size}; }
