#include <string>
#include <utility>
#include <vector>

#include "digest/c/client_values.hpp"
#include "digest/client/selector.hpp"

namespace sipauth::bridge {
namespace {

sipauth_challenge summary_of(HeaderKind kind, const Challenge& challenge) {
  return {.realm = str(challenge.realm),
          .nonce = str(challenge.nonce),
          .algorithm = str(name(detail::algorithm_of(challenge))),
          .proxy = kind == HeaderKind::proxy ? 1 : 0,
          .stale = challenge.stale ? 1 : 0};
}

}  // namespace
}  // namespace sipauth::bridge

struct sipauth_selection {
  sipauth_selection(sipauth::ClientPolicy given, std::vector<sipauth::SelectedChallenge> selected)
      : policy(std::move(given)), owned(std::move(selected)) {
    for (const auto& [kind, challenge] : owned)
      items.push_back(sipauth::bridge::summary_of(kind, challenge));
  }
  // The items point into `owned`.
  sipauth_selection(const sipauth_selection&) = delete;
  sipauth_selection& operator=(const sipauth_selection&) = delete;

  sipauth::ClientPolicy policy;
  std::vector<sipauth::SelectedChallenge> owned;
  std::vector<sipauth_challenge> items;
};

namespace sipauth::bridge {
extern "C" {

SIPAUTH_API sipauth_code
sipauth_select_challenges(const sipauth_response* response, const sipauth_client_options* options,
                          int (*can_answer)(void* context, const sipauth_challenge* challenge),
                          void* context, sipauth_selection** out, sipauth_error* error) {
  return create(out, error, [&] {
    ClientPolicy policy = policy_of(client_options_of(options));
    const auto agrees = [&](HeaderKind kind, const Challenge& challenge) {
      const sipauth_challenge summary = summary_of(kind, challenge);
      return can_answer == nullptr || can_answer(context, &summary) != 0;
    };
    std::vector<HeaderView> storage;
    auto selected = value_of(select_challenges(response_of(response, storage), policy, agrees));
    return sipauth_selection(std::move(policy), std::move(selected));
  });
}

SIPAUTH_API size_t sipauth_selection_count(const sipauth_selection* selection) {
  return selection != nullptr ? selection->items.size() : 0;
}

SIPAUTH_API const sipauth_challenge* sipauth_selection_item(const sipauth_selection* selection,
                                                            size_t index) {
  return index < sipauth_selection_count(selection) ? &selection->items[index] : nullptr;
}

SIPAUTH_API void sipauth_selection_free(sipauth_selection* selection) { delete selection; }

SIPAUTH_API sipauth_code sipauth_answer_challenge(const sipauth_selection* selection, size_t index,
                                                  const sipauth_account* account,
                                                  const sipauth_outgoing* request,
                                                  const sipauth_answer_options* options,
                                                  sipauth_headers** out, sipauth_error* error) {
  return create(out, error, [&] {
    if (index >= needed(selection).owned.size()) bad_argument("the selection has no such index");
    const auto given = options != nullptr ? versioned(options) : sipauth_answer_options{};
    const AnswerOptions turn{std::string(view(given.cnonce)),
                             NonceCount(given.nonce_count != 0 ? given.nonce_count : 1)};
    return Headers{value_of(answer_challenge(selection->owned[index], account_of(account),
                                             outgoing_of(request), selection->policy, turn))};
  });
}
}
}  // namespace sipauth::bridge
