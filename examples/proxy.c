/* A stateless proxy in C, for UDP over IPv4. It passes the requests of phones that have logged in
 * to one next hop, and brings the responses back. It takes no requests from that hop.
 * usage: proxy REALM USERS_FILE ADDRESS PORT NEXT_ADDRESS NEXT_PORT */
#define _POSIX_C_SOURCE 200809L
#include <arpa/inet.h>
#include <poll.h>
#include <sipauth/sipauth.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/socket.h>

#define TEXT(text) (int)(text).size, (text).data /* For "%.*s". */
#define OWN_TAG ";tag=sipauth-proxy"
enum { LONGEST = 65535, ADDRESS_SIZE = 24 };

struct proxy {
  const char* realm;
  sipauth_server* server;
  sipauth_users* users;
  sipauth_verdict* verdict;
  int phones;                 /* The socket on which it listens. */
  int next_hop;               /* One that is connected, and so hears nobody else. */
  char address[ADDRESS_SIZE]; /* Where the next hop reaches it. */
};

static void fail(const char* message) {
  fprintf(stderr, "proxy: %s\n", message);
  exit(2);
}

/* ---- What a SIP stack would do for you ---- */

static int read_address(const char* host, const char* port, struct sockaddr_in* address) {
  char* end = NULL;
  const unsigned long number = strtoul(port, &end, 10);
  *address = (struct sockaddr_in){.sin_family = AF_INET, .sin_port = htons((uint16_t)number)};
  return *end == 0 && number <= 65535 && inet_pton(AF_INET, host, &address->sin_addr) == 1;
}

static void write_address(const struct sockaddr_in* address, char text[ADDRESS_SIZE]) {
  char host[INET_ADDRSTRLEN];
  inet_ntop(AF_INET, &address->sin_addr, host, sizeof host);
  snprintf(text, ADDRESS_SIZE, "%s:%d", host, ntohs(address->sin_port));
}

static int is_text(sipauth_str text, const char* other) {
  return text.size == strlen(other) && strncasecmp(text.data, other, text.size) == 0;
}

static int is_named(sipauth_header header, const char* name, const char* compact) {
  return is_text(header.name, name) || is_text(header.name, compact);
}

/* A copy of the first such header's value, or "" if there is none or it is too long. */
static const char* value_of(const sipauth_request* request, const char* name, const char* compact,
                            char (*copy)[1024]) {
  for (size_t i = 0; i < request->header_count; ++i) {
    const sipauth_header header = request->headers[i];
    if (!is_named(header, name, compact)) continue;
    snprintf(*copy, sizeof *copy, "%.*s", TEXT(header.value));
    return strlen(*copy) == header.value.size ? *copy : "";
  }
  return "";
}

static char outgoing[LONGEST + 1];

static FILE* begin_message(void) {
  FILE* out = fmemopen(outgoing, sizeof outgoing, "w");
  if (out == NULL) fail("out of memory");
  return out;
}

static void put_header(FILE* out, sipauth_header header) {
  fprintf(out, "%.*s: %.*s\r\n", TEXT(header.name), TEXT(header.value));
}

/* A message that has outgrown a datagram is dropped. */
static void send_message(FILE* out, sipauth_str body, int socket, const struct sockaddr_in* to) {
  fputs("\r\n", out);
  fwrite(body.data, 1, body.size, out);
  if (fflush(out) == 0 && !ferror(out) && ftell(out) < LONGEST)
    sendto(socket, outgoing, (size_t)ftell(out), 0, (const struct sockaddr*)to,
           to ? sizeof *to : 0);
  fclose(out);
}

static void reply(const struct proxy* proxy, const sipauth_request* request, int status,
                  const sipauth_headers* challenges, const struct sockaddr_in* phone) {
  FILE* out = begin_message();
  fprintf(out, "SIP/2.0 %d %s\r\n", status, status == 407 ? "Proxy Authentication Required" : "No");
  for (size_t i = 0; i < request->header_count; ++i) {
    const sipauth_header header = request->headers[i];
    char copy[1024];
    if (is_named(header, "To", "t")) {
      const int has_tag = strstr(value_of(request, "To", "t", &copy), ";tag=") != NULL;
      fprintf(out, "To: %.*s%s\r\n", TEXT(header.value), has_tag ? "" : OWN_TAG);
    } else if (is_named(header, "Via", "v") || is_named(header, "From", "f") ||
               is_named(header, "Call-ID", "i") || is_text(header.name, "CSeq")) {
      put_header(out, header);
    }
  }
  for (size_t i = 0; i < sipauth_headers_count(challenges); ++i)
    put_header(out, sipauth_headers_items(challenges)[i]);
  fputs("Content-Length: 0\r\n", out);
  send_message(out, sipauth_text(""), proxy->phones, phone);
}

