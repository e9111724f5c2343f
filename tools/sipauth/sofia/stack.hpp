#pragma once

#include <sofia-sip/msg.h>
#include <sofia-sip/nta.h>
#include <sofia-sip/su_wait.h>

#include <cstdlib>
#include <memory>
#include <string>

#include "base/owned.hpp"
#include "cli/values.hpp"
#include "sipauth/header.hpp"

namespace sipauth::tool {

using detail::Owned;
using OwnedMessage = Owned<msg_t, msg_destroy>;

/// Sofia-SIP's transport and transactions. It passes the authentication headers through as text
/// that it does not parse, so sipauth sees and sends them byte for byte.
class Stack {
 public:
  /// Binds "udp" or "tcp"; port 0 takes a free one. Throws Trouble if it cannot. A message that
  /// belongs to no transaction is dropped.
  Stack(const Address& local, std::string_view transport);
  Stack(const Stack&) = delete;
  Stack& operator=(const Stack&) = delete;
  ~Stack();

  [[nodiscard]] su_root_t* root() const { return root_.get(); }
  [[nodiscard]] nta_agent_t* agent() const { return agent_.get(); }
  /// The bound "host:port".
  [[nodiscard]] std::string address() const;

 private:
  struct Library {
    Library();
    Library(const Library&) = delete;
    Library& operator=(const Library&) = delete;
    ~Library();
  };

  Library library_;
  Owned<msg_mclass_t, std::free> parser_;
  Owned<su_root_t, su_root_destroy> root_;
  Owned<nta_agent_t, nta_agent_destroy> agent_;
};

/// The message as text. Lines that Sofia-SIP did not change are as they were received.
std::string text_of(msg_t* message);

/// "192.0.2.7:5060" or "[2001:db8::7]:5060".
std::string numeric_address(const sockaddr* address, socklen_t size);

/// Turns Sofia-SIP's log off, which would show text from the network unescaped.
void silence_sofia();

/// Header lines that end in CRLF.
std::string lines_of(const Headers& headers);

}  // namespace sipauth::tool
