#pragma once

#include "sipauth/server.hpp"

struct sipauth_server {
  sipauth::Server server;
  /// Whether asking its replay store means waiting for the network.
  bool has_remote_store = false;
};
