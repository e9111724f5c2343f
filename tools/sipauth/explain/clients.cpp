#include "explain/clients.hpp"

#include <algorithm>
#include <chrono>
#include <utility>

namespace sipauth::explain {

std::optional<trace::Key> Clients::add(const Login& login, trace::Key transaction) {
  Client client = known_.take(login.client).value_or(Client());
  const bool answers = !login.rounds.back().choices.empty();
  const auto previous =
      std::exchange(client.last_try, answers ? std::nullopt : std::optional(transaction));
  client.has_answered = client.has_answered || answers;
  known_.put(login.client, client);
  return answers ? std::nullopt : previous;
}

void Clients::note_restart(const Login& waiting, const Progress& progress) {
  constexpr std::chrono::seconds pause(1);
  const std::optional<Time> then = waiting.moved.time;
  const std::optional<Time> now = progress.now().time;
  Client client = known_.take(waiting.client).value_or(Client());
  ++client.restarts;
  client.has_paused = client.has_paused || (then && now && *now - *then >= pause);
  known_.put(waiting.client, client);
}

// Registrations in quick succession may just overlap, unless the challenge gives a reason for them.
bool Clients::starts_anew(const Login& login, const Progress& progress) const {
  const Client* client = known_.find(login.client);
  if (client == nullptr || client->has_answered || client->restarts == 0) return false;
  return client->has_paused || !progress.has_clock() ||
         (client->restarts >= 2 &&
          std::ranges::none_of(login.rounds.back().offers, &Offer::names_algorithm));
}

}  // namespace sipauth::explain
