/* Answers one 401 in C, without a client that remembers anything. */
#include <sipauth/sipauth.h>
#include <stdio.h>

int main(void) {
  const sipauth_header challenge = {
      sipauth_text("WWW-Authenticate"),
      sipauth_text("Digest realm=\"example.com\", nonce=\"n1\", algorithm=SHA-256, qop=\"auth\"")};
  const sipauth_response response = {
      .struct_size = sizeof response, .status = 401, .headers = &challenge, .header_count = 1};
  const sipauth_outgoing request = {.struct_size = sizeof request,
                                    .method = sipauth_text("REGISTER"),
                                    .uri = sipauth_text("sip:example.com")};
  const sipauth_account account = {.struct_size = sizeof account,
                                   .username = sipauth_text("alice"),
                                   .password = sipauth_text("correct-horse")};
  sipauth_error error;

  sipauth_selection* selection = NULL;
  sipauth_code code = sipauth_select_challenges(&response, NULL, NULL, NULL, &selection, &error);
  for (size_t i = 0; code == SIPAUTH_OK && i < sipauth_selection_count(selection); ++i) {
    sipauth_headers* answer = NULL;
    code = sipauth_answer_challenge(selection, i, &account, &request, NULL, &answer, &error);
    if (code != SIPAUTH_OK) break;
    const sipauth_header* header = sipauth_headers_items(answer);
    printf("%s: %s\n", header->name.data, header->value.data);
    sipauth_headers_free(answer);
  }
  sipauth_selection_free(selection);

  if (code != SIPAUTH_OK) fprintf(stderr, "%s\n", error.message);
  return code != SIPAUTH_OK;
}
