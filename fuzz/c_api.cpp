// Input: algorithms|HA1|a challenge|a request as SIP text.

#include "sipauth/sipauth.h"
#include "target.hpp"

namespace sipauth::fuzz {
namespace {

template <typename T, void (*release)(T*)>
struct Handle {
  Handle() = default;
  Handle(const Handle&) = delete;
  Handle& operator=(const Handle&) = delete;
  ~Handle() { release(pointer); }

  T* pointer = nullptr;
};

using HeaderList = Handle<sipauth_headers, sipauth_headers_free>;

sipauth_str str(std::string_view text) { return {text.data(), text.size()}; }

void check_output(sipauth_code code, const HeaderList& headers) {
  require((code == SIPAUTH_OK) == (headers.pointer != nullptr),
          "there is a handle exactly on success");
  for (const sipauth_header& header :
       std::span(sipauth_headers_items(headers.pointer), sipauth_headers_count(headers.pointer))) {
    require_safe({header.value.data, header.value.size});
  }
}

void answer_without_state(const sipauth_response& response, const sipauth_client_options& options,
                          const sipauth_account& account, const sipauth_outgoing& request) {
  const auto is_fresh = [](void*, const sipauth_challenge* offer) { return offer->stale ? 0 : 1; };
  Handle<sipauth_selection, sipauth_selection_free> selection;
  const sipauth_code code = sipauth_select_challenges(&response, &options, is_fresh, nullptr,
                                                      &selection.pointer, nullptr);
  const std::size_t count = sipauth_selection_count(selection.pointer);
  require((code == SIPAUTH_OK) == (count > 0), "something is selected exactly on success");
  sipauth_answer_options turn{};
  turn.struct_size = sizeof turn;
  turn.cnonce = account.ha1s->md5;
  // The last index is past the end.
  for (std::size_t i = 0; i <= count; ++i) {
    const sipauth_challenge* item = sipauth_selection_item(selection.pointer, i);
    require((item != nullptr) == (i < count), "there is an item exactly below the count");
    require(item == nullptr || item->stale == 0, "the callback's refusal holds");
    HeaderList answer;
    check_output(sipauth_answer_challenge(selection.pointer, i, &account, &request, &turn,
                                          &answer.pointer, nullptr),
                 answer);
    require(item != nullptr || answer.pointer == nullptr, "only an item is answered");
  }
}

void drive_client(sipauth_str algorithms, const sipauth_ha1s& ha1s, sipauth_str challenge) {
  const sipauth_header header{str("WWW-Authenticate"), challenge};
  const sipauth_response response{sizeof response, 401, &header, 1, {}};
  const sipauth_response* branch = &response;
  HeaderList merged;
  check_output(sipauth_merge(&branch, 1, nullptr, &merged.pointer, nullptr), merged);

  const sipauth_client_options options{sizeof options, algorithms, {}, 0, 0, 0, 0, 0, 0};
  const sipauth_account account{sizeof account, {}, str("alice"), {}, &ha1s, nullptr, 0};
  const sipauth_outgoing request{sizeof request, str("REGISTER"), str("sip:r"), {}, {}};
  answer_without_state(response, options, account, request);

  Handle<sipauth_client, sipauth_client_free> client;
  Handle<sipauth_exchange, sipauth_exchange_free> exchange;
  sipauth_step step = SIPAUTH_GIVE_UP;
  if (sipauth_client_new(&options, &client.pointer, nullptr) ||
      sipauth_client_set_account(client.pointer, &account, nullptr) ||
      sipauth_exchange_new(client.pointer, {}, &exchange.pointer, nullptr) ||
      sipauth_exchange_on_response(exchange.pointer, &response, &step, nullptr)) {
    return;
  }
  require((step == SIPAUTH_RETRY) ==
              (std::string_view(sipauth_exchange_outcome(exchange.pointer)) == "retry"),
          "step and outcome agree");
  HeaderList credentials;
  check_output(
      sipauth_exchange_authorize(exchange.pointer, &request, &credentials.pointer, nullptr),
      credentials);
}

sipauth_server* make_server() {
  sipauth_server_options options{};
  options.struct_size = sizeof options;
  options.realm = str("r");
  sipauth_server* server = nullptr;
  require(sipauth_server_new(&options, &server, nullptr) == SIPAUTH_OK, "a server can be made");
  return server;
}

}  // namespace

void run(std::string_view input) {
  static const sipauth_server* const server = make_server();
  const std::string algorithms = field(input);
  const std::string ha1 = field(input);
  const sipauth_ha1s ha1s{sizeof ha1s, str(ha1), {}, {}, {}};
  drive_client(str(algorithms), ha1s, str(field(input)));

  sipauth_error error;
  sipauth_request request{sizeof request, {}, {}, nullptr, 0, {}, str(algorithms), {}, str(input)};
  Handle<sipauth_message, sipauth_message_free> message;
  Handle<sipauth_verdict, sipauth_verdict_free> verdict;
  if (sipauth_message_parse(str(input), &message.pointer, &error) ||
      sipauth_verdict_new(&verdict.pointer, &error))
    return;
  sipauth_message_request(message.pointer, &request);
  sipauth_server_verify(server, &request, nullptr, verdict.pointer, &error);
  require(
      sipauth_verdict_header(verdict.pointer) < static_cast<std::ptrdiff_t>(request.header_count),
      "the header judged is one of the request's");
  HeaderList challenges;
  check_output(
      sipauth_server_challenge(server, &request, verdict.pointer, &challenges.pointer, &error),
      challenges);
  sipauth_server_finish_verify(server, &request, &ha1s, verdict.pointer, &error);
  require(sipauth_verdict_decision(verdict.pointer) == SIPAUTH_REFUSE, "a stranger is refused");
}

}  // namespace sipauth::fuzz
