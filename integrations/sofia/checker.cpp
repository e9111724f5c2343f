#include "checker.hpp"

#include <netdb.h>
#include <sofia-sip/sip_header.h>
#include <sofia-sip/sip_status.h>

#include <array>
#include <memory>
#include <string_view>
#include <utility>
#include <vector>

#include "digest/c/bridge.hpp"
#include "header_text.hpp"
#include "sipauth/audit.hpp"

namespace sipauth::sofia {
namespace {

// The users of AUTHTAG_DB and auth_mod_addpass, who have a password or an HA1 for MD5.
class ModuleUsers final : public UserStore {
 public:
  explicit ModuleUsers(auth_mod_t& auth) : auth_(auth) {}

  [[nodiscard]] UserRecord find(const UserQuery& query) const override {
    const auth_passwd_t* user = auth_mod_getpass(&auth_, std::string(query.username).c_str(),
                                                 std::string(query.realm).c_str());
    // An empty password is none, but for the guest that AUTHTAG_ANONYMOUS asks for by name.
    const bool has_password = user != nullptr && user->apw_pass != nullptr &&
                              (*user->apw_pass != 0 || user == auth_.am_anon_user);
    // Hashed for everyone, so that the time does not tell who exists.
    const Ha1Set derived(query.username, query.realm, Password(has_password ? user->apw_pass : ""));
    if (user == nullptr) return UserRecord::unknown();
    Ha1Set secrets = has_password ? derived : Ha1Set();
    if (user->apw_hash != nullptr) {
      if (const auto stored = Ha1::from_hex(Hash::md5, user->apw_hash)) secrets.add(*stored);
    }
    return UserRecord::found(secrets);
  }

