#pragma once

#include "sipauth/phones.h"
#include "sipauth/phones.hpp"

struct sipauth_phones {
  sipauth::Phones phones;
};
