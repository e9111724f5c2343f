#pragma once

#include <memory>
#include <utility>

#include "digest/phones/fallback.hpp"
#include "digest/phones/limit.hpp"
#include "digest/phones/memory.hpp"
#include "sipauth/phones.hpp"

namespace sipauth {

struct Phones::State {
  State(PhonesOptions checked, detail::PhoneMemory made)
      : options(std::move(checked)),
        memory(std::move(made)),
        fallback(memory, options.answer_time),
        limit(memory, options) {}

  PhonesOptions options;
  detail::PhoneMemory memory;
  detail::Md5Fallback fallback;
  detail::SharedGuessLimit limit;
};

}  // namespace sipauth