 private:
  auth_mod_t& auth_;
};

HeaderKind kind_of(const auth_challenger_t& challenger) {
  const bool proxy = challenger.ach_status == challenge_status(HeaderKind::proxy);
  return proxy ? HeaderKind::proxy : HeaderKind::www;
}

// auth_mod_verify has done the same before a check, but auth_mod_challenge does not.
std::string realm_of(const auth_mod_t& auth, const auth_status_t& status) {
  if (status.as_realm != nullptr) return status.as_realm;
  std::string realm = auth.am_realm;
  const std::size_t wildcard = realm.find('*');
  if (wildcard == std::string::npos) return realm;
  if (status.as_domain == nullptr) bridge::bad_argument("a realm with * needs as_domain");
  return realm.replace(wildcard, 1, status.as_domain);
}

// auth_mod_check does not set as_uri. But the parts of a SIP message are chained in their order,
// each pointing back at the first member of the one before, so credentials lead to their request.
const char* request_uri_of(auth_status_t& status, const msg_auth_t& credentials) {
  if (status.as_uri != nullptr) return status.as_uri;
  const msg_common_t* part = credentials.au_common;
  if (part->h_class == sip_authorization_class || part->h_class == sip_proxy_authorization_class) {
    while (part != nullptr && part->h_class != sip_request_class &&
           part->h_class != sip_status_class) {
      part = reinterpret_cast<const msg_common_t*>(part->h_prev);
    }
  }
  if (part == nullptr || part->h_class != sip_request_class) {
    bridge::bad_argument("as_uri must be set for credentials that are not part of a SIP request");
  }
  const char* uri =
      url_as_string(status.as_home, reinterpret_cast<const sip_request_t*>(part)->rq_url);
  if (uri == nullptr) throw std::bad_alloc();
  return uri;
}

// Sofia's parser rewrites a Request-URI, and makes a different one of "sip:%2B1555@host". So the
// `uri` of a phone that copied it exactly matches only after the same rewriting.
bool sofia_reads_as(std::string_view uri, std::string_view request_uri) {
  if (uri.find('\0') != std::string_view::npos) return false;
  const std::unique_ptr<su_home_t, int (*)(su_home_t*)> home(
      static_cast<su_home_t*>(su_home_new(sizeof(su_home_t))), su_home_unref);
  const url_t* url = home ? url_make(home.get(), std::string(uri).c_str()) : nullptr;
  const char* text = url != nullptr ? url_as_string(home.get(), url) : nullptr;
  return text != nullptr && text == request_uri;
}

Server make_server(ServerOptions options, const std::optional<Phones>& phones) {
  options.accept_uri = [accept = std::move(options.accept_uri)](std::string_view uri,
                                                                const Request& request) {
    return sofia_reads_as(uri, request.uri) || (accept && accept(uri, request));
  };
  const Server server = bridge::value_of(Server::create(std::move(options)));
  return phones ? bridge::value_of(phones->guard(server)) : server;
}

std::string source_of(const auth_status_t& status) {
  const su_addrinfo_t* from = status.as_source;
  std::array<char, NI_MAXHOST> host{};
  std::array<char, NI_MAXSERV> port{};
  if (from == nullptr ||
      getnameinfo(from->ai_addr, static_cast<socklen_t>(from->ai_addrlen), host.data(), host.size(),
                  port.data(), port.size(), NI_NUMERICHOST | NI_NUMERICSERV) != 0) {
    return {};
  }
  const std::string name = host.data();
  return (name.find(':') == std::string::npos ? name : '[' + name + ']') + ':' + port.data();
}

// Whom a request speaks for: To for a REGISTER, and otherwise From.
struct Sender {
  std::string user;
  std::string address;
  Phone phone;
};

Sender sender_of(const sip_t& sip) {
  const auto text = [](const char* value) { return value != nullptr ? value : ""; };
  const bool registers =
      sip.sip_request != nullptr && sip.sip_request->rq_method == sip_method_register;
  Sender sender;
  if (const sip_addr_t* party = registers ? sip.sip_to : sip.sip_from) {
    sender.user = text(party->a_url->url_user);
    sender.address = sender.user + '@' + text(party->a_url->url_host);
  }
  if (sip.sip_user_agent != nullptr) sender.phone.user_agent = text(sip.sip_user_agent->g_string);
  if (sip.sip_call_id != nullptr) sender.phone.call_id = text(sip.sip_call_id->i_id);
  if (sip.sip_cseq != nullptr) sender.phone.cseq = sip.sip_cseq->cs_seq;
  return sender;
}

void conclude(auth_status_t& status, int code) {
  status.as_status = code;
  status.as_phrase = code == 0 ? "" : sip_status_phrase(code);
}

}  // namespace

Checker::Checker(auth_mod_t& auth, Settings settings)
    : auth_(auth),
      settings_(std::move(settings)),
      server_(make_server(settings_.server, settings_.phones)) {}

const Server& Checker::server_for(const std::string& realm, HeaderKind kind) {
  if (realm != settings_.server.realm || kind != settings_.server.kind) {
    ServerOptions options = settings_.server;
    options.realm = realm;
    options.kind = kind;
    server_ = make_server(options, settings_.phones);
    settings_.server = std::move(options);
  }
  return server_;
}

void Checker::check(auth_status_t& status, msg_auth_t* credentials,
                    const auth_challenger_t& challenger, const sip_t* message) {
  if (status.as_method == nullptr) bridge::bad_argument("as_method is not set");
  const HeaderKind kind = kind_of(challenger);
  const Server& server = server_for(realm_of(auth_, status), kind);

  // One past the limit is enough for the server to refuse them.
  std::vector<msg_auth_t*> parsed;
  Headers texts;
  for (auto* at = credentials; at != nullptr && parsed.size() <= limits::headers;
       at = at->au_next) {
    parsed.push_back(at);
    texts.push_back({std::string(credentials_header(kind)), value_text(at)});
  }
  const std::vector<HeaderView> headers(texts.begin(), texts.end());
  const auto match = [&](std::size_t index) {
    status.as_match = reinterpret_cast<msg_header_t*>(parsed.at(index));
  };

  if (status.as_allow != 0 || auth_allow_check(&auth_, &status) == 0) {
    status.as_allow = 1;
    // So that a proxy can strip the credentials of an ACK, too.
    for (std::size_t i = headers.size(); i-- > 0;) {
      if (server.consumes(headers[i])) match(i);
    }
    return conclude(status, 0);
  }

  const std::string source = source_of(status);
  Request request{.method = status.as_method, .headers = headers};
  if (settings_.phones && settings_.phones->options().limit_guesses) {
    if (source.empty() || message == nullptr)
      bridge::bad_argument("the limit on guesses needs as_source and sipauth_sofia_check");
    request.binding = std::string_view(source).substr(0, source.rfind(':'));
    // Sofia would send the challenge there, and so give anyone a nonce for a forged source.
    const char* elsewhere = message->sip_via != nullptr ? message->sip_via->v_maddr : nullptr;
    if (elsewhere != nullptr && elsewhere != request.binding) return conclude(status, 400);
  }
  if (credentials != nullptr) request.uri = request_uri_of(status, *credentials);
  if (status.as_body != nullptr) {
    request.body = {static_cast<const char*>(status.as_body),
                    static_cast<std::size_t>(status.as_bodylen)};
  }
  if (!settings_.users) auth_readdb_if_needed(&auth_);
  const Verdict verdict = settings_.users ? server.verify(request, *settings_.users)
                                          : server.verify(request, ModuleUsers(auth_));
  if (settings_.on_verdict) {
    if (const auto line = log_line(verdict, source, request.method); !line.empty())
      settings_.on_verdict(line);
  }
  const Headers for_refusal = reply_headers(request, verdict, message, source);
  if (const auto judged = verdict.header()) match(*judged);

  if (verdict.authenticated()) {
    accept(status, server, request, verdict, challenger);
  } else if (verdict.reason() == Reason::cannot_challenge) {
    status.as_allow = 1;
    conclude(status, 0);
  } else {
    refuse(status, for_refusal, verdict, challenger);
  }
}

void Checker::challenge(auth_status_t& status, const auth_challenger_t& challenger) {
  const Server& server = server_for(realm_of(auth_, status), kind_of(challenger));
  refuse(status, bridge::value_of(server.challenge()), {}, challenger);
}

Ha1Set Checker::secrets_of(std::string_view user) const {
  const UserQuery query{.realm = settings_.server.realm, .username = user};
  return (settings_.users ? settings_.users->find(query) : ModuleUsers(auth_).find(query))
      .secrets();
}

// What goes with a refusal. The fallback learns from every verdict, if it can tell the phone.
Headers Checker::reply_headers(Request request, const Verdict& verdict, const sip_t* message,
                               std::string_view source) const {
  if (!settings_.phones || !settings_.phones->options().md5_fallback || message == nullptr ||
      verdict.reason() == Reason::too_many_guesses)
    return bridge::value_of(server_.challenge(request, verdict));
  const Sender sender = sender_of(*message);
  const bool with_host = secrets_of(sender.user).empty() && !secrets_of(sender.address).empty();
  Phone phone = sender.phone;
  phone.user = with_host ? sender.address : sender.user;
  phone.source = source;

  // Only what the user has a secret for. With none of them the list is empty, and all are offered.
  const Ha1Set secrets = secrets_of(phone.user);
  std::vector<Algorithm> algorithms = settings_.server.algorithms;
  std::erase_if(algorithms, [&](Algorithm one) { return secrets.find(hash_of(one)) == nullptr; });
  request.algorithms = algorithms;
  Headers headers = bridge::value_of(settings_.phones->challenge(server_, request, verdict, phone));
  if (verdict.username() == phone.user)
    settings_.phones->logged_in(server_, request, verdict, phone);
  return headers;
}

void Checker::accept(auth_status_t& status, const Server& server, const Request& request,
                     const Verdict& verdict, const auth_challenger_t& challenger) const {
  status.as_user = su_strdup(status.as_home, std::string(verdict.username()).c_str());
  if (status.as_user == nullptr) throw std::bad_alloc();
  if (!settings_.users) {
    const auth_passwd_t* user = auth_mod_getpass(&auth_, status.as_user, status.as_realm);
    status.as_anonymous = user != nullptr && user == auth_.am_anon_user;
    if (user != nullptr) status.as_ident = su_strdup(status.as_home, user->apw_ident);
  }
  // Under auth-int the proof covers the response's body, which only for REGISTER is known: none.
  const bool provable = verdict.qop() != Qop::auth_int || request.method == "REGISTER";
  if (challenger.ach_info != nullptr && provable) {
    // This fails for a cnonce that no header can echo. The request stays authenticated.
    const auto info =
        server.authentication_info(request, verdict, {.nextnonce = settings_.nextnonce});
    if (info) status.as_info = make_header(status.as_home, challenger.ach_info, info->value);
  }
  conclude(status, 0);
}

void Checker::refuse(auth_status_t& status, const Headers& headers, const Verdict& verdict,
                     const auth_challenger_t& challenger) const {
  const Reason reason = verdict.reason();
  const bool failed_guess = reason == Reason::wrong_password || reason == Reason::unknown_user ||
                            reason == Reason::missing_ha1;
  status.as_stale = verdict.stale();
  status.as_response = nullptr;
  if (failed_guess) status.as_blacklist = auth_.am_blacklist;
  if (failed_guess && auth_.am_forbidden != 0) return conclude(status, 403);

  if (reason == Reason::too_many_guesses) {
    status.as_response = make_header(status.as_home, sip_retry_after_class, headers.at(0).value);
    return conclude(status, verdict.status());
  }
  msg_header_t** end = &status.as_response;
  for (const Header& header : headers) {
    *end = make_header(status.as_home, challenger.ach_header, header.value);
    end = &(*end)->sh_next;
  }
  // A fresh Verdict does not know the server's kind.
  conclude(status, status.as_response != nullptr ? challenger.ach_status : verdict.status());
}

}  // namespace sipauth::sofia
