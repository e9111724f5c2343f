#include "sofia/phone.hpp"

#include <netdb.h>
#include <sofia-sip/sip_header.h>
#include <sofia-sip/sip_tag.h>

#include "base/uri.hpp"
#include "os/descriptor.hpp"
#include "os/error.hpp"

namespace sipauth::tool {

Result<std::unique_ptr<Phone>> Phone::create(const Settings& settings) {
  const std::string& host = settings.server.host;
  const std::string name = host.starts_with('[') ? host.substr(1, host.size() - 2) : host;
  addrinfo hints{};
  hints.ai_socktype = SOCK_DGRAM;
  addrinfo* found = nullptr;
  const int failure =
      getaddrinfo(name.c_str(), std::to_string(settings.server.port).c_str(), &hints, &found);
  if (failure != 0)
    return Error{Errc::unavailable, "cannot find " + host + ": " + gai_strerror(failure)};
  const Owned<addrinfo, freeaddrinfo> addresses(found);
  // Far more SIP servers listen on IPv4 alone than on IPv6 alone.
  for (addrinfo* other = found; other != nullptr && found->ai_family != AF_INET;
       other = other->ai_next) {
    if (other->ai_family == AF_INET) found = other;
  }

  // Connecting a datagram socket sends nothing, and shows which of our addresses leads there.
  const detail::Descriptor probe(socket(found->ai_family, SOCK_DGRAM | SOCK_CLOEXEC, 0));
  sockaddr_storage storage{};
  auto* local = reinterpret_cast<sockaddr*>(&storage);
  socklen_t size = sizeof storage;
  if (!probe || connect(probe.get(), found->ai_addr, found->ai_addrlen) != 0 ||
      getsockname(probe.get(), local, &size) != 0) {
    return detail::errno_error("cannot reach " + settings.server.text());
  }
  return std::make_unique<Phone>(settings, numeric_address(found->ai_addr, found->ai_addrlen),
                                 Address::parse(numeric_address(local, size)).host);
}

Phone::Phone(Settings settings, const std::string& server_address, const std::string& local_host)
    : settings_(std::move(settings)),
      route_("sip:" + server_address + ";transport=" + settings_.transport),
      stack_({local_host, 0}, {settings_.transport}) {
  const std::string address = '<' + settings_.address_of_record + '>';
  leg_.reset(nta_leg_tcreate(stack_.agent(), nullptr, nullptr, SIPTAG_FROM_STR(address.c_str()),
                             SIPTAG_TO_STR(address.c_str()), TAG_END()));
  if (!leg_ || nta_leg_tag(leg_.get(), nullptr) == nullptr) {
    throw Trouble("'" + settings_.address_of_record + "' cannot be used as an address of record");
  }
  // Our own time-out comes first.
  const auto patience = std::chrono::milliseconds(settings_.timeout).count() + 1000;
  nta_agent_set_params(stack_.agent(), NTATAG_SIP_T1X64(static_cast<unsigned>(patience)),
                       TAG_END());
}

Result<std::string> Phone::send_register(const Headers& credentials) {
  const auto user =
      detail::parse_sip_uri(settings_.address_of_record).value_or(detail::SipUri()).user;
  Headers headers = {{"Contact", "<sip:" + (user ? std::string(*user) + '@' : "") +
                                     stack_.address() + ";transport=" + settings_.transport + '>'},
                     {"Expires", std::to_string(settings_.expires.count())},
                     {"User-Agent", "sipauth/" SIPAUTH_VERSION_TEXT}};
  headers.insert(headers.end(), credentials.begin(), credentials.end());
  const std::string lines = lines_of(headers);

  const auto keep_waiting = [](nta_outgoing_magic_t*, nta_outgoing_t*, const sip_t*) { return 0; };
  const Owned<nta_outgoing_t, nta_outgoing_destroy> transaction(nta_outgoing_tcreate(
      leg_.get(), keep_waiting, nullptr, URL_STRING_MAKE(route_.c_str()), SIP_METHOD_REGISTER,
      URL_STRING_MAKE(settings_.request_uri.c_str()), SIPTAG_HEADER_STR(lines.c_str()), TAG_END()));

  const std::string where = settings_.server.text() + " over " + settings_.transport;
  const auto deadline = std::chrono::steady_clock::now() + settings_.timeout;
  while (transaction && nta_outgoing_status(transaction.get()) < 200) {
    if (std::chrono::steady_clock::now() >= deadline) {
      return Error{Errc::unavailable, "timed out: no answer from " + where + " within " +
                                          std::to_string(settings_.timeout.count()) + " s"};
    }
    su_root_step(stack_.root(), 100);
  }
  // Sofia-SIP reports a transport error as a response of its own making.
  const OwnedMessage response(transaction ? nta_outgoing_getresponse(transaction.get()) : nullptr);
  if (!response || nta_msg_is_internal(response.get()) != 0) {
    return Error{Errc::unavailable,
                 "cannot reach " + where + ": the connection was refused or lost"};
  }
  return text_of(response.get());
}

}  // namespace sipauth::tool