/* The same for a retransmission, and for the CANCEL of an INVITE (RFC 3261 section 16.11). */
static unsigned long long branch_for(const char* via) {
  unsigned long long branch = 0;
  for (; *via != 0; ++via) branch = branch * 131 + (unsigned char)*via;
  return branch;
}

/* Whether the request has one From, or a REGISTER one To, and that is <sip:USER@REALM>. */
static int is_own_address(const struct proxy* proxy, const sipauth_request* request,
                          sipauth_str user) {
  const int registers = is_text(request->method, "REGISTER");
  const char* name = registers ? "To" : "From";
  const char* compact = registers ? "t" : "f";
  int count = 0;
  for (size_t i = 0; i < request->header_count; ++i)
    count += is_named(request->headers[i], name, compact);
  char copy[1024];
  char own[2048];
  snprintf(own, sizeof own, "<sip:%.*s@%s>", TEXT(user), proxy->realm);
  const char* value = value_of(request, name, compact, &copy);
  const char* address = strchr(value, '<');
  if (count != 1 || address == NULL || strncmp(address, own, strlen(own)) != 0) return 0;
  /* Every URI has a colon. Without a second one, no display name or parameter hides another. */
  return strchr(value, ':') == strrchr(value, ':');
}

/* ---- The proxy ---- */

static void forward(const struct proxy* proxy, const sipauth_request* request, const char* source,
                    long hops) {
  char copy[1024];
  FILE* out = begin_message();
  fprintf(out, "%.*s %.*s SIP/2.0\r\n", TEXT(request->method), TEXT(request->uri));
  fprintf(out, "Via: SIP/2.0/UDP %s;branch=z9hG4bK%llx;phone=\"%s\"\r\n", proxy->address,
          branch_for(value_of(request, "Via", "v", &copy)), source);
  fprintf(out, "Max-Forwards: %ld\r\n", hops - 1);
  for (size_t i = 0; i < request->header_count; ++i) {
    const sipauth_header header = request->headers[i];
    if (sipauth_server_is_for_realm(proxy->server, header)) continue;
    if (!is_text(header.name, "Max-Forwards")) put_header(out, header);
  }
  send_message(out, request->body, proxy->next_hop, NULL);
}

/* Gives 0 to forward the request, or else the status and the headers to reply with. */
static int judge(const struct proxy* proxy, const sipauth_request* request,
                 sipauth_headers** challenges) {
  sipauth_verdict* verdict = proxy->verdict;
  sipauth_server_verify(proxy->server, request, proxy->users, verdict, NULL);
  switch (sipauth_verdict_decision(verdict)) {
    case SIPAUTH_AUTHENTICATED:
    case SIPAUTH_RETRANSMISSION:
      return is_own_address(proxy, request, sipauth_verdict_username(verdict)) ? 0 : 403;
    case SIPAUTH_CANNOT_CHALLENGE: return 0; /* The next hop matches it to its INVITE. */
    default:
      if (sipauth_server_challenge(proxy->server, request, verdict, challenges, NULL) != SIPAUTH_OK)
        return 500;
      return sipauth_verdict_status(verdict);
  }
}

static void on_request(const struct proxy* proxy, const sipauth_request* request,
                       const struct sockaddr_in* phone) {
  char copy[1024];
  const int is_ack = is_text(request->method, "ACK");
  if (is_ack && strstr(value_of(request, "To", "t", &copy), OWN_TAG) != NULL) return;
  const char* limit = value_of(request, "Max-Forwards", "Max-Forwards", &copy);
  const long hops = *limit != 0 ? strtol(limit, NULL, 10) : 70;

  sipauth_headers* challenges = NULL;
  const int status = hops > 0 ? judge(proxy, request, &challenges) : 483;
  sipauth_str line;
  if (hops > 0 && sipauth_verdict_log_line(proxy->verdict, request->binding, request->method, &line,
                                           NULL) == SIPAUTH_OK) {
    fprintf(stderr, "%.*s\n", TEXT(line));
  }
  if (status == 0) forward(proxy, request, request->binding.data, hops);
  if (status != 0 && !is_ack) reply(proxy, request, status, challenges, phone);
  sipauth_headers_free(challenges);
}

