#pragma once

#include <sipauth/result.hpp>
#include <stdexcept>

template <typename T>
T must(sipauth::Result<T> result) {
  if (!result) throw std::runtime_error(result.error().message);
  return *std::move(result);
}
