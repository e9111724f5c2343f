#include "phone/user_agent.hpp"

#include <algorithm>
#include <array>
#include <csignal>

#include "base/ascii.hpp"
#include "base/message.hpp"
#include "base/uri.hpp"
#include "cli/output.hpp"
#include "os/random.hpp"
#include "phone/failure.hpp"
#include "phone/response.hpp"
#include "phone/tls.hpp"
#include "sipauth/digest.hpp"

namespace sipauth::tool {
namespace {

// RFC 3261 §17.1.2.2: over UDP a request is sent again after T1, and then ever later, up to T2.
// After a provisional response the pause is T2 at once.
constexpr std::chrono::milliseconds timer_t1(500);
constexpr std::chrono::milliseconds timer_t2(4000);

std::string unique_word() {
  std::array<std::uint8_t, 16> bytes{};
  detail::fill_random({}, std::as_writable_bytes(std::span(bytes)));
  return std::string(Digest(std::span<const std::uint8_t, 16>(bytes)).hex());
}

detail::SipUri parts_of(const std::string& address_of_record) {
  return detail::parse_sip_uri(address_of_record).value_or(detail::SipUri());
}

std::string host_and_port(const SocketAddress& address) {
  return address.host() + ':' + std::to_string(address.port());
}

// None unless it is a response to the request with this branch.
std::optional<int> status_for(const std::string& branch, const std::string& text) {
  const auto message = detail::parse_message(text, detail::Origin::wire);
  if (message)
    return answers_register(*message, branch) ? std::optional(message->status) : std::nullopt;
  if (text.find(branch) == std::string::npos) return std::nullopt;
  throw Failure("malformed_response", message.error().message);
}

}  // namespace

std::string_view name(SipTransport transport) {
  constexpr std::array<std::string_view, 3> names = {"udp", "tcp", "tls"};
  return names.at(static_cast<std::size_t>(transport));
}

UserAgent::UserAgent(Settings settings)
    : settings_(std::move(settings)), call_id_(unique_word()), from_tag_(unique_word()) {
  (void)std::signal(SIGPIPE, SIG_IGN);
  if (settings_.transport != SipTransport::tls) return;
  const std::string domain(parts_of(settings_.address_of_record).host);
  tls_ = std::make_unique<TlsClient>(settings_.ca_path,
                                     TlsClient::Names{domain, settings_.server.host});
}

UserAgent::~UserAgent() = default;

std::string UserAgent::send_register(const Headers& credentials,
                                     std::optional<std::chrono::seconds> expires) {
  const Deadline deadline = std::chrono::steady_clock::now() + settings_.timeout;
  const std::string where =
      settings_.server.text() + " over " + std::string(name(settings_.transport));
  while (true) {
    // A server may close a connection at any time after a response, so an old one has a second try.
    const bool is_new = !link_;
    try {
      if (is_new) connect(deadline);
      return transact(credentials, expires, deadline);
    } catch (const Link::Lost& lost) {
      link_.reset();
      if (is_new) throw Failure("unreachable", "cannot reach " + where + ": " + lost.what());
    } catch (const Link::TimedOut&) {
      throw Failure("unreachable", "timed out: no answer from " + where + " within " +
                                       std::to_string(settings_.timeout.count()) + " s");
    } catch (const Link::BadCertificate& fault) {
      throw Failure("bad_certificate", "the certificate of " + settings_.server.text() +
                                           " is refused: " + fault.what());
    }
  }
}

void UserAgent::connect(Deadline deadline) {
  const auto server = SocketAddress::resolve(settings_.server);
  if (!server) throw Failure("unreachable", server.error().message);
  link_ = settings_.transport == SipTransport::udp ? Link::over_udp(*server)
                                                   : Link::over_tcp(*server, tls_.get(), deadline);
  if (!contact_.empty()) return;
  // RFC 3261 §10.2.1: the contact of a SIPS address is one too.
  const detail::SipUri address = parts_of(settings_.address_of_record);
  contact_ = address.secure ? "sips:" : "sip:";
  if (address.user) contact_.append(*address.user).append("@");
  contact_ += host_and_port(link_->local_address());
  if (!address.secure) contact_.append(";transport=").append(name(settings_.transport));
}

std::string UserAgent::transact(const Headers& credentials,
                                std::optional<std::chrono::seconds> expires, Deadline deadline) {
  Headers more;
  if (expires)
    more = {{"Contact", '<' + contact_ + '>'}, {"Expires", std::to_string(expires->count())}};
  more.insert(more.end(), credentials.begin(), credentials.end());
  ++cseq_;
  const std::string branch = "z9hG4bK" + unique_word();
  const std::string text = request(branch, more);

  for (auto pause = timer_t1; std::chrono::steady_clock::now() < deadline;
       pause = std::min(2 * pause, timer_t2)) {
    link_->send(text, deadline);
    const Deadline again = settings_.transport == SipTransport::udp
                               ? std::min(deadline, std::chrono::steady_clock::now() + pause)
                               : deadline;
    while (auto message = link_->receive(again)) {
      const auto status = status_for(branch, *message);
      if (!status) continue;
      if (*status >= 200) return std::move(*message);
      pause = timer_t2;
    }
  }
  throw Link::TimedOut();
}

// RFC 3261 §8.1.1 and §10.2, with the rport of RFC 3581.
std::string UserAgent::request(const std::string& branch, const Headers& more) const {
  std::string transport(name(settings_.transport));
  std::ranges::transform(transport, transport.begin(), detail::to_upper);
  const std::string sent_by = host_and_port(link_->local_address());
  const std::string address = '<' + settings_.address_of_record + '>';
  const Headers basic = {
      {"Via", "SIP/2.0/" + transport + ' ' + sent_by + ";rport;branch=" + branch},
      {"Max-Forwards", "70"},
      {"From", address + ";tag=" + from_tag_},
      {"To", address},
      {"Call-ID", call_id_},
      {"CSeq", std::to_string(cseq_) + " REGISTER"},
      {"User-Agent", "sipauth/" SIPAUTH_VERSION_TEXT}};
  return "REGISTER " + settings_.request_uri + " SIP/2.0\r\n" + lines_of(basic) + lines_of(more) +
         "Content-Length: 0\r\n\r\n";
}

}  // namespace sipauth::tool