static void hear_phone(const struct proxy* proxy) {
  /* The source and the message together tell a retransmission from a replay. */
  static struct {
    char source[ADDRESS_SIZE];
    char text[LONGEST];
  } packet;
  struct sockaddr_in phone;
  socklen_t phone_size = sizeof phone;
  const ssize_t size =
      recvfrom(proxy->phones, packet.text, LONGEST, 0, (struct sockaddr*)&phone, &phone_size);
  if (size < 0) return;
  memset(packet.source, 0, ADDRESS_SIZE);
  write_address(&phone, packet.source);

  sipauth_message* message = NULL;
  if (sipauth_message_parse((sipauth_str){packet.text, (size_t)size}, &message, NULL) != SIPAUTH_OK)
    return;
  sipauth_request request = {.struct_size = sizeof request,
                             .binding = sipauth_text(packet.source),
                             .retransmission_tag = {(char*)&packet, ADDRESS_SIZE + (size_t)size}};
  sipauth_message_request(message, &request);
  if (request.method.size != 0) on_request(proxy, &request, &phone);
  sipauth_message_free(message);
}

/* Takes the proxy's own Via off a response. It names the phone. */
static void hear_next_hop(const struct proxy* proxy) {
  static char text[LONGEST + 1];
  const ssize_t size = recv(proxy->next_hop, text, LONGEST, 0);
  sipauth_message* message = NULL;
  if (size < 0 || sipauth_message_parse((sipauth_str){text, (size_t)size}, &message, NULL)) return;
  text[size] = 0;
  sipauth_response response = {.struct_size = sizeof response};
  sipauth_message_response(message, &response);

  size_t own = 0;
  while (own < response.header_count && !is_named(response.headers[own], "Via", "v")) ++own;
  char via[4096] = "";
  if (own < response.header_count)
    snprintf(via, sizeof via, "%.*s", TEXT(response.headers[own].value));
  const char* mark = strstr(via, ";phone=\"");
  char host[INET_ADDRSTRLEN];
  char port[6];
  struct sockaddr_in phone;
  if (mark != NULL && sscanf(mark, ";phone=\"%15[0-9.]:%5[0-9]", host, port) == 2 &&
      read_address(host, port, &phone)) {
    FILE* out = begin_message();
    fprintf(out, "%.*s\r\n", (int)strcspn(text, "\r\n"), text);
    for (size_t i = 0; i < response.header_count; ++i) {
      if (i != own) put_header(out, response.headers[i]);
      if (i == own && strchr(via, ',') != NULL) fprintf(out, "Via: %s\r\n", strchr(via, ',') + 1);
    }
    send_message(out, response.body, proxy->phones, &phone);
  }
  sipauth_message_free(message);
}

int main(int argc, char** argv) {
  struct sockaddr_in own;
  struct sockaddr_in next;
  if (argc != 7 || !read_address(argv[3], argv[4], &own) || !read_address(argv[5], argv[6], &next))
    fail("usage: proxy REALM USERS_FILE ADDRESS PORT NEXT_ADDRESS NEXT_PORT");
  struct proxy proxy = {.realm = argv[1]};

  const sipauth_server_options options = {
      .struct_size = sizeof options, .realm = sipauth_text(proxy.realm), .proxy = 1};
  sipauth_error error;
  if (sipauth_server_new(&options, &proxy.server, &error) != SIPAUTH_OK ||
      sipauth_users_load(sipauth_text(argv[2]), &proxy.users, &error) != SIPAUTH_OK ||
      sipauth_verdict_new(&proxy.verdict, &error) != SIPAUTH_OK) {
    fail(error.message);
  }

  socklen_t size = sizeof own;
  proxy.phones = socket(AF_INET, SOCK_DGRAM, 0);
  proxy.next_hop = socket(AF_INET, SOCK_DGRAM, 0);
  if (bind(proxy.phones, (struct sockaddr*)&own, size) != 0) fail("cannot listen on this address");
  if (connect(proxy.next_hop, (struct sockaddr*)&next, size) != 0 ||
      getsockname(proxy.next_hop, (struct sockaddr*)&own, &size) != 0) {
    fail("the next hop cannot be reached");
  }
  write_address(&own, proxy.address);
  fputs("listening\n", stderr);

  struct pollfd sockets[] = {{.fd = proxy.phones, .events = POLLIN},
                             {.fd = proxy.next_hop, .events = POLLIN}};
  while (poll(sockets, 2, -1) > 0) {
    if (sockets[0].revents != 0) hear_phone(&proxy);
    if (sockets[1].revents != 0) hear_next_hop(&proxy);
  }
  fail("cannot wait for messages");
}
