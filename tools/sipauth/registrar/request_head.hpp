#pragma once

#include <sofia-sip/msg.h>
#include <sofia-sip/sip.h>

#include <cstddef>
#include <string>
#include <string_view>

#include "base/owned.hpp"
#include "registrar/sockets.hpp"
#include "sipauth/header.hpp"
#include "sipauth/result.hpp"

namespace sipauth::tool {

/// Turns Sofia-SIP's log off, which would show text from the network unescaped.
void silence_sofia();

/// The request line and the few headers that a registrar acts on, parsed by Sofia-SIP. Its time
/// grows faster than the square of the number of list items, so it is given no more than these.
class RequestHead {
 public:
  /// Lines, commas and semicolons in those headers together.
  static constexpr std::size_t most_items = 512;

  /// Fails for what cannot be answered: a response, a message without Via, From, To, Call-ID and
  /// CSeq, and with Errc::too_large one past the limit. `source` is noted in the top Via.
  static Result<RequestHead> parse(std::string_view message, const SocketAddress& source);

  [[nodiscard]] const sip_t& sip() const;
  /// 400 or 505 if the head is at fault, and otherwise 0.
  [[nodiscard]] int fault_status() const;
  /// Where the answer to a datagram goes. The host is always the source, since with `maddr` a
  /// stranger could aim the answer at a third party.
  [[nodiscard]] unsigned reply_port() const { return reply_port_; }
  [[nodiscard]] std::string reply(int status, const Headers& headers) const;

 private:
  using OwnedMessage = detail::Owned<msg_t, msg_destroy>;

  explicit RequestHead(OwnedMessage message) : message_(std::move(message)) {}

  void note_source(const SocketAddress& source);

  OwnedMessage message_;
  /// Empty if the request's To has a tag.
  std::string added_to_tag_;
  unsigned reply_port_ = 0;
};

}  // namespace sipauth::tool
