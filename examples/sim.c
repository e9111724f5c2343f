/* A phone in C answers an AKA challenge. The keys are those of test set 3 in 3GPP TS 35.207. */
#include <sipauth/aka.h>
#include <stdio.h>

struct card {
  sipauth_milenage* keys;
  uint64_t highest_sqn;
};

/* A real phone sends the challenge to its card here. One without a card saves highest_sqn. */
static sipauth_sim_status ask_card(void* context, const sipauth_aka_challenge* challenge,
                                   sipauth_sim_reply* reply) {
  struct card* card = context;
  return sipauth_milenage_answer(card->keys, challenge, &card->highest_sqn, reply);
}

int main(void) {
  const sipauth_str k = {"\xfe\xc8\x6b\xa6\xeb\x70\x7e\xd0\x89\x05\x75\x7b\x1b\xb4\x4b\x8f", 16};
  const sipauth_str opc = {"\x10\x06\x02\x0f\x0a\x47\x8b\xf6\xb6\x99\xf1\x5c\x06\x2e\x42\xb3", 16};
  const sipauth_str none = sipauth_text(NULL);
  const sipauth_account account = {.struct_size = sizeof account,
                                   .username = sipauth_text("001010000000001@ims.example.com")};
  const sipauth_outgoing request = {.struct_size = sizeof request,
                                    .method = sipauth_text("REGISTER"),
                                    .uri = sipauth_text("sip:ims.example.com")};
  const sipauth_header challenge = {
      sipauth_text("WWW-Authenticate"),
      sipauth_text("Digest realm=\"ims.example.com\", algorithm=AKAv1-MD5, qop=\"auth\", "
                   "nonce=\"n3yNAhrM9NshPM/wx/caaq5KOptMl3JcnKvD6ZuvcoE=\"")};
  const sipauth_response response = {
      .struct_size = sizeof response, .status = 401, .headers = &challenge, .header_count = 1};

  struct card card = {NULL, 0};
  sipauth_client* client = NULL;
  sipauth_exchange* exchange = NULL;
  sipauth_headers* first = NULL;
  sipauth_headers* second = NULL;
  sipauth_step step = SIPAUTH_GIVE_UP;
  sipauth_error error;
  const int failed =
      sipauth_milenage_from_opc(k, opc, &card.keys, &error) ||
      sipauth_client_new(NULL, &client, &error) ||
      sipauth_client_add_sim_account(client, &account, ask_card, &card, none, &error) ||
      sipauth_exchange_new(client, none, &exchange, &error) ||
      sipauth_exchange_authorize(exchange, &request, &first, &error) ||
      sipauth_exchange_on_response(exchange, &response, &step, &error) ||
      sipauth_exchange_authorize(exchange, &request, &second, &error);

  if (failed) {
    fprintf(stderr, "%s\n", error.message);
  } else if (step == SIPAUTH_RETRY) {
    printf("Authorization: %s\n", sipauth_headers_items(second)->value.data);
  } else {
    fprintf(stderr, "%s\n", sipauth_exchange_message(exchange));
  }
  sipauth_headers_free(first);
  sipauth_headers_free(second);
  sipauth_exchange_free(exchange);
  sipauth_client_free(client);
  sipauth_milenage_free(card.keys);
  return failed || step != SIPAUTH_RETRY;
}
