#include "sofia/stack.hpp"

#include <netdb.h>
#include <sofia-sip/msg_addr.h>
#include <sofia-sip/msg_mclass.h>
#include <sofia-sip/sip_header.h>
#include <sofia-sip/su_log.h>

#include <array>
#include <csignal>
#include <span>

#include "cli/command.hpp"
#include "cli/output.hpp"
#include "digest/grammar/header_kind.hpp"
#include "os/error.hpp"

namespace sipauth::tool {
namespace {

bool is_authentication_header(std::string_view name) {
  return detail::kind_of(name, challenge_header) || detail::kind_of(name, credentials_header) ||
         detail::kind_of(name, info_header);
}

msg_mclass_t* make_parser() {
  const msg_mclass_t* full = sip_default_mclass();
  msg_mclass_t* parser = msg_mclass_clone(full, 0, msg_mclass_empty);
  if (parser == nullptr) throw std::bad_alloc();
  const msg_href_t* table = full->mc_hash;
  for (const msg_href_t& header : std::span(table, static_cast<std::size_t>(full->mc_hash_size))) {
    if (header.hr_class != nullptr && !is_authentication_header(header.hr_class->hc_name)) {
      msg_mclass_insert(parser, &header);
    }
  }
  return parser;
}

int on_message(nta_agent_magic_t* context, nta_agent_t* /*agent*/, msg_t* message, sip_t* /*sip*/) {
  OwnedMessage owned(message);
  const auto& handler = *reinterpret_cast<Stack::Handler*>(context);
  try {
    if (handler) handler(std::move(owned));
  } catch (const std::exception& error) {
    complain(error.what());
  }
  return 0;
}

}  // namespace

Stack::Library::Library() {
  (void)std::signal(SIGPIPE, SIG_IGN);
  su_init();
  // Its log would show text from the network unescaped.
  su_log_redirect(
      su_log_default, [](void*, const char*, va_list) {}, nullptr);
}

Stack::Library::~Library() { su_deinit(); }

Stack::Stack(const Address& local, std::initializer_list<std::string_view> transports,
             Handler handler)
    : handler_(std::move(handler)), parser_(make_parser()), root_(su_root_create(nullptr)) {
  if (!root_) throw Trouble(detail::errno_error("cannot start Sofia-SIP").message);
  su_root_threading(root(), 0);
  // A port that is free for the first transport may be taken for the next.
  for (int tries = local.port == 0 ? 20 : 1; !bind_all(local, transports);) {
    if (--tries == 0) throw Trouble(detail::errno_error("cannot bind to " + local.text()).message);
  }
}

// One at a time: Sofia-SIP 1.12 reads freed stack memory when given "transport=udp,tcp".
bool Stack::bind_all(Address local, std::initializer_list<std::string_view> transports) {
  agent_.reset();
  for (const std::string_view transport : transports) {
    std::string url = "sip:" + (local.port == 0 ? local.host + ":*" : local.text());
    url.append(";transport=").append(transport);
    if (agent_) {
      if (nta_agent_add_tport(agent(), URL_STRING_MAKE(url.c_str()), TAG_END()) != 0) return false;
      continue;
    }
    agent_.reset(nta_agent_create(root(), URL_STRING_MAKE(url.c_str()), on_message,
                                  reinterpret_cast<nta_agent_magic_t*>(&handler_),
                                  NTATAG_MCLASS(parser_.get()),
                                  NTATAG_SIPFLAGS(MSG_DO_EXTRACT_COPY), NTATAG_CLIENT_RPORT(1),
                                  NTATAG_UDP_MTU(65535), TAG_END()));
    if (!agent_) return false;
    local.port = Address::parse(address()).port;
  }
  return true;
}

Stack::~Stack() = default;

std::string Stack::address() const {
  const sip_via_t* via = nta_agent_via(agent());
  return std::string(via->v_host) + ':' + (via->v_port != nullptr ? via->v_port : "5060");
}

std::string text_of(msg_t* message) {
  std::size_t size = 0;
  const char* text = msg_as_string(msg_home(message), message, nullptr, 0, &size);
  return text != nullptr ? std::string(text, size) : std::string();
}

std::string source_of(msg_t* message) {
  const su_addrinfo_t* from = msg_addrinfo(message);
  return numeric_address(from->ai_addr, static_cast<socklen_t>(from->ai_addrlen));
}

std::string numeric_address(const sockaddr* address, socklen_t size) {
  std::array<char, NI_MAXHOST> host{};
  std::array<char, NI_MAXSERV> port{};
  if (getnameinfo(address, size, host.data(), host.size(), port.data(), port.size(),
                  NI_NUMERICHOST | NI_NUMERICSERV) != 0) {
    return {};
  }
  const std::string name = host.data();
  return (name.find(':') == std::string::npos ? name : '[' + name + ']') + ':' + port.data();
}

std::string lines_of(const Headers& headers) {
  std::string lines;
  for (const auto& [name, value] : headers)
    lines.append(name).append(": ").append(value).append("\r\n");
  return lines;
}

}  // namespace sipauth::tool
