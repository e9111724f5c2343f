#include "sipauth/media/call.hpp"

#include "media/c/step.hpp"
#include "media/identity/verdict.hpp"

struct sipauth_call {
  sipauth::media::Call call;
  std::unique_ptr<sipauth::bridge::HeldStep> last_step{};
};

namespace sipauth::bridge {
namespace {

static_assert(SIPAUTH_CALL_HANG_UP == static_cast<int>(media::CallStep::Action::hang_up) &&
              SIPAUTH_CALL_FAILED == static_cast<int>(media::CallState::failed) &&
              SIPAUTH_CONNECTION_FAILED == static_cast<int>(media::ConnectionEvent::failed));

sipauth_call_action action_of(const media::CallStep& step) {
  return static_cast<sipauth_call_action>(step.action);
}

// A message whose header views are kept in `storage`.
media::CallMessage call_message_of(const sipauth_call_message* given,
                                   std::vector<HeaderView>& storage) {
  const sipauth_call_message message = versioned(given);
  storage = views_of(message.headers, message.header_count);
  return {view(message.method), message.status, storage, view(message.body)};
}

template <typename Event>
sipauth_code tell(sipauth_call* call, const sipauth_media_step** step, sipauth_error* error,
                  Event event) {
  static constexpr sipauth_media_step hang_up{
      SIPAUTH_MEDIA_HANG_UP, 0, "", nullptr, 0, -1, 0, nullptr};
  return guarded(error, [&] {
    needed(step) = &hang_up;
    auto held = std::make_unique<HeldStep>(event(needed(call).call));
    *step = &held->view();
    call->last_step = std::move(held);
  });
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

SIPAUTH_API sipauth_code sipauth_call_fork(const sipauth_call* call, sipauth_call** out,
                                           sipauth_error* error) {
  return create(out, error, [&] { return needed(call).call.fork(); });
}

SIPAUTH_API sipauth_code sipauth_call_peer(const sipauth_call* call, sipauth_identity** out,
                                           sipauth_error* error) {
  return create(out, error, [&] {
    using enum media::IdentityReason;
    const auto& peer = needed(call).call.peer();
    media::IdentityVerdict verdict = detail::verdict_of(peer ? verified : no_identity);
    verdict.verified = peer;
    return verdict;
  });
}

SIPAUTH_API sipauth_code sipauth_call_offer(const sipauth_call* call, sipauth_str sdp,
                                            sipauth_string** out, sipauth_error* error) {
  return create(out, error, [&] { return value_of(needed(call).call.offer(view(sdp))); });
}

SIPAUTH_API sipauth_code sipauth_call_answer(const sipauth_call* call, sipauth_str sdp,
                                             sipauth_string** out, sipauth_error* error) {
  return create(out, error, [&] { return value_of(needed(call).call.answer(view(sdp))); });
}

SIPAUTH_API sipauth_code sipauth_call_on_sent(sipauth_call* call,
                                              const sipauth_call_message* message,
                                              sipauth_signature signature,
                                              const sipauth_media_step** step,
                                              sipauth_error* error) {
  return tell(call, step, error, [&](media::Call& told) {
    if (static_cast<unsigned>(signature) > SIPAUTH_SIGNATURE_COMPACT)
      bad_argument("there is no such signature");
    std::optional<media::PassportForm> form;
    if (signature != SIPAUTH_SIGNATURE_NONE) form = form_of(signature == SIPAUTH_SIGNATURE_COMPACT);
    std::vector<HeaderView> storage;
    return told.on_sent(call_message_of(message, storage), form);
  });
}

SIPAUTH_API sipauth_code sipauth_call_on_received(sipauth_call* call,
                                                  const sipauth_call_message* message,
                                                  const sipauth_verifier* verifier,
                                                  const sipauth_media_step** step,
                                                  sipauth_error* error) {
  return tell(call, step, error, [&](media::Call& told) {
    std::vector<HeaderView> storage;
    return told.on_received(call_message_of(message, storage), needed(verifier).verifier);
  });
}

SIPAUTH_API sipauth_code sipauth_call_on_connected(sipauth_call* call, unsigned id,
                                                   sipauth_str certificate,
                                                   const sipauth_media_step** step,
                                                   sipauth_error* error) {
  return tell(call, step, error, [&](media::Call& told) {
    return told.on_connected(id, certificate_of(certificate));
  });
}

SIPAUTH_API sipauth_code sipauth_call_on_connection(sipauth_call* call, unsigned id,
                                                    sipauth_connection_event event,
                                                    const sipauth_media_step** step,
                                                    sipauth_error* error) {
  return tell(call, step, error, [&](media::Call& told) {
    if (static_cast<unsigned>(event) > SIPAUTH_CONNECTION_FAILED)
      bad_argument("there is no such event");
    return told.on_connection(id, static_cast<media::ConnectionEvent>(event));
  });
}

SIPAUTH_API sipauth_code sipauth_call_on_timer(sipauth_call* call, const sipauth_media_step** step,
                                               sipauth_error* error) {
  return tell(call, step, error, [](media::Call& told) { return told.on_timer(); });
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
