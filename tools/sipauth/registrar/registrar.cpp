#include "registrar/registrar.hpp"

#include <sys/signalfd.h>

#include <algorithm>
#include <array>
#include <csignal>
#include <ctime>

#include "base/ascii.hpp"
#include "base/text.hpp"
#include "base/uri.hpp"
#include "os/descriptor.hpp"
#include "os/error.hpp"
#include "registrar/background_task.hpp"
#include "registrar/contacts.hpp"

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

Gate::Claim claim_of(const detail::Message& request) {
  const auto address = claimed_address(request);
  return {user_of(address), std::string(address ? address->host : "")};
}

sigset_t block_signals(std::initializer_list<int> numbers) {
  sigset_t signals;
  sigemptyset(&signals);
  for (const int number : numbers) sigaddset(&signals, number);
  pthread_sigmask(SIG_BLOCK, &signals, nullptr);
  return signals;
}

Headers unsupported(const sip_t& sip) {
  Headers headers;
  for (const sip_require_t* list = sip.sip_require; list != nullptr; list = list->k_next) {
    for (const msg_param_t* tag = list->k_items; tag != nullptr && *tag != nullptr; ++tag) {
      if (detail::is_token(*tag) && !detail::equals_ignore_case(*tag, "path"))
        headers.push_back({"Unsupported", *tag});
    }
  }
  return headers;
}

// RFC 3327 §5.3. No request is ever sent to a contact, so the path is not stored.
Headers path_of(const detail::Message& request) {
  Headers headers;
  for (const HeaderView& header : request.headers) {
    if (detail::is_header(header.name, "Path"))
      headers.push_back({"Path", detail::unfold(header.value)});
  }
  return headers;
}

std::string for_log(std::string_view text) {
  return '"' + detail::printable(text.substr(0, limits::username)) + '"';
}

// RFC 3261 §20.17.
Header date_header() {
  const std::time_t now = std::time(nullptr);
  std::tm utc{};
  std::array<char, 32> text{};
  const std::size_t size =
      std::strftime(text.data(), text.size(), "%a, %d %b %Y %T GMT", gmtime_r(&now, &utc));
  return {"Date", std::string(text.data(), size)};
}

// The status for a request that cannot be verified, or 0.
int fault_status(const RequestHead& head, const Result<detail::Message>& request) {
  if (const int status = head.fault_status(); status != 0) return status;
  if (!request) return request.error().code == Errc::too_large ? 513 : 400;
  if (request->content_length.value_or(0) >
      max_message_size - (request->size - request->body.size()))
    return 513;
  return request->method.empty() || request->body_cut_off() ? 400 : 0;
}

}  // namespace

/// A request, with all that its answer needs. Its parts point into each other.
struct Registrar::Incoming {
  Incoming(std::string_view text, const SocketAddress& from, RequestHead parsed, const Path& way,
           const Gate& gate)
      : source(from.text()),
        binding(gate.binding_for(from.host())),
        tag(std::string(source).append("\n").append(text)),
        head(std::move(parsed)),
        message(detail::parse_message(std::string_view(tag).substr(source.size() + 1),
                                      detail::Origin::wire)),
        path(way) {}
  Incoming(const Incoming&) = delete;
  Incoming& operator=(const Incoming&) = delete;

  [[nodiscard]] Request request() const {
    return {.method = message->method,
            .uri = message->uri,
            .headers = message->headers,
            .body = message->body,
            .binding = binding,
            .retransmission_tag = tag};
  }

  const std::string source;
  const std::string binding;
  const std::string tag;
  const RequestHead head;
  const Result<detail::Message> message;
  const Path path;
};

void Registrar::hold_signals() {
  block_signals({SIGHUP, SIGUSR1});
  (void)std::signal(SIGPIPE, SIG_IGN);
}

