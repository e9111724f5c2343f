#include "sofia/stack.hpp"

#include <netdb.h>
#include <sofia-sip/msg_mclass.h>
#include <sofia-sip/sip_header.h>
#include <sofia-sip/su_log.h>

#include <array>
#include <csignal>
#include <span>

#include "base/ascii.hpp"
#include "cli/command.hpp"
#include "os/error.hpp"

namespace sipauth::tool {
namespace {

bool is_authentication_header(std::string_view name) {
  for (const HeaderKind kind : {HeaderKind::www, HeaderKind::proxy}) {
    for (const auto header_of : {challenge_header, credentials_header, info_header}) {
      if (detail::equals_ignore_case(name, header_of(kind))) return true;
    }
  }
  return false;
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

int drop_message(nta_agent_magic_t* /*context*/, nta_agent_t* /*agent*/, msg_t* message,
                 sip_t* /*sip*/) {
  msg_destroy(message);
  return 0;
}

}  // namespace

void silence_sofia() {
  su_log_redirect(
      su_log_default, [](void*, const char*, va_list) {}, nullptr);
}

Stack::Library::Library() {
  (void)std::signal(SIGPIPE, SIG_IGN);
  su_init();
  silence_sofia();
}

Stack::Library::~Library() { su_deinit(); }

Stack::Stack(const Address& local, std::string_view transport)
    : parser_(make_parser()), root_(su_root_create(nullptr)) {
  if (!root_) throw Trouble(detail::errno_error("cannot start Sofia-SIP").message);
  su_root_threading(root(), 0);
  std::string url = "sip:" + (local.port == 0 ? local.host + ":*" : local.text());
  url.append(";transport=").append(transport);
  agent_.reset(nta_agent_create(root(), URL_STRING_MAKE(url.c_str()), drop_message, nullptr,
                                NTATAG_MCLASS(parser_.get()), NTATAG_SIPFLAGS(MSG_DO_EXTRACT_COPY),
                                NTATAG_CLIENT_RPORT(1), NTATAG_UDP_MTU(65535), TAG_END()));
  if (!agent_) throw Trouble(detail::errno_error("cannot bind to " + local.text()).message);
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
