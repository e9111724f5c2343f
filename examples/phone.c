/* A phone in C that registers over UDP, with one line for each user. It needs only POSIX sockets.
 * usage: SIPAUTH_PASSWORD=... phone NEXT_HOP PORT DOMAIN USER... */
#define _POSIX_C_SOURCE 200809L
#include <netdb.h>
#include <poll.h>
#include <sipauth/sipauth.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <time.h>
#include <unistd.h>

struct phone {
  int socket;
  char address[64]; /* Its own, as HOST:PORT. */
  char id[64];      /* Tells its calls from those of other phones. */
  unsigned sequence;
  const char* next_hop;
  const char* domain;
  sipauth_client* client;
};

static sipauth_error error;

static void fail(const char* message) {
  fprintf(stderr, "phone: %s\n", message);
  exit(2);
}

static void check(sipauth_code code) {
  if (code != SIPAUTH_OK) fail(error.message);
}

static void connect_to(struct phone* phone, const char* port) {
  const struct addrinfo wanted = {.ai_family = AF_INET, .ai_socktype = SOCK_DGRAM};
  struct addrinfo* found = NULL;
  if (getaddrinfo(phone->next_hop, port, &wanted, &found) != 0) fail("no such host or port");
  struct sockaddr_storage own;
  socklen_t size = sizeof own;
  char host[48];
  char own_port[8];
  phone->socket = socket(AF_INET, SOCK_DGRAM, 0);
  if (connect(phone->socket, found->ai_addr, found->ai_addrlen) != 0 ||
      getsockname(phone->socket, (struct sockaddr*)&own, &size) != 0 ||
      getnameinfo((struct sockaddr*)&own, size, host, sizeof host, own_port, sizeof own_port,
                  NI_NUMERICHOST | NI_NUMERICSERV) != 0) {
    fail("the next hop cannot be reached");
  }
  freeaddrinfo(found);
  snprintf(phone->address, sizeof phone->address, "%s:%s", host, own_port);
  snprintf(phone->id, sizeof phone->id, "%lld.%s", (long long)time(NULL), own_port);
}

/* Sends the request until a final response with its branch comes (RFC 3261 section 17.1.2). */
static sipauth_message* transact(const struct phone* phone, const char* text, const char* branch) {
  static char reply[65536];
  for (int wait_ms = 500; wait_ms <= 16000; wait_ms *= 2) {
    struct pollfd readable = {.fd = phone->socket, .events = POLLIN};
    if (send(phone->socket, text, strlen(text), 0) < 0) break;
    while (poll(&readable, 1, wait_ms) == 1) {
      const ssize_t size = recv(phone->socket, reply, sizeof reply - 1, 0);
      if (size < 0) break;
      reply[size] = 0;
      sipauth_message* message = NULL;
      sipauth_response response = {.struct_size = sizeof response};
      if (sipauth_message_parse((sipauth_str){reply, (size_t)size}, &message, NULL) != SIPAUTH_OK)
        continue;
      sipauth_message_response(message, &response);
      if (response.status >= 200 && strstr(reply, branch) != NULL) return message;
      sipauth_message_free(message);
    }
  }
  fail("the next hop does not answer");
  return NULL;
}

/* One try, which gives the final response. */
static sipauth_message* send_register(struct phone* phone, const char* user,
                                      const sipauth_headers* credentials) {
  char branch[96];
  char* text = NULL;
  size_t size = 0;
  FILE* out = open_memstream(&text, &size);
  if (out == NULL) fail("out of memory");
  snprintf(branch, sizeof branch, "z9hG4bK.%u.%s", ++phone->sequence, phone->id);
  fprintf(out, "REGISTER sip:%s SIP/2.0\r\n", phone->domain);
  fprintf(out, "Via: SIP/2.0/UDP %s;rport;branch=%s\r\n", phone->address, branch);
  fprintf(out, "From: <sip:%s@%s>;tag=%s\r\n", user, phone->domain, phone->id);
  fprintf(out, "To: <sip:%s@%s>\r\n", user, phone->domain);
  fprintf(out, "Contact: <sip:%s@%s>\r\n", user, phone->address);
  fprintf(out, "Call-ID: %s.%s\r\nCSeq: %u REGISTER\r\n", user, phone->id, phone->sequence);
  for (size_t i = 0; i < sipauth_headers_count(credentials); ++i) {
    const sipauth_header header = sipauth_headers_items(credentials)[i];
    fprintf(out, "%s: %s\r\n", header.name.data, header.value.data);
  }
  fputs("Max-Forwards: 70\r\nExpires: 300\r\nContent-Length: 0\r\n\r\n", out);
  if (fclose(out) != 0) fail("out of memory");
  sipauth_message* response = transact(phone, text, branch);
  free(text);
  return response;
}

static void add_line(const struct phone* phone, const char* user, const char* password) {
  const sipauth_str peer = sipauth_text(phone->next_hop);
  const sipauth_account account = {.struct_size = sizeof account,
                                   .username = sipauth_text(user),
                                   .password = sipauth_text(password),
                                   .peers = &peer,
                                   .peer_count = 1};
  check(sipauth_client_add_account(phone->client, &account, &error));
}

static int register_line(struct phone* phone, const char* user) {
  char uri[300];
  snprintf(uri, sizeof uri, "sip:%s", phone->domain);

  const sipauth_outgoing request = {.struct_size = sizeof request,
                                    .method = sipauth_text("REGISTER"),
                                    .uri = sipauth_text(uri),
                                    .peer = sipauth_text(phone->next_hop)};
  sipauth_response response = {.struct_size = sizeof response};
  sipauth_exchange* exchange = NULL;
  check(sipauth_exchange_new_as(phone->client, sipauth_text(user), sipauth_text(""), &exchange,
                                &error));
  sipauth_step step = SIPAUTH_RETRY;
  while (step == SIPAUTH_RETRY) {
    sipauth_headers* credentials = NULL;
    check(sipauth_exchange_authorize(exchange, &request, &credentials, &error));
    sipauth_message* message = send_register(phone, user, credentials);
    sipauth_message_response(message, &response);
    check(sipauth_exchange_on_response(exchange, &response, &step, &error));
    printf("%s: %d %s\n", user, response.status, sipauth_exchange_outcome(exchange));
    sipauth_message_free(message);
    sipauth_headers_free(credentials);
  }
  if (step == SIPAUTH_GIVE_UP) fprintf(stderr, "%s\n", sipauth_exchange_message(exchange));
  sipauth_exchange_free(exchange);
  return step == SIPAUTH_DONE && response.status < 300;
}

/* Whether it can stand in a URI as it is. */
static int is_plain(const char* text) {
  const size_t size = strlen(text);
  return size > 0 && size < 256 &&
         size == strspn(text, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789+-._");
}

int main(int argc, char** argv) {
  if (argc < 5) fail("usage: SIPAUTH_PASSWORD=... phone NEXT_HOP PORT DOMAIN USER...");
  for (int i = 3; i < argc; ++i) {
    if (!is_plain(argv[i])) fail("a domain or user may hold only letters, digits and +-._");
  }
  struct phone phone = {.next_hop = argv[1], .domain = argv[3]};
  connect_to(&phone, argv[2]);
  check(sipauth_client_new(NULL, &phone.client, &error));
  for (int i = 4; i < argc; ++i) add_line(&phone, argv[i], getenv("SIPAUTH_PASSWORD"));

  int failures = 0;
  for (int i = 4; i < argc; ++i) failures += !register_line(&phone, argv[i]);
  sipauth_client_free(phone.client);
  close(phone.socket);
  return failures != 0;
}
