#pragma once

#include "sipauth/client.hpp"

struct sipauth_client {
  sipauth::Client client;
};

struct sipauth_exchange {
  sipauth::Exchange exchange;
  sipauth::Step step{};
};
