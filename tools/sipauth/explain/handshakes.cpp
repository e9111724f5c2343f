#include "explain/handshakes.hpp"

#include "explain/ids.hpp"

namespace sipauth::explain {

void Handshakes::add(trace::Handshake step, const trace::Ends& ends, const Moment& now) {
  const trace::Key path = trace::key_of({host_of(ends.source), ends.destination});
  const trace::Key source = trace::key_of({ends.source});
  const Attempt* known = failed_.find(path);
  const bool is_known = known != nullptr && known->source == source;
  switch (step) {
    case trace::Handshake::asked:
      return failed_.put(path,
                         {source, now, is_known ? Connecting::asked_again : Connecting::asked});
    case trace::Handshake::accepted: failed_.take(path); return;
    case trace::Handshake::refused:
      if (is_known) failed_.put(path, {source, now, Connecting::refused});
  }
}

Connecting Handshakes::after(const Login& login) const {
  const Attempt* attempt = failed_.find(trace::key_of({host_of(login.source), login.server}));
  const bool follows = attempt != nullptr && attempt->last.messages >= login.moved.messages;
  return follows && login.sent.transport == "UDP" ? attempt->state : Connecting::no;
}

}  // namespace sipauth::explain
