/* One bound connection on loopback, through the C interface, for handshake_test.py.
 *   endpoint tls|dtls PORT KEY CERT SDP SRTP_PROFILES
 * With port 0 it is the server. If the handshake waits for the SDP, it reads that only then. */
#define _POSIX_C_SOURCE 200809L
#include <arpa/inet.h>
#include <openssl/ssl.h>
#include <signal.h>
#include <sipauth/media.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static sipauth_error error;

static void need(int holds) {
  if (holds) return;
  printf("trouble: %s\n", error.message);
  exit(2);
}

/* NULL if the file is not there yet. */
static sipauth_sdp* read_sdp(const char* path) {
  FILE* file = fopen(path, "r");
  if (file == NULL) return NULL;
  char text[4096];
  const sipauth_str body = {text, fread(text, 1, sizeof text, file)};
  fclose(file);
  sipauth_sdp* sdp = NULL;
  need(!sipauth_sdp_parse(body, &sdp, &error));
  return sdp;
}

static int open_socket(int datagrams, uint16_t port) {
  struct sockaddr_in address = {
      .sin_family = AF_INET, .sin_port = htons(port), .sin_addr = {htonl(INADDR_LOOPBACK)}};
  struct sockaddr* generic = (struct sockaddr*)&address;
  socklen_t size = sizeof address;
  const int own = socket(AF_INET, datagrams ? SOCK_DGRAM : SOCK_STREAM, 0);
  if (port == 0) {
    need(bind(own, generic, size) == 0 && getsockname(own, generic, &size) == 0 &&
         (datagrams || listen(own, 1) == 0));
    printf("listening on %d\n", ntohs(address.sin_port));
    if (!datagrams) return accept(own, NULL, NULL);
    char first = 0;
    need(recvfrom(own, &first, 1, MSG_PEEK, generic, &size) == 1);
  }
  need(connect(own, generic, size) == 0);
  return own;
}

static void print_hex(const uint8_t* bytes, size_t size) {
  for (size_t i = 0; i < size; ++i) printf("%02X", bytes[i]);
}

/* In the order of RFC 5764 section 4.2, as the peers print them. */
static void print_keys(sipauth_binding* binding, int is_server) {
  sipauth_srtp_keys keys = {.struct_size = sizeof keys};
  if (sipauth_binding_srtp_keys(binding, &keys, NULL)) return;
  const uint8_t* client = is_server ? keys.receiving : keys.sending;
  const uint8_t* server = is_server ? keys.sending : keys.receiving;
  printf("keys ");
  print_hex(client, keys.key_size);
  print_hex(server, keys.key_size);
  print_hex(client + keys.key_size, keys.salt_size);
  print_hex(server + keys.key_size, keys.salt_size);
  printf("\n");
}

int main(int argc, char** argv) {
  need(argc == 7);
  setvbuf(stdout, NULL, _IOLBF, 0);
  signal(SIGPIPE, SIG_IGN);
  alarm(60);
  const int datagrams = strcmp(argv[1], "dtls") == 0;
  const uint16_t port = (uint16_t)strtol(argv[2], NULL, 10);
  SSL_CTX* context = SSL_CTX_new(datagrams ? DTLS_method() : TLS_method());
  SSL* connection = SSL_new(context);

  sipauth_credential* credential = NULL;
  need(!sipauth_credential_load(sipauth_text(argv[3]), sipauth_text(argv[4]), &credential, &error));
  sipauth_sdp* sdp = read_sdp(argv[5]);
  sipauth_peer peer = {.struct_size = sizeof peer, .sdp = sdp};
  const sipauth_peer* peers = &peer;
  const sipauth_binding_options options = {.struct_size = sizeof options,
                                           .credential = credential,
                                           .peers = &peers,
                                           .peer_count = sdp != NULL,
                                           .srtp_profiles = sipauth_text(argv[6])};
  sipauth_binding* binding = NULL;
  need(!sipauth_binding_new(connection, &options, &binding, &error));

  SSL_set_fd(connection, open_socket(datagrams, port));
  port == 0 ? SSL_set_accept_state(connection) : SSL_set_connect_state(connection);
  char data[64] = {0};
  int sent = SSL_write(connection, "from sipauth\n", 13);
  if (sdp == NULL && sent <= 0) {
    print_keys(binding, port == 0);
    printf("paused: %s\n", sipauth_binding_reason(binding));
    need(getchar() == '\n');
    peer.sdp = sdp = read_sdp(argv[5]);
    need(!sipauth_binding_expect(binding, &peers, 1, &error));
    sent = SSL_write(connection, "from sipauth\n", 13);
  }
  print_keys(binding, port == 0);
  if (sent > 0 && SSL_read(connection, data, sizeof data - 1) > 0) printf("data %s\n", data);
  printf("ended: %s\n", sipauth_binding_reason(binding));
  if (sent > 0) SSL_shutdown(connection);
  /* Closing a socket with unread data resets it, and the peer might miss our alert. */
  if (!datagrams && shutdown(SSL_get_fd(connection), SHUT_WR) == 0) {
    while (read(SSL_get_fd(connection), data, sizeof data) > 0) {
    }
  }
  sipauth_binding_free(binding);
  sipauth_sdp_free(sdp);
  sipauth_credential_free(credential);
  SSL_free(connection);
  SSL_CTX_free(context);
  return 0;
}
