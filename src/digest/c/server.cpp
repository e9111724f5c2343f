#include "sipauth/server.hpp"

#include <utility>

#include "base/type_info.hpp"
#include "digest/c/server_handle.hpp"
#include "digest/c/values.hpp"
#include "digest/c/verdict.hpp"
#include "digest/grammar/header_kind.hpp"
#include "digest/server/verdict_state.hpp"
#include "sipauth/users.hpp"

struct sipauth_users {
  sipauth::Users users;
};

namespace sipauth::bridge {
namespace {

// A C request as a Request, without the heap. It keeps only credentials, and of each kind one more
// than the limit, which is enough for the server to refuse them.
class Incoming {
 public:
  [[gnu::flatten]] explicit Incoming(const sipauth_request* pointer)
      : given_(versioned(pointer)), algorithms_(given_.algorithms, parse_algorithm) {
    std::array<std::size_t, 2> of_kind{};
    const auto headers = array_of(given_.headers, given_.header_count);
    for (std::size_t i = 0; i < headers.size(); ++i) {
      const auto kind = detail::kind_of(view(headers[i].name), credentials_header);
      if (!kind || of_kind[static_cast<std::size_t>(*kind)]++ > limits::headers) continue;
      std::construct_at(&views_.items[count_],
                        HeaderView{view(headers[i].name), view(headers[i].value)});
      places_[count_++] = i;
    }
  }

  [[nodiscard]] Request request() const {
    return {view(given_.method),
            view(given_.uri),
            std::span(views_.items, count_),
            view(given_.body),
            algorithms_.values(),
            view(given_.binding),
            view(given_.retransmission_tag)};
  }

  void conclude(const Verdict& verdict, sipauth_verdict& out) const {
    out.verdict = verdict;
    const auto header = verdict.header();
    out.header = header && *header < count_ ? static_cast<std::ptrdiff_t>(places_[*header]) : -1;
  }

 private:
  static constexpr std::size_t room = 2 * (limits::headers + 1);

  // A union, so that the 16 KiB are not zeroed for every request.
  union Views {
    Views() {}
    HeaderView items[room];
  };

