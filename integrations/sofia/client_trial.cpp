#include "client_trial.hpp"

#define SOFIA_EXTEND_AUTH_CLIENT 1
#include <sofia-sip/auth_client_plugin.h>
#include <sofia-sip/sip_header.h>

#include <memory>
#include <new>

#include "header_text.hpp"

namespace sipauth::sofia {

// With SHA-256 and OPTIONS, the trial neither depends on the downgrade memory nor adds to it.
bool answers_through(const auth_client_plugin_t& plugin) {
  const std::unique_ptr<su_home_t, int (*)(su_home_t*)> home(
      static_cast<su_home_t*>(su_home_new(sizeof(su_home_t))), su_home_unref);
  const url_t* uri = home ? url_make(home.get(), "sip:trial.invalid") : nullptr;
  if (uri == nullptr) throw std::bad_alloc();
  const auto* challenge = reinterpret_cast<const msg_auth_t*>(
      make_header(home.get(), sip_www_authenticate_class,
                  R"(Digest realm="trial", nonce="n", algorithm=SHA-256, qop="auth")"));

  auth_client_t* client = nullptr;
  msg_header_t* answer = nullptr;
  return auc_challenge(&client, home.get(), challenge, sip_authorization_class) > 0 &&
         client->ca_auc != nullptr && client->ca_auc->auc_authorize == plugin.auc_authorize &&
         auc_all_credentials(&client, nullptr, nullptr, "user", "password") > 0 &&
         auc_authorization_headers(&client, home.get(), "OPTIONS", uri, nullptr, &answer) > 0 &&
         answer != nullptr;
}

}  // namespace sipauth::sofia
