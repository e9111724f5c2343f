#include "sipauth/aka_server.hpp"

#include "digest/c/aka_values.hpp"
#include "digest/c/phones.hpp"
#include "digest/c/verdict.hpp"

struct sipauth_aka_server {
  sipauth::AkaServer server;
};

namespace sipauth::bridge {
namespace {

AkaServerOptions aka_options_of(const sipauth_aka_server_options& given) {
  AkaServerOptions options{.realm = std::string(view(given.realm)),
                           .kind = given.proxy != 0 ? HeaderKind::proxy : HeaderKind::www,
                           .allow_no_qop = given.allow_no_qop != 0,
                           .send_keys = given.send_keys != 0};
  List(given.algorithms, parse_aka_algorithm).replace(options.algorithms);
  List(given.qops, parse_qop).replace(options.qops);
  if (given.nonce_lifetime_s != 0)
    options.nonce_lifetime = std::chrono::seconds(given.nonce_lifetime_s);
  if (given.capacity != 0) options.capacity = given.capacity;
  if (given.accept_uri != nullptr) {
    options.accept_uri = [given](std::string_view uri, const Request& request) {
      return given.accept_uri(given.context, str(uri), str(request.uri)) != 0;
    };
  }
  return options;
}

// A request whose header views are kept in `storage`.
Request request_of(const sipauth_request* pointer, std::vector<HeaderView>& storage) {
  const sipauth_request given = versioned(pointer);
  storage = views_of(given.headers, given.header_count);
  return {.method = view(given.method),
          .uri = view(given.uri),
          .headers = storage,
          .body = view(given.body),
          .binding = view(given.binding),
          .retransmission_tag = view(given.retransmission_tag)};
}

}  // namespace

extern "C" {

SIPAUTH_API sipauth_code sipauth_aka_server_new(const sipauth_aka_server_options* options,
                                                sipauth_aka_server** out, sipauth_error* error) {
  return create(out, error,
                [&] { return value_of(AkaServer::create(aka_options_of(versioned(options)))); });
}

SIPAUTH_API sipauth_code sipauth_phones_guard_aka(const sipauth_phones* phones,
                                                  const sipauth_aka_server* server,
                                                  sipauth_aka_server** out, sipauth_error* error) {
  return create(out, error,
                [&] { return value_of(needed(phones).phones.guard(needed(server).server)); });
}

SIPAUTH_API void sipauth_aka_server_free(sipauth_aka_server* server) { delete server; }

SIPAUTH_API sipauth_code sipauth_aka_server_verify(const sipauth_aka_server* server,
                                                   const sipauth_request* request,
                                                   sipauth_verdict* verdict, sipauth_error* error) {
  return guarded(error, [&] {
    withdraw(verdict);
    std::vector<HeaderView> storage;
    verdict->verdict = needed(server).server.verify(request_of(request, storage));
    if (const auto header = verdict->verdict.header())
      verdict->header = static_cast<std::ptrdiff_t>(*header);
  });
}

SIPAUTH_API sipauth_code sipauth_aka_server_challenge(const sipauth_aka_server* server,
                                                      sipauth_str username,
                                                      const sipauth_aka_vector* vector,
                                                      const sipauth_request* request,
                                                      const sipauth_verdict* verdict,
                                                      sipauth_headers** out, sipauth_error* error) {
  return create(out, error, [&] {
    std::vector<HeaderView> storage;
    const AkaVector given{from_c(needed(vector).challenge), from_c(vector->secrets)};
    return value_of(needed(server).server.challenge(
        view(username), given, request_of(request, storage), needed(verdict).verdict));
  });
}

SIPAUTH_API sipauth_code sipauth_aka_server_authentication_info(const sipauth_aka_server* server,
                                                                const sipauth_request* request,
                                                                const sipauth_verdict* verdict,
                                                                sipauth_str response_body,
                                                                sipauth_headers** out,
                                                                sipauth_error* error) {
  return create(out, error, [&] {
    std::vector<HeaderView> storage;
    return Headers{value_of(needed(server).server.authentication_info(
        request_of(request, storage), needed(verdict).verdict, view(response_body)))};
  });
}

SIPAUTH_API int sipauth_aka_server_is_for_realm(const sipauth_aka_server* server,
                                                sipauth_header header) {
  return test_header(server, &AkaServer::is_for_realm, header);
}

SIPAUTH_API int sipauth_aka_server_consumes(const sipauth_aka_server* server,
                                            sipauth_header header) {
  return test_header(server, &AkaServer::consumes, header);
}

SIPAUTH_API sipauth_code sipauth_verdict_aka_keys(const sipauth_verdict* verdict,
                                                  sipauth_aka_keys* keys, sipauth_error* error) {
  return guarded(error, [&] {
    needed(keys) = {};
    const auto found = needed(verdict).verdict.aka_keys();
    if (!found) throw Refused{{Errc::not_found, "the request was not authenticated by AKA"}};
    to_c(*found, *keys);
  });
}

SIPAUTH_API sipauth_code sipauth_verdict_aka_resync(const sipauth_verdict* verdict,
                                                    uint8_t rand[16], uint8_t auts[14],
                                                    sipauth_error* error) {
  return guarded(error, [&] {
    const auto found = needed(verdict).verdict.aka_resync();
    if (!found) throw Refused{{Errc::not_found, "the request asks for no resynchronisation"}};
    std::ranges::copy(found->rand, &needed(rand));
    std::ranges::copy(found->auts, &needed(auts));
  });
}
}
}  // namespace sipauth::bridge