  sipauth_request given_;
  List<Algorithm> algorithms_;
  std::size_t count_ = 0;
  Views views_;
  std::array<std::size_t, room> places_;
};

ServerOptions options_of(const sipauth_server_options& given) {
  ServerOptions options{.realm = std::string(view(given.realm)),
                        .kind = given.proxy != 0 ? HeaderKind::proxy : HeaderKind::www,
                        .allow_no_qop = given.allow_no_qop != 0,
                        .offer_userhash = given.offer_userhash != 0,
                        .offer_charset = given.offer_charset != 0};
  if (given.key_file.size != 0) options.keys = value_of(KeyRing::load(path_of(given.key_file)));
  List(given.algorithms, parse_algorithm).replace(options.algorithms);
  List(given.qops, parse_qop).replace(options.qops);
  if (given.store != nullptr) options.replay_store = given.store->store;
  if (given.nonce_lifetime_s != 0)
    options.nonce_lifetime = std::chrono::seconds(given.nonce_lifetime_s);
  if (given.clock_skew_s != 0)
    options.clock_skew = std::chrono::seconds(std::max(given.clock_skew_s, 0));
  if (given.accept_uri != nullptr) {
    options.accept_uri = [accept = given.accept_uri, context = given.context](
                             std::string_view uri, const Request& request) {
      return accept(context, str(uri), str(request.uri)) != 0;
    };
  }
  return options;
}

// The second half of verifying, with the answer that `look_up` gives.
template <typename LookUp>
sipauth_code finish_verifying(const sipauth_server* server, const sipauth_request* request,
                              sipauth_verdict* verdict, sipauth_error* error, LookUp look_up) {
  const sipauth_code code = guarded(error, [&] {
    const Verdict& pending = needed(verdict).verdict;
    if (pending.reason() != Reason::secret_needed) bad_argument("the verdict needs no secret");
    const Incoming incoming(request);
    const Server& judge = needed(server).server;
    const Request received = incoming.request();
    incoming.conclude(judge.finish_verify(received, pending, look_up(judge.query(pending))),
                      *verdict);
  });
  if (code != SIPAUTH_OK && verdict != nullptr) withdraw(verdict);
  return code;
}

// Gives the secret too, if it is needed and the caller has given its users.
Verdict with_secret(const Server& server, const Request& request, const Verdict& verdict,
                    const sipauth_users* users) {
  if (users == nullptr || verdict.reason() != Reason::secret_needed) return verdict;
  return server.finish_verify(request, verdict, users->users.find(server.query(verdict)));
}

}  // namespace

extern "C" {

SIPAUTH_API sipauth_code sipauth_users_load(sipauth_str path, sipauth_users** out,
                                            sipauth_error* error) {
  return create(out, error, [&] { return value_of(Users::load(path_of(path))); });
}

SIPAUTH_API void sipauth_users_free(sipauth_users* users) { delete users; }

SIPAUTH_API sipauth_code sipauth_server_new(const sipauth_server_options* options,
                                            sipauth_server** out, sipauth_error* error) {
  return create(out, error, [&] {
    ServerOptions given = options_of(versioned(options));
    const bool remote = given.replay_store &&
                        detail::downcast<detail::PartitionedStore>(*given.replay_store) != nullptr;
    return sipauth_server{value_of(Server::create(std::move(given))), remote};
  });
}

SIPAUTH_API sipauth_code sipauth_server_with_keys(const sipauth_server* server,
                                                  sipauth_str key_file, sipauth_server** out,
                                                  sipauth_error* error) {
  return create(out, error, [&] {
    const KeyRing keys = value_of(KeyRing::load(path_of(key_file)));
    return sipauth_server{value_of(needed(server).server.with_keys(keys)),
                          server->has_remote_store};
  });
}

SIPAUTH_API void sipauth_server_free(sipauth_server* server) { delete server; }

SIPAUTH_API sipauth_code sipauth_server_verify(const sipauth_server* server,
                                               const sipauth_request* request,
                                               const sipauth_users* users, sipauth_verdict* verdict,
                                               sipauth_error* error) {
  return guarded(error, [&] {
    withdraw(verdict);
    const Server& judge = needed(server).server;
    const Incoming incoming(request);
    incoming.conclude(users != nullptr ? judge.verify(incoming.request(), users->users)
                                       : judge.begin_verify(incoming.request()),
                      *verdict);
  });
}

SIPAUTH_API sipauth_code sipauth_server_finish_verify(const sipauth_server* server,
                                                      const sipauth_request* request,
                                                      const sipauth_ha1s* user,
                                                      sipauth_verdict* verdict,
                                                      sipauth_error* error) {
  return finish_verifying(server, request, verdict, error, [&](const UserQuery&) {
    return user != nullptr ? UserRecord::found(secrets_of(versioned(user)), view(user->username))
                           : UserRecord::unknown();
  });
}

SIPAUTH_API sipauth_code sipauth_server_finish_with_password(const sipauth_server* server,
                                                             const sipauth_request* request,
                                                             sipauth_str password,
                                                             sipauth_verdict* verdict,
                                                             sipauth_error* error) {
  return finish_verifying(server, request, verdict, error, [&](const UserQuery& query) {
    if (query.hashed) bad_argument("no HA1 can be made from a hashed name");
    // Hashed in any case, so that the time does not tell who has no password.
    const Ha1Set secrets(query.username, query.realm, Password(view(password)),
                         query.wants_others ? all_hashes() : std::span(&query.hash, 1));
    return password.size != 0 ? UserRecord::found(secrets) : UserRecord::found(Ha1Set());
  });
}

SIPAUTH_API sipauth_code sipauth_server_lookup_failed(const sipauth_server* server,
                                                      const sipauth_request* request,
                                                      sipauth_verdict* verdict,
                                                      sipauth_error* error) {
  return finish_verifying(server, request, verdict, error,
                          [](const UserQuery&) { return UserRecord::unavailable(); });
}

SIPAUTH_API sipauth_code sipauth_server_verify_async(const sipauth_server* server,
                                                     const sipauth_request* request,
                                                     const sipauth_users* users,
                                                     sipauth_verdict* verdict,
                                                     sipauth_error* error) {
  if (server == nullptr || !server->has_remote_store)
    return sipauth_server_verify(server, request, users, verdict, error);
  return guarded(error, [&] {
    withdraw(verdict);
    const Server& judge = server->server;
    const Incoming incoming(request);
    const Verdict next = judge.begin_verify_async(incoming.request());
    incoming.conclude(with_secret(judge, incoming.request(), next, users), *verdict);
  });
}

SIPAUTH_API sipauth_code sipauth_server_finish_recording(
    const sipauth_server* server, const sipauth_request* request, const sipauth_users* users,
    const sipauth_answers* answers, sipauth_verdict* verdict, sipauth_error* error) {
  return guarded(error, [&] {
    const Verdict pending = needed(verdict).verdict;
    withdraw(verdict);
    if (pending.reason() != Reason::record_needed)
      bad_argument("the verdict needs nothing recorded");
    const Server& judge = needed(server).server;
    const Incoming incoming(request);
    const auto recorded = answers != nullptr ? answers->recorded : std::span<const Recorded>();
    const Verdict next = judge.finish_recording(incoming.request(), pending, recorded);
    incoming.conclude(with_secret(judge, incoming.request(), next, users), *verdict);
  });
}

SIPAUTH_API sipauth_code sipauth_server_challenge(const sipauth_server* server,
                                                  const sipauth_request* request,
                                                  const sipauth_verdict* verdict,
                                                  sipauth_headers** out, sipauth_error* error) {
  return create(out, error, [&] {
    return value_of(
        needed(server).server.challenge(Incoming(request).request(), needed(verdict).verdict));
  });
}

SIPAUTH_API sipauth_code sipauth_server_authentication_info(
    const sipauth_server* server, const sipauth_request* request, const sipauth_verdict* verdict,
    sipauth_str response_body, int nextnonce, sipauth_headers** out, sipauth_error* error) {
  return create(out, error, [&] {
    return Headers{value_of(needed(server).server.authentication_info(
        Incoming(request).request(), needed(verdict).verdict,
        {view(response_body), nextnonce != 0}))};
  });
}

SIPAUTH_API int sipauth_server_is_for_realm(const sipauth_server* server, sipauth_header header) {
  return test_header(server, &Server::is_for_realm, header);
}

SIPAUTH_API int sipauth_server_consumes(const sipauth_server* server, sipauth_header header) {
  return test_header(server, &Server::consumes, header);
}
}
}  // namespace sipauth::bridge
