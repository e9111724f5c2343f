/* Linked with examples/sofia/phone.c in place of sipauth, this leaves Sofia-SIP's own digest. */
#include <sipauth/sofia.h>

sipauth_code sipauth_sofia_install_client(const sipauth_sofia_client_options* options,
                                          sipauth_error* error) {
  (void)options;
  (void)error;
  return SIPAUTH_OK;
}
