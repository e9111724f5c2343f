#pragma once

#include "phones.hpp"

// What verify is compared with.
namespace sipauth::bench {

using Check = bool (*)(const Sample&);

/// The two bare Crypto++ hashes of one verification, each in one call on a ready string.
Check bare_hashes(Hash hash);
/// The same with one Crypto++ object for all calls, which is the least that they can cost.
Check kept_hashes(Hash hash);

/// Sofia-SIP's parse, MD5 digest and comparison, given the HA1. It checks no nonce and no replay.
bool sofia_verifies(const Sample& sample);

}  // namespace sipauth::bench
