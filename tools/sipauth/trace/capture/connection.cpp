#include "trace/capture/connection.hpp"

#include "base/ascii.hpp"
#include "trace/capture/layers.hpp"

namespace sipauth::trace {
namespace {

// What a load balancer puts in front of a connection, in the two versions of HAProxy's protocol.
constexpr std::string_view proxy_v1_magic = "PROXY ";
constexpr std::string_view proxy_v2_magic("\r\n\r\n\0\r\nQUIT\n", 12);

}  // namespace

std::optional<Connection::State> Connection::recognise(std::string_view bytes) {
  if (bytes.starts_with("GET ") || bytes.starts_with("HTTP/1.1 101")) return State::handshake;
  if (bytes.starts_with(proxy_v1_magic) || bytes.starts_with(proxy_v2_magic))
    return State::proxy_header;
  if (bytes.starts_with(hep_magic)) return State::hep;
  if (starts_sip_frame(bytes)) return State::websocket;
  // A record's type and version (RFC 8446 §5.1).
  const std::uint32_t type = number_at(bytes, 0, 1);
  const std::uint32_t version = number_at(bytes, 1, 2);
  if (type >= 20 && type <= 23 && version >= 0x300 && version <= 0x304) return State::tls;
  return std::nullopt;
}

void Connection::add(std::string_view bytes, const StreamOutput& output) {
  // A capture that starts in mid-stream may have to wait for a segment that starts something.
  if (state_ == State::plain && !framer_.in_message())
    state_ = recognise(bytes).value_or(State::plain);
  const StreamOutput noting{[&](std::string_view message) {
                              speaks_sip_ = speaks_sip_ || shows_sip(message);
                              output.found(message);
                            },
                            output.lost};
  std::string_view unread = pending_.append(bytes);
  while (!unread.empty()) {
    const Step taken = step(unread, noting);
    if (taken.used == 0 && taken.next == state_) break;
    unread.remove_prefix(taken.used);
    state_ = taken.next;
  }
  pending_.erase(0, pending_.size() - unread.size());
  if (pending_.empty()) pending_.shrink_to_fit();
}

Connection::Step Connection::step(std::string_view bytes, const StreamOutput& output) {
  constexpr std::size_t enough_to_tell = 32;
  switch (state_) {
    case State::undecided:
      if (bytes.size() < enough_to_tell) return {0, state_};
      if (are_compressed_frames(bytes)) return {0, State::websocket};
      return {0, recognise(bytes).value_or(State::plain)};
    case State::plain: framer_.add(bytes, output); break;
    case State::proxy_header: return read_proxy_header(bytes);
    case State::handshake: return read_handshake(bytes);
    case State::hep: return read_hep(bytes, output);
    case State::tls: output.lost(Skip::tls, ""); break;
    case State::websocket:
      if (const auto size = websocket_.take_frame(bytes, output)) return {*size, state_};
      output.lost(Skip::broken_stream, "");
      websocket_ = {};
      return {bytes.size(), State::undecided};
  }
  return {bytes.size(), state_};
}

Connection::Step Connection::read_proxy_header(std::string_view bytes) {
  constexpr std::size_t longest_v1 = 107;
  constexpr std::size_t fixed_part_of_v2 = 16;
  if (bytes.starts_with(proxy_v1_magic)) {
    if (const std::size_t end = bytes.find('\n'); end < longest_v1)
      return {end + 1, State::undecided};
    return {0, bytes.size() < longest_v1 ? State::proxy_header : State::plain};
  }
  if (bytes.size() < fixed_part_of_v2) return {0, State::proxy_header};
  const std::size_t size = fixed_part_of_v2 + number_at(bytes, 14, 2);
  return bytes.size() < size ? Step{0, State::proxy_header} : Step{size, State::undecided};
}

// RFC 6455 §4.
Connection::Step Connection::read_handshake(std::string_view bytes) {
  constexpr std::size_t longest_head = 16384;
  const std::size_t end = bytes.find("\r\n\r\n");
  if (end == detail::npos)
    return {0, bytes.size() > longest_head ? State::plain : State::handshake};
  const bool upgrades = detail::lower_case(bytes.substr(0, end)).find("websocket") != detail::npos;
  return {end + 4, upgrades ? State::websocket : State::undecided};
}

Connection::Step Connection::read_hep(std::string_view bytes, const StreamOutput& output) {
  constexpr std::size_t header_size = 6;
  if (bytes.size() < header_size) return {0, State::hep};
  const std::size_t size = number_at(bytes, 4, 2);
  if (!bytes.starts_with(hep_magic) || size < header_size) return {0, State::plain};
  if (bytes.size() < size) return {0, State::hep};
  output.found(bytes.substr(0, size));
  return {size, State::hep};
}

bool Connection::in_message() const {
  const bool is_framed = state_ == State::websocket || state_ == State::hep;
  return framer_.in_message() || websocket_.in_message() || (is_framed && !pending_.empty());
}

void Connection::skip_gap(const StreamOutput& output) {
  if (!in_message() && (speaks_sip_ || state_ == State::websocket))
    output.lost(Skip::broken_stream, "");
  end(output);
  if (state_ != State::tls) state_ = State::undecided;
}

void Connection::end(const StreamOutput& output) {
  if (in_message() && !framer_.in_message()) output.lost(Skip::broken_stream, pending_);
  framer_.restart(output);
  websocket_ = {};
  pending_.clear();
}

}  // namespace sipauth::trace
