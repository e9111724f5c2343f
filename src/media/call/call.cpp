#include "sipauth/media/call.hpp"

#include <array>
#include <utility>

#include "media/call/machine.hpp"

namespace sipauth::media {

struct Call::State : detail::CallMachine {};

std::string_view name(CallState state) noexcept {
  constexpr std::array names = {"pending", "signed_both_ways", "confidential", "unprotected",
                                "failed"};
  return names[static_cast<std::size_t>(state)];
}

Result<Call> Call::create(const CallOptions& options) {
  auto machine = detail::CallMachine::create(options);
  if (!machine) return machine.error();
  return Call(std::make_unique<State>(State{*std::move(machine)}));
}

Call::Call(std::unique_ptr<State> state) noexcept : state_(std::move(state)) {}
Call::Call(Call&&) noexcept = default;
Call& Call::operator=(Call&&) noexcept = default;
Call::~Call() = default;

void Call::on_signed_request_sent(SignedMethod method, PassportForm form) {
  state_->on_signed_request_sent(method, form);
}

CallStep Call::on_response(SignedMethod method, int status) {
  return state_->on_response(method, status);
}

CallStep Call::on_request(const IdentityVerdict& verdict) { return state_->on_request(verdict); }
CallStep Call::on_dialog_open() { return state_->on_dialog_open(); }
CallStep Call::on_media(BindingState state) { return state_->on_media(state); }
CallStep Call::on_consent_lost() { return state_->on(detail::CallEvent::broken); }
CallStep Call::on_timeout() { return state_->on(detail::CallEvent::timed_out); }

CallState Call::state() const noexcept { return state_->state(); }

bool Call::may_send_media() const noexcept {
  return state() == CallState::confidential || state() == CallState::unprotected;
}

const std::optional<VerifiedIdentity>& Call::peer() const noexcept { return state_->peer(); }

}  // namespace sipauth::media
