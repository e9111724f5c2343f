#include "sipauth/media/call.hpp"

#include "media/c/handles.hpp"

struct sipauth_call {
  sipauth::media::Call call;
};

namespace sipauth::bridge {
namespace {

static_assert(SIPAUTH_CALL_HANG_UP == static_cast<int>(media::CallStep::Action::hang_up) &&
              SIPAUTH_CALL_FAILED == static_cast<int>(media::CallState::failed));

sipauth_call_action action_of(const media::CallStep& step) {
  return static_cast<sipauth_call_action>(step.action);
}

}  // namespace

extern "C" {

SIPAUTH_API sipauth_code sipauth_call_new(const sipauth_call_options* options, sipauth_call** out,
                                          sipauth_error* error) {
  return create(out, error, [&] {
    const sipauth_call_options given = versioned(options);
    media::CallOptions wanted{.side = given.callee != 0 ? media::Side::callee : media::Side::caller,
                              .policy = given.opportunistic != 0 ? media::CallPolicy::opportunistic
                                                                 : media::CallPolicy::mandatory,
                              .peer = std::string(view(given.peer))};
    for (const sipauth_str uri : array_of(given.local, given.local_count))
      wanted.local.emplace_back(view(uri));
    return value_of(media::Call::create(wanted));
  });
}

SIPAUTH_API void sipauth_call_on_signed_request_sent(sipauth_call* call,
                                                     sipauth_signed_method method, int compact) {
  call->call.on_signed_request_sent(static_cast<media::SignedMethod>(method), form_of(compact));
}

SIPAUTH_API sipauth_call_action sipauth_call_on_response(sipauth_call* call,
                                                         sipauth_signed_method method, int status) {
  return action_of(call->call.on_response(static_cast<media::SignedMethod>(method), status));
}

SIPAUTH_API sipauth_call_action sipauth_call_on_request(sipauth_call* call,
                                                        const sipauth_identity* verdict,
                                                        int* status, const char** phrase) {
  media::CallStep step{media::CallStep::Action::reject, 500, "Server Internal Error"};
  guarded(nullptr, [&] { step = needed(call).call.on_request(needed(verdict).verdict); });
  if (status != nullptr) *status = step.status;
  if (phrase != nullptr) *phrase = step.phrase.data();
  return action_of(step);
}

SIPAUTH_API sipauth_call_action sipauth_call_on_dialog_open(sipauth_call* call) {
  return action_of(call->call.on_dialog_open());
}

SIPAUTH_API sipauth_call_action sipauth_call_on_media(sipauth_call* call,
                                                      sipauth_binding_state state) {
  return action_of(call->call.on_media(static_cast<media::BindingState>(state)));
}

SIPAUTH_API sipauth_call_action sipauth_call_on_consent_lost(sipauth_call* call) {
  return action_of(call->call.on_consent_lost());
}

SIPAUTH_API sipauth_call_action sipauth_call_on_timeout(sipauth_call* call) {
  return action_of(call->call.on_timeout());
}

SIPAUTH_API sipauth_call_state sipauth_call_get_state(const sipauth_call* call) {
  return static_cast<sipauth_call_state>(call->call.state());
}

SIPAUTH_API int sipauth_call_may_send_media(const sipauth_call* call) {
  return call->call.may_send_media() ? 1 : 0;
}

SIPAUTH_API void sipauth_call_free(sipauth_call* call) { delete call; }
}
}  // namespace sipauth::bridge
