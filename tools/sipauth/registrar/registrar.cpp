#include "registrar/registrar.hpp"

#include <sofia-sip/msg_header.h>
#include <sofia-sip/nta_stateless.h>
#include <sofia-sip/sip_header.h>
#include <sofia-sip/sip_status.h>
#include <sofia-sip/sip_tag.h>
#include <sofia-sip/sip_util.h>
#include <sys/signalfd.h>

#include <csignal>

#include "base/ascii.hpp"
#include "base/uri.hpp"
#include "digest/hash/hash.hpp"
#include "os/descriptor.hpp"
#include "os/error.hpp"

namespace sipauth::tool {
namespace {

// Whom a request speaks for: the address of record of a REGISTER, and otherwise its sender.
std::optional<detail::SipUri> claimed_address(const detail::Message& request) {
  const auto value = request.find(request.method == "REGISTER" ? "To" : "From");
  return detail::parse_sip_uri(detail::address_uri(value.value_or("")).value_or(""));
}

std::string user_of(const std::optional<detail::SipUri>& address) {
  return address ? detail::unescape_uri_part(address->user.value_or("")) : "";
}

Headers unsupported(const sip_t& sip) {
  Headers headers;
  for (const sip_require_t* list = sip.sip_require; list != nullptr; list = list->k_next) {
    for (const msg_param_t* tag = list->k_items; tag != nullptr && *tag != nullptr; ++tag) {
      if (detail::is_token(*tag)) headers.push_back({"Unsupported", *tag});
    }
  }
  return headers;
}

// None if the request breaks RFC 3261 §10.3 step 6, or has more contacts than a user may keep.
std::optional<Bindings::Update> update_of(const sip_t& sip) {
  Bindings::Update update{.call_id = sip.sip_call_id->i_id, .cseq = sip.sip_cseq->cs_seq};
  const Owned<su_home_t, su_home_unref> home(
      static_cast<su_home_t*>(su_home_new(sizeof(su_home_t))));
  for (const sip_contact_t* contact = sip.sip_contact; contact != nullptr;
       contact = contact->m_next) {
    const std::chrono::seconds expires(
        std::min<sip_time_t>(sip_contact_expires(contact, sip.sip_expires, nullptr,
                                                 Bindings::longest.count(), sip_now()),
                             Bindings::longest.count()));
    if (contact->m_url[0].url_type == url_any) {
      update.remove_all = true;
      const bool expires_now = sip.sip_expires != nullptr && sip.sip_expires->ex_delta == 0;
      if (!expires_now || sip.sip_contact->m_next != nullptr) return std::nullopt;
      continue;
    }
    const char* uri = url_as_string(home.get(), contact->m_url);
    if (uri == nullptr || update.contacts.size() == Bindings::most) return std::nullopt;
    std::string parameters;
    for (const msg_param_t* at = contact->m_params; at != nullptr && *at != nullptr; ++at) {
      std::string_view name = *at;
      if (!detail::equals_ignore_case(detail::take_until(name, '='), "expires")) {
        parameters.append(";").append(detail::unfold(*at));
      }
    }
    if (detail::is_unsafe(uri) || detail::is_unsafe(parameters)) return std::nullopt;
    update.contacts.push_back({uri, parameters, expires});
  }
  return update;
}

}  // namespace

Registrar::Registrar(const Address& listen, Gate::Settings settings)
    : listen_(listen),
      realm_(settings.server.realm),
      gate_(accepting_our_address(std::move(settings))),
      stack_(listen, {"udp", "tcp"},
             [this](OwnedMessage message) { on_message(std::move(message)); }) {
  listen_.port = Address::parse(stack_.address()).port;
}

// SIPp and some phones put the server's own address into the uri parameter (RFC 8760 §2.6 item 6).
Gate::Settings Registrar::accepting_our_address(Gate::Settings settings) {
  settings.server.accept_uri = [this](std::string_view text, const Request& /*request*/) {
    const auto uri = detail::parse_sip_uri(text);
    return uri && !uri->user && is_our_host(uri->host) &&
           uri->port.value_or(listen_.port) == listen_.port;
  };
  return settings;
}

bool Registrar::is_our_host(std::string_view host) const {
  for (const sip_via_t* via = nta_agent_via(stack_.agent()); via != nullptr; via = via->v_next) {
    if (detail::equals_ignore_case(host, via->v_host)) return true;
  }
  return detail::equals_ignore_case(host, realm_) || detail::equals_ignore_case(host, listen_.host);
}

// RFC 3261 §10.3 steps 4 and 5. The user's name is the address's user part, or user@host.
bool Registrar::owns(std::string_view user, const detail::Message& request) const {
  const auto address = claimed_address(request);
  if (!address) return false;
  const std::string name = user_of(address);
  if (user.starts_with(name + '@')) {
    return detail::equals_ignore_case(user.substr(name.size() + 1), address->host);
  }
  const auto target = detail::parse_sip_uri(request.uri);
  return user == name && (is_our_host(address->host) ||
                          (target && detail::equals_ignore_case(target->host, address->host)));
}

Registrar::Reply Registrar::serve(const Verdict& verdict, const detail::Message& request,
                                  const sip_t& sip) {
  const Header allow{"Allow", "REGISTER, OPTIONS, MESSAGE"};
  // RFC 3261 §8.2.2.3. No extension is supported.
  if (Headers required = unsupported(sip); !required.empty()) return {420, std::move(required)};
  if (request.method == "OPTIONS") return {200, {allow}};
  if (request.method == "MESSAGE") return {200};
  if (request.method != "REGISTER") return {405, {allow}};
  if (!owns(verdict.username(), request)) return {403};

  const std::string user(verdict.username());
  const auto update = update_of(sip);
  if (!update) return {400};
  // The first copy of a retransmission may have gone to another node, or have timed out in Redis.
  const bool is_new = verdict.authenticated() || !bindings_.was_applied(user, *update);
  if (is_new && !bindings_.apply(user, *update)) return {500};
  Reply reply{200};
  for (const auto& [uri, parameters, expires] : bindings_.current(user)) {
    std::string value = '<' + uri + '>';
    value.append(parameters).append(";expires=").append(std::to_string(expires.count()));
    reply.headers.push_back({"Contact", std::move(value)});
  }
  return reply;
}

Registrar::Reply Registrar::answer(const std::string& text, const sip_t& sip,
                                   const std::string& source) {
  const auto request = detail::parse_message(text, detail::Origin::wire);
  if (!request || request->method.empty()) return {400};
  const std::string tag = source + '\n' + text;
  auto [verdict, headers] = gate_.decide({.method = request->method,
                                          .uri = request->uri,
                                          .headers = request->headers,
                                          .body = request->body,
                                          .retransmission_tag = tag},
                                         user_of(claimed_address(*request)), source);
  if (verdict.status() != 0) return {verdict.status(), std::move(headers)};
  // Every request is answered at once, so there is nothing left to cancel.
  if (verdict.reason() == Reason::cannot_challenge) return {481};

  Reply reply = serve(verdict, *request, sip);
  if (reply.status == 200)
    reply.headers.insert(reply.headers.end(), headers.begin(), headers.end());
  return reply;
}

void Registrar::on_message(OwnedMessage message) {
  sip_t* sip = sip_object(message.get());
  if (sip->sip_request == nullptr) return;
  const std::string text = text_of(message.get());
  const Reply reply = answer(text, *sip, source_of(message.get()));
  if (sip->sip_request->rq_method == sip_method_ack) return;

  // With maddr, a stranger could aim the reply at a third party.
  msg_header_remove_param(sip->sip_via->v_common, "maddr");
  // A stateless server must give a repeated request the same tag (RFC 3261 §8.2.7).
  if (sip->sip_to->a_tag == nullptr) {
    const std::string tag(detail::sha256({text}).hex().substr(0, 16));
    sip_to_tag(msg_home(message.get()), sip->sip_to, tag.c_str());
  }
  const std::string lines = lines_of(reply.headers);
  nta_msg_treply(stack_.agent(), message.release(), reply.status, sip_status_phrase(reply.status),
                 TAG_IF(!lines.empty(), SIPTAG_HEADER_STR(lines.c_str())), TAG_END());
}

void Registrar::run() {
  sigset_t signals;
  sigemptyset(&signals);
  for (const int number : {SIGTERM, SIGINT, SIGHUP, SIGUSR1}) sigaddset(&signals, number);
  pthread_sigmask(SIG_BLOCK, &signals, nullptr);
  const detail::Descriptor pending(signalfd(-1, &signals, SFD_CLOEXEC | SFD_NONBLOCK));
  su_wait_t wait = SU_WAIT_INIT;
  // The callback has nothing to do: waking su_root_step is enough.
  const auto wake = [](su_root_magic_t*, su_wait_t*, su_wakeup_arg_t*) { return 0; };
  if (!pending || su_wait_create(&wait, pending.get(), SU_WAIT_IN) != 0 ||
      su_root_register(stack_.root(), &wait, wake, nullptr, 0) < 0) {
    throw Trouble(detail::errno_error("cannot wait for signals").message);
  }

  log("sipauth: listening on " + listen_.text() + " (UDP and TCP)");
  for (bool running = true; running;) {
    su_root_step(stack_.root(), 1000);
    signalfd_siginfo signal{};
    if (read(pending.get(), &signal, sizeof signal) != sizeof signal) continue;
    if (signal.ssi_signo == SIGHUP) {
      gate_.reload();
    } else {
      gate_.log_counters();
      running = signal.ssi_signo == SIGUSR1;
    }
  }
  su_root_unregister(stack_.root(), &wait, wake, nullptr);
}

}  // namespace sipauth::tool
