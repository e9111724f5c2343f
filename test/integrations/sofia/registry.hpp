#pragma once

#include <cstdint>

// Stands between the client plug-in and Sofia's own auc_register_plugin, so that the Sofia at hand
// can show the habits of other versions.
namespace sofia_test {

enum class Registry : std::uint8_t {
  as_it_is,
  /// Sofia sees no hooks for credentials, and so stores them itself, as 1.13 does.
  hides_credential_hooks,
  /// It reports success, and Sofia goes on with its own Digest.
  ignores_plugins,
  /// Sofia takes the plug-in, but never shows it a challenge.
  hides_challenges,
};

/// Set it before the first installation. It starts as hides_credential_hooks if the environment has
/// SIPAUTH_TEST_WITHOUT_HOOKS.
extern Registry registry;

/// Whether Sofia hands credentials to the plug-in.
bool has_credential_hooks();

}  // namespace sofia_test
