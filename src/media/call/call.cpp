#include "sipauth/media/call.hpp"

#include <sodium/utils.h>

#include <algorithm>
#include <array>
#include <utility>

#include "base/ascii.hpp"
#include "base/message.hpp"
#include "media/call/session.hpp"
#include "media/identity/request.hpp"
#include "os/random.hpp"

namespace sipauth::media {
namespace {

using detail::DialogMethod;
using std::chrono::milliseconds;

bool supports_from_change(std::span<const HeaderView> headers) {
  for (const HeaderView& header : headers) {
    if (!detail::is_header(header.name, "Supported")) continue;
    for (std::string_view rest = header.value; !rest.empty();) {
      if (detail::equals_ignore_case(detail::trim(detail::take_until(rest, ',')), "from-change"))
        return true;
    }
  }
  return false;
}

detail::DialogMessage read_message(detail::Sender sender, const CallMessage& given) {
  // In the order of DialogMethod, whose last is any other.
  constexpr std::array<std::string_view, 4> methods = {"INVITE", "UPDATE", "ACK", "PRACK"};
  detail::DialogMessage message{.sender = sender,
                                .method = static_cast<DialogMethod>(
                                    std::ranges::find(methods, given.method) - methods.begin()),
                                .status = given.status,
                                .has_from_change = supports_from_change(given.headers)};
  if (message.method == DialogMethod::other) return message;
  auto sdp = detail::sdp_of({given.headers, given.body});
  message.is_unreadable = !sdp;
  if (auto read = sdp ? *std::move(sdp) : std::nullopt)
    message.sdp = std::make_shared<const detail::Sdp>(std::move(*read));
  return message;
}

bool is_invite_or_update(const detail::DialogMessage& message) {
  return message.status == 0 && message.method <= DialogMethod::update;
}

// RFC 8842 §4 asks for 120 random bits.
std::string unique_text() {
  std::array<unsigned char, 16> bytes{};
  detail::fill_random({}, std::as_writable_bytes(std::span(bytes)));
  std::array<char, 2 * bytes.size() + 1> text{};
  return sodium_bin2hex(text.data(), text.size(), bytes.data(), bytes.size());
}

MediaStep with_timer(detail::SessionStep made, Side side) {
  if (made.starts == detail::CallWait::turn_to_offer) {
    // RFC 3261 §14.1: the side that made the Call-ID waits longer.
    const auto [least, most] = side == Side::caller ? std::pair(210U, 400U) : std::pair(0U, 200U);
    const auto ticks = static_cast<int>(least + detail::random_word({}) % (most - least + 1));
    made.step.timer = ticks * milliseconds(10);
  } else if (made.starts != detail::CallWait::nothing) {
    // As long as SIP waits for a response: 64 times T1.
    made.step.timer = std::chrono::seconds(32);
  }
  return std::move(made.step);
}

}  // namespace

struct Call::State : detail::CallSession {
  [[nodiscard]] MediaStep timed(detail::SessionStep made) const {
    return with_timer(std::move(made), signatures().side());
  }
};

std::string_view name(CallState state) noexcept {
  constexpr std::array names = {"pending", "signed_both_ways", "confidential", "unprotected",
                                "failed"};
  return names[static_cast<std::size_t>(state)];
}

Result<Call> Call::create(const CallOptions& options) {
  auto machine = detail::CallMachine::create(options);
  if (!machine) return machine.error();
  return Call(std::make_unique<State>(State{detail::CallSession(*std::move(machine))}));
}

Call Call::fork() const { return Call(std::make_unique<State>(State{state_->fork()})); }

Call::Call(std::unique_ptr<State> state) noexcept : state_(std::move(state)) {}
Call::Call(Call&&) noexcept = default;
Call& Call::operator=(Call&&) noexcept = default;
Call::~Call() = default;

Result<std::string> Call::offer(std::string_view sdp) const {
  return state_->offer(sdp, unique_text());
}

Result<std::string> Call::answer(std::string_view sdp) const {
  return state_->answer(sdp, unique_text());
}

MediaStep Call::on_sent(const CallMessage& message, std::optional<PassportForm> form) {
  detail::DialogMessage sent = read_message(detail::Sender::us, message);
  if (is_invite_or_update(sent)) sent.form = form;
  return state_->timed(state_->on_message(sent));
}

MediaStep Call::on_received(const CallMessage& message, const Verifier& verifier) {
  detail::DialogMessage received = read_message(detail::Sender::peer, message);
  if (is_invite_or_update(received)) {
    const SipRequest request{message.headers, message.body};
    const auto& known = state_->signatures().signer();
    received.verdict = std::make_shared<const IdentityVerdict>(
        known ? verifier.verify(request, *known) : verifier.verify(request));
  }
  MediaStep step = state_->timed(state_->on_message(received));
  if (received.verdict) step.verdict = *received.verdict;
  return step;
}

MediaStep Call::on_connected(unsigned id, const Certificate& peer) {
  return state_->timed(state_->on_connected(id, peer));
}

MediaStep Call::on_connection(unsigned id, ConnectionEvent event) {
  return state_->timed(state_->on_connection(id, event));
}

MediaStep Call::on_timer() { return state_->timed(state_->on_timer()); }

CallState Call::state() const noexcept { return state_->state(); }
bool Call::may_send_media() const noexcept { return state_->may_send_media(); }

const std::optional<VerifiedIdentity>& Call::peer() const noexcept {
  return state_->signatures().peer();
}

void Call::on_signed_request_sent(SignedMethod method, PassportForm form) {
  state_->signatures().on_signed_request_sent(method, form);
}

CallStep Call::on_response(SignedMethod method, int status) {
  return state_->signatures().on_response(method, status);
}

CallStep Call::on_request(const IdentityVerdict& verdict) {
  return state_->signatures().on_request(verdict);
}

CallStep Call::on_dialog_open() { return state_->signatures().on_dialog_open(); }
CallStep Call::on_media(BindingState state) { return state_->signatures().on_media(state); }
CallStep Call::on_consent_lost() { return state_->signatures().on(detail::CallEvent::broken); }
CallStep Call::on_timeout() { return state_->signatures().on(detail::CallEvent::timed_out); }

}  // namespace sipauth::media
