#pragma once

#include <sofia-sip/auth_client.h>

namespace sipauth::sofia {

/// Whether Sofia now answers a Digest challenge through this plug-in. Its versions share a soname
/// and differ in what they call, so only a trial tells about the one that is running.
[[nodiscard]] bool answers_through(const auth_client_plugin_t& plugin);

}  // namespace sipauth::sofia
