#pragma once

#include <string>
#include <string_view>

namespace sipauth::explain {

/// A User-Agent without what tells one device from the next: MAC addresses, UUIDs and serial
/// numbers. The version of the firmware stays, since it decides what a device can do.
std::string model_of(std::string_view user_agent);

}  // namespace sipauth::explain
