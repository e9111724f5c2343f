#include "sipauth/client.hpp"

#include "digest/c/client_handles.hpp"
#include "digest/c/client_values.hpp"

namespace sipauth::bridge {
namespace {

template <typename Decide>
sipauth_code take_step(sipauth_exchange* exchange, sipauth_step* step, sipauth_error* error,
                       Decide decide) {
  return guarded(error, [&] {
    needed(step) = SIPAUTH_GIVE_UP;
    exchange->step = decide(needed(exchange).exchange);
    if (exchange->step.retry()) *step = SIPAUTH_RETRY;
    if (exchange->step.outcome == Outcome::done) *step = SIPAUTH_DONE;
    if (exchange->step.outcome == Outcome::provisional) *step = SIPAUTH_PROVISIONAL;
  });
}

}  // namespace

extern "C" {

SIPAUTH_API sipauth_code sipauth_client_new(const sipauth_client_options* options,
                                            sipauth_client** out, sipauth_error* error) {
  return create(out, error, [&] {
    const sipauth_client_options given = client_options_of(options);
    Client client({}, {policy_of(given), given.require_mutual_authentication != 0});
    client.set_send_ahead(given.no_send_ahead == 0);
    client.set_retry_on_new_nonce(given.retry_on_new_nonce != 0);
    return client;
  });
}

SIPAUTH_API sipauth_code sipauth_client_set_account(sipauth_client* client,
                                                    const sipauth_account* account,
                                                    sipauth_error* error) {
  return guarded(error, [&] { needed(client).client.set_account(account_of(account)); });
}

SIPAUTH_API sipauth_code sipauth_client_add_account(sipauth_client* client,
                                                    const sipauth_account* account,
                                                    sipauth_error* error) {
  return guarded(error, [&] { needed(client).client.add_account(account_of(account)); });
}

SIPAUTH_API sipauth_code sipauth_client_remove_account(sipauth_client* client, sipauth_str realm,
                                                       sipauth_error* error) {
  return guarded(error, [&] {
    if (!needed(client).client.remove_account(view(realm)))
      throw Refused{{Errc::not_found, "there is no account for this realm"}};
  });
}

SIPAUTH_API sipauth_code sipauth_client_remove_account_of(sipauth_client* client, sipauth_str realm,
                                                          sipauth_str username,
                                                          sipauth_error* error) {
  return guarded(error, [&] {
    if (!needed(client).client.remove_account_of(view(realm), view(username)))
      throw Refused{{Errc::not_found, "there is no account for this realm and user name"}};
  });
}

SIPAUTH_API sipauth_code sipauth_client_sha2_realms(const sipauth_client* client,
                                                    void (*each)(void* context, sipauth_str realm),
                                                    void* context, sipauth_error* error) {
  return guarded(error, [&] {
    for (const std::string& realm : needed(client).client.sha2_realms())
      needed(each)(context, str(realm));
  });
}

SIPAUTH_API sipauth_code sipauth_client_set_sha2_realms(sipauth_client* client,
                                                        const sipauth_str* realms, size_t count,
                                                        sipauth_error* error) {
  return guarded(error, [&] { needed(client).client.set_sha2_realms(strings_of(realms, count)); });
}

SIPAUTH_API void sipauth_client_free(sipauth_client* client) { delete client; }

SIPAUTH_API sipauth_code sipauth_exchange_new(sipauth_client* client,
                                              sipauth_str empty_credentials_realm,
                                              sipauth_exchange** out, sipauth_error* error) {
  return create(out, error, [&] {
    return needed(client).client.begin({std::string(view(empty_credentials_realm))});
  });
}

SIPAUTH_API sipauth_code sipauth_exchange_new_as(sipauth_client* client, sipauth_str username,
                                                 sipauth_str empty_credentials_realm,
                                                 sipauth_exchange** out, sipauth_error* error) {
  return create(out, error, [&] {
    return needed(client).client.begin_as(view(username),
                                          {std::string(view(empty_credentials_realm))});
  });
}

SIPAUTH_API sipauth_code sipauth_exchange_authorize(sipauth_exchange* exchange,
                                                    const sipauth_outgoing* request,
                                                    sipauth_headers** out, sipauth_error* error) {
  return create(out, error, [&] {
    return value_of(needed(exchange).exchange.authorize(outgoing_of(request)));
  });
}

SIPAUTH_API sipauth_code sipauth_exchange_on_response(sipauth_exchange* exchange,
                                                      const sipauth_response* response,
                                                      sipauth_step* step, sipauth_error* error) {
  return take_step(exchange, step, error, [&](Exchange& own) {
    std::vector<HeaderView> storage;
    return own.on_response(response_of(response, storage));
  });
}

SIPAUTH_API sipauth_code sipauth_exchange_resume(sipauth_exchange* exchange, sipauth_step* step,
                                                 sipauth_error* error) {
  return take_step(exchange, step, error, [](Exchange& own) { return own.resume(); });
}

SIPAUTH_API const char* sipauth_exchange_outcome(const sipauth_exchange* exchange) {
  return name(exchange->step.outcome).data();
}

SIPAUTH_API const char* sipauth_exchange_message(const sipauth_exchange* exchange) {
  return exchange->step.message.c_str();
}

SIPAUTH_API sipauth_str sipauth_exchange_realm(const sipauth_exchange* exchange) {
  return str(exchange->step.realm);
}

SIPAUTH_API int sipauth_exchange_server_authenticated(const sipauth_exchange* exchange) {
  return exchange->step.server_authenticated ? 1 : 0;
}

SIPAUTH_API size_t sipauth_exchange_missing_secret_count(const sipauth_exchange* exchange) {
  return exchange->step.missing_secrets.size();
}

SIPAUTH_API sipauth_str sipauth_exchange_missing_secret(const sipauth_exchange* exchange,
                                                        size_t index) {
  const auto& realms = exchange->step.missing_secrets;
  return index < realms.size() ? str(realms[index]) : str("");
}

SIPAUTH_API void sipauth_exchange_free(sipauth_exchange* exchange) { delete exchange; }
}
}  // namespace sipauth::bridge
