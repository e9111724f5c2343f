/* An nta server that authenticates REGISTER with auth_mod, through sipauth. It keeps no bindings.
 * usage: sofia-registrar LISTEN_URI REALM USERS_FILE ALGORITHMS */
#define NTA_LEG_MAGIC_T struct auth_mod_t
#include <sipauth/phones.h>
#include <sipauth/sofia.h>
#include <sofia-sip/auth_module.h>
#include <sofia-sip/msg_addr.h>
#include <sofia-sip/nta.h>
#include <sofia-sip/sip_header.h>
#include <sofia-sip/sip_status.h>
#include <stdio.h>
#include <string.h>

static int on_request(auth_mod_t* auth, nta_leg_t* leg, nta_incoming_t* transaction,
                      const sip_t* sip) {
  (void)leg;
  if (sip->sip_request->rq_method != sip_method_register) return 501;
  auth_status_t* status = auth_status_new(NULL);
  if (status == NULL) return 500;
  msg_t* request = nta_incoming_getrequest(transaction);
  status->as_source = msg_addrinfo(request);

  sipauth_sofia_check(auth, status, sip, 0);
  const char* owner = sip->sip_to->a_url->url_user;
  if (status->as_status != 0) {
    nta_incoming_treply(transaction, status->as_status, status->as_phrase,
                        SIPTAG_HEADER((sip_header_t*)status->as_response), TAG_END());
  } else if (owner == NULL || strcmp(owner, status->as_user) != 0) {
    nta_incoming_treply(transaction, SIP_403_FORBIDDEN, TAG_END());
  } else {
    nta_incoming_treply(transaction, SIP_200_OK, SIPTAG_CONTACT(sip->sip_contact),
                        SIPTAG_EXPIRES(sip->sip_expires),
                        SIPTAG_HEADER((sip_header_t*)status->as_info), TAG_END());
  }

  auth_status_unref(status);
  msg_destroy(request);
  nta_incoming_destroy(transaction);
  return 0;
}

static void log_line(void* context, const char* line) { fprintf(context, "%s\n", line); }

static int failed(const sipauth_error* error) {
  fprintf(stderr, "%s\n", error->message);
  return 2;
}

int main(int argc, char** argv) {
  if (argc != 5) {
    fputs("usage: sofia-registrar LISTEN_URI REALM USERS_FILE ALGORITHMS\n", stderr);
    return 2;
  }
  const char* realm = argv[2];
  const char* users_file = argv[3];
  const char* algorithms = argv[4];
  su_init();
  su_root_t* root = su_root_create(NULL);

  if (sipauth_sofia_install_server(NULL) != SIPAUTH_OK) return 2;
  auth_mod_t* auth =
      auth_mod_create(root, AUTHTAG_METHOD(SIPAUTH_SOFIA_METHOD), AUTHTAG_REALM(realm),
                      AUTHTAG_ALGORITHM(algorithms), TAG_END());
  if (auth == NULL) return 2;

  const sipauth_phones_options wanted = {.struct_size = sizeof wanted,
                                         .md5_fallback = 1,
                                         .limit_guesses = 1,
                                         .log = log_line,
                                         .context = stderr};
  sipauth_phones* phones = NULL;
  sipauth_error error;
  if (sipauth_phones_new(&wanted, &phones, &error) != SIPAUTH_OK) return failed(&error);

  const sipauth_sofia_server_options options = {.struct_size = sizeof options,
                                                .users_file = sipauth_text(users_file),
                                                .on_verdict = log_line,
                                                .context = stderr,
                                                .phones = phones};
  if (sipauth_sofia_configure(auth, &options, &error) != SIPAUTH_OK) return failed(&error);
  sipauth_phones_free(phones);

  nta_agent_t* agent = nta_agent_create(root, URL_STRING_MAKE(argv[1]), NULL, NULL, TAG_END());
  if (agent == NULL || !nta_leg_tcreate(agent, on_request, auth, NTATAG_NO_DIALOG(1), TAG_END())) {
    perror("cannot listen");
    return 2;
  }
  fputs("listening\n", stderr);
  su_root_run(root);
  return 0;
}