Registrar::Registrar(const Address& listen, Gate::Settings settings,
                     const TcpTransport::Limits& limits)
    : listen_(listen),
      realm_(settings.server.realm),
      store_(settings.server.replay_store),
      gate_(accepting_our_address(std::move(settings))),
      sockets_(ServerSockets::bind(listen)),
      hosts_(sockets_.hosts()),
      udp_(loop_, std::move(sockets_.udp),
           [this](std::string_view text, const UdpTransport::Route& route) {
             on_message(text, route.remote, route);
           }),
      tcp_(loop_, std::move(sockets_.tcp), limits,
           [this](std::string_view text, const SocketAddress& from, TcpTransport::ConnectionId id) {
             on_message(text, from, id);
           }),
      waiting_room_(WaitingRoom::for_store(*store_, loop_)) {
  listen_.port = sockets_.address.port();
  hosts_.push_back(realm_);
  hosts_.push_back(listen_.host);
  silence_sofia();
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
  return std::ranges::any_of(
      hosts_, [&](const std::string& ours) { return detail::equals_ignore_case(host, ours); });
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

Registrar::Reply Registrar::serve(const Verdict& verdict, const Incoming& incoming) {
  const detail::Message& request = *incoming.message;
  const sip_t& sip = incoming.head.sip();
  const Header allow{"Allow", "REGISTER, OPTIONS, MESSAGE"};
  // RFC 3261 §8.2.2.3.
  if (const Headers required = unsupported(sip); !required.empty()) {
    std::string tags;
    for (const Header& tag : required) tags.append(tags.empty() ? "" : ", ").append(tag.value);
    return {420, required, "it requires " + for_log(tags) + ", which is not supported"};
  }
  if (request.method == "OPTIONS") return {200, {allow}};
  if (request.method == "MESSAGE") return {200};
  if (request.method != "REGISTER") return {405, {allow}, "the method is not served"};
  if (!owns(verdict.username(), request)) {
    const Gate::Claim claim = claim_of(request);
    return {
        403, {}, "the address " + for_log(claim.user + '@' + claim.host) + " is not this user's"};
  }
  const Headers path = path_of(request);
  if (std::ranges::any_of(path, [](const Header& hop) { return detail::is_unsafe(hop.value); }))
    return {400, {}, "a Path holds CR, LF or NUL"};

  const std::string user(verdict.username());
  auto update = update_of(request, incoming.head);
  if (!update) return {400, {}, "its Contact or Expires is not valid"};
  if (const auto* id = std::get_if<TcpTransport::ConnectionId>(&incoming.path))
    update->connection = *id;
  // The first copy of a retransmission may have gone to another node, or have timed out in Redis.
  const bool is_new = verdict.authenticated() || !bindings_.was_applied(user, *update);
  if (is_new && !bindings_.apply(user, *update)) return {500, {}, "its CSeq is out of order"};
  tcp_.keep(user, bindings_.over_tcp(user));
  Reply reply{200, path};
  reply.headers.push_back(date_header());
  for (const auto& [uri, parameters, expires] : bindings_.current(user)) {
    std::string value = '<' + uri + '>';
    value.append(parameters).append(";expires=").append(std::to_string(expires.count()));
    reply.headers.push_back({"Contact", std::move(value)});
  }
  return reply;
}

void Registrar::on_message(std::string_view text, const SocketAddress& from, const Path& path) {
  auto head = RequestHead::parse(text, from);
  if (!head) {
    // What is no request at all is mostly a keep-alive, and not worth a line.
    if (head.error().code == Errc::too_large)
      dropped_.give("dropped a message from " + from.text() + ": " + head.error().message);
    return;
  }
  const auto incoming = std::make_shared<const Incoming>(text, from, std::move(*head), path, gate_);
  if (const int status = fault_status(incoming->head, incoming->message); status != 0)
    return send(*incoming, {status});
  const Request request = incoming->request();
  go_on(incoming, waiting_room_ ? gate_.begin_verify(request) : gate_.verify(request));
}

void Registrar::go_on(const std::shared_ptr<const Incoming>& incoming, const Verdict& verdict) {
  if (verdict.reason() != Reason::record_needed) return send(*incoming, answer(*incoming, verdict));
  const auto* connection = std::get_if<TcpTransport::ConnectionId>(&incoming->path);
  const auto hold = connection != nullptr ? tcp_.hold_open(*connection) : nullptr;
  waiting_room_->enter(verdict.uses(), incoming->tag.size(),
                       [this, incoming, verdict, hold](std::span<const Recorded> answers) {
                         go_on(incoming,
                               gate_.finish_recording(incoming->request(), verdict, answers));
                       });
}

Registrar::Reply Registrar::answer(const Incoming& incoming, const Verdict& verdict) {
  const detail::Message& message = *incoming.message;
  Gate::Claim claim = claim_of(message);
  claim.is_own = verdict.authenticated() && owns(verdict.username(), message);
  claim.phone = {.user_agent = message.find("User-Agent").value_or(""),
                 .source = incoming.source,
                 .call_id = message.find("Call-ID").value_or(""),
                 .cseq = incoming.head.sip().sip_cseq->cs_seq};
  auto concluded = gate_.conclude(incoming.request(), verdict, claim);
  if (!concluded) return {503};
  Headers& headers = *concluded;
  if (verdict.status() != 0) return {verdict.status(), std::move(headers)};
  // No request is ever left ringing, so there is nothing to cancel.
  if (verdict.reason() == Reason::cannot_challenge) return {481};

  Reply reply = serve(verdict, incoming);
  if (reply.status == 200) {
    reply.headers.insert(reply.headers.end(), headers.begin(), headers.end());
  } else if (verdict.authenticated()) {
    log("sipauth: refused " + for_log(verdict.username()) + " with " +
        std::to_string(reply.status) + " after the login: " + reply.cause);
  }
  return reply;
}

void Registrar::send(const Incoming& incoming, const Reply& reply) {
  const RequestHead& head = incoming.head;
  if (head.sip().sip_request->rq_method == sip_method_ack) return;
  if (const auto* id = std::get_if<TcpTransport::ConnectionId>(&incoming.path))
    return tcp_.send(*id, head.reply(reply.status, reply.headers));
  UdpTransport::Route route = std::get<UdpTransport::Route>(incoming.path);
  route.remote.set_port(head.reply_port());
  udp_.send(route, head.reply(reply.status, reply.headers));
}

void Registrar::run() {
  // Before the other thread starts, which inherits this.
  const sigset_t signals = block_signals({SIGTERM, SIGINT, SIGHUP, SIGUSR1});
  const detail::Descriptor pending(signalfd(-1, &signals, SFD_CLOEXEC | SFD_NONBLOCK));
  if (!pending) throw Trouble(detail::errno_error("cannot wait for signals").message);
  BackgroundTask reload([this] { gate_.reload(); });
  bool running = true;
  loop_.watch(pending.get(), [&] {
    signalfd_siginfo signal{};
    if (read(pending.get(), &signal, sizeof signal) != sizeof signal) return;
    if (signal.ssi_signo == SIGHUP) return reload.request();
    if (signal.ssi_signo != SIGUSR1) running = false;
    gate_.log_counters();
  });

  log("sipauth: listening on " + listen_.text() + " (UDP and TCP)");
  while (running) {
    try {
      constexpr std::chrono::milliseconds tick(500);
      loop_.turn(waiting_room_ ? waiting_room_->attend(tick) : tick);
      tcp_.expire();
      gate_.tick();
    } catch (const std::bad_alloc&) {
      // A reload may take all memory for a moment, and logs that itself. Phones send again.
      continue;
    }
  }
  loop_.forget(pending.get());
  gate_.close();
}

}  // namespace sipauth::tool
