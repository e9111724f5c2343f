/* A plain nua phone that registers each user in turn. Only the call that is marked belongs to
 * sipauth. usage: SIPAUTH_PASSWORD=... sofia-phone USER DOMAIN NEXT_HOP_URI [USER...] */
#define NUA_MAGIC_T struct phone
#include <sipauth/sofia.h>
#include <sofia-sip/nua.h>
#include <sofia-sip/sip_header.h>
#include <stdio.h>
#include <stdlib.h>

struct phone {
  su_root_t* root;
  const char* user;
  char** next_users; /* Ends in NULL. */
  const char* domain;
  const char* password;
  int registered;
};

static void register_user(struct phone* phone, nua_t* nua, const char* user) {
  char* address = su_sprintf(NULL, "sip:%s@%s", user, phone->domain);
  phone->user = user;
  nua_register(nua_handle(nua, NULL, SIPTAG_TO_STR(address), TAG_END()), SIPTAG_FROM_STR(address),
               TAG_END());
  su_free(NULL, address);
}

/* Gives nua the password for the realm that asks, as any nua application does. */
static void authenticate(const struct phone* phone, nua_handle_t* handle,
                         const msg_auth_t* challenge) {
  const char* realm = msg_params_find(challenge->au_params, "realm=");
  char* credentials = su_sprintf(NULL, "Digest:%s:%s:%s", realm != NULL ? realm : "\"\"",
                                 phone->user, phone->password);
  nua_authenticate(handle, NUTAG_AUTH(credentials), TAG_END());
  su_free(NULL, credentials);
}

static void on_event(nua_event_t event, int status, const char* phrase, nua_t* nua,
                     struct phone* phone, nua_handle_t* handle, nua_hmagic_t* handle_context,
                     const sip_t* sip, tagi_t tags[]) {
  (void)phrase, (void)handle_context, (void)tags;
  if (status < 200) return;
  if (event == nua_r_shutdown) su_root_break(phone->root);
  if (event != nua_r_register && event != nua_r_authenticate) return;

  printf("%d\n", status);
  if (status == 401 && sip != NULL && sip->sip_www_authenticate != NULL) {
    authenticate(phone, handle, sip->sip_www_authenticate);
  } else if (status == 407 && sip != NULL && sip->sip_proxy_authenticate != NULL) {
    authenticate(phone, handle, sip->sip_proxy_authenticate);
  } else {
    phone->registered = status == 200;
    nua_handle_destroy(handle);
    if (phone->registered && *phone->next_users != NULL) {
      register_user(phone, nua, *phone->next_users++);
    } else {
      nua_shutdown(nua);
    }
  }
}

int main(int argc, char** argv) {
  struct phone phone = {.password = getenv("SIPAUTH_PASSWORD")};
  if (argc < 4 || phone.password == NULL) {
    fputs("usage: SIPAUTH_PASSWORD=... sofia-phone USER DOMAIN NEXT_HOP_URI [USER...]\n", stderr);
    return 2;
  }

  /* This is all that sipauth needs. */
  if (sipauth_sofia_install_client(NULL, NULL) != SIPAUTH_OK) return 2;

  su_init();
  phone.domain = argv[2];
  phone.next_users = &argv[4];
  phone.root = su_root_create(NULL);
  nua_t* nua = nua_create(phone.root, on_event, &phone, NUTAG_URL("sip:127.0.0.1:*"),
                          NUTAG_PROXY(argv[3]), NUTAG_MEDIA_ENABLE(0),
                          NUTAG_OUTBOUND("no-validate no-options-keepalive"), TAG_END());
  if (nua == NULL) return 2;
  register_user(&phone, nua, argv[1]);
  su_root_run(phone.root);

  nua_destroy(nua);
  su_root_destroy(phone.root);
  su_deinit();
  return phone.registered ? 0 : 1;
}
