#include "integrations/sofia/registry.hpp"

#define SOFIA_EXTEND_AUTH_CLIENT 1
#include <dlfcn.h>
#include <sofia-sip/auth_client_plugin.h>

#include <cstddef>
#include <cstdlib>

namespace sofia_test {

Registry registry = std::getenv("SIPAUTH_TEST_WITHOUT_HOOKS") != nullptr
                        ? Registry::hides_credential_hooks
                        : Registry::as_it_is;

bool has_credential_hooks() {
#ifdef AUTH_CLIENT_SAVE_CREDENTIALS
  return registry == Registry::as_it_is &&
         dlsym(RTLD_DEFAULT, "auth_client_save_credentials") != nullptr;
#else
  return false;
#endif
}

}  // namespace sofia_test

extern "C" int auc_register_plugin(const auth_client_plugin_t* plugin) {
  using sofia_test::registry;
  using enum sofia_test::Registry;
  if (registry == ignores_plugins) return 0;
  static auth_client_plugin_t shown;
  shown = *plugin;
  if (registry == hides_challenges) shown.auc_challenge = nullptr;
  if (registry == hides_credential_hooks)
    shown.auc_plugin_size = offsetof(auth_client_plugin_t, auc_clear) + sizeof shown.auc_clear;
  return reinterpret_cast<decltype(&auc_register_plugin)>(dlsym(RTLD_NEXT, "auc_register_plugin"))(
      &shown);
}
