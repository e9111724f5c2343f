#include "sender.h"

#include <string.h>
#include <strings.h>

/* The first of that name. It is empty if there is none. */
static sipauth_str header_value(const sipauth_request* request, const char* name) {
  const size_t size = strlen(name);
  for (size_t i = 0; i < request->header_count; ++i) {
    const sipauth_header header = request->headers[i];
    if (header.name.size == size && strncasecmp(header.name.data, name, size) == 0)
      return header.value;
  }
  return (sipauth_str){NULL, 0};
}

static uint64_t leading_number(sipauth_str text) {
  uint64_t number = 0;
  for (size_t i = 0; i < text.size && text.data[i] >= '0' && text.data[i] <= '9'; ++i)
    number = number * 10 + (uint64_t)(text.data[i] - '0');
  return number;
}

sipauth_phone phone_of(const sipauth_request* request, sipauth_str user, sipauth_str source) {
  const sipauth_str call_id = header_value(request, "Call-ID");
  return (sipauth_phone){.struct_size = sizeof(sipauth_phone),
                         .user = user,
                         .user_agent = header_value(request, "User-Agent"),
                         .source = source,
                         .call_id = call_id.size != 0 ? call_id : header_value(request, "i"),
                         .cseq = leading_number(header_value(request, "CSeq"))};
}

sipauth_str without_port(sipauth_str source) {
  const char* colon = memrchr(source.data, ':', source.size);
  if (colon == NULL || colon == source.data) return source;
  const sipauth_str host = {source.data, (size_t)(colon - source.data)};
  return colon[-1] == ']' || memchr(host.data, ':', host.size) == NULL ? host : source;
}
