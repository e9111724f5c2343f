#include "sipauth/client.hpp"

#include "digest/client/exchange_state.hpp"

namespace sipauth {

Exchange::Exchange(std::unique_ptr<detail::ExchangeState> state) noexcept
    : state_(std::move(state)) {}
Exchange::Exchange(Exchange&&) noexcept = default;
Exchange& Exchange::operator=(Exchange&&) noexcept = default;
Exchange::~Exchange() = default;

Result<Headers> Exchange::authorize(const OutgoingRequest& request) {
  return state_->authorize(request);
}

Step Exchange::on_response(const Response& response) { return state_->on_response(response); }

Step Exchange::resume() { return state_->resume(); }

Client::Client(std::vector<Account> accounts, ClientOptions options)
    : state_(std::make_shared<detail::ClientState>(std::move(options))) {
  for (Account& account : accounts) state_->accounts().add({std::move(account)});
}

Exchange Client::begin(ExchangeOptions options) {
  return Exchange(
      std::make_unique<detail::ExchangeState>(state_, std::move(options), std::nullopt));
}

Exchange Client::begin_as(std::string_view username, ExchangeOptions options) {
  return Exchange(std::make_unique<detail::ExchangeState>(state_, std::move(options), username));
}

void Client::set_account(Account account) {
  const auto lock = state_->lock();
  state_->accounts().set({std::move(account)});
  state_->prune_cache();
}

void Client::add_account(Account account) {
  const auto lock = state_->lock();
  state_->accounts().add({std::move(account)});
  state_->prune_cache();
}

bool Client::remove_account(std::string_view realm) {
  const auto lock = state_->lock();
  const bool removed = state_->accounts().remove(realm, std::nullopt);
  state_->prune_cache();
  return removed;
}

bool Client::remove_account_of(std::string_view realm, std::string_view username) {
  const auto lock = state_->lock();
  const bool removed = state_->accounts().remove(realm, username);
  state_->prune_cache();
  return removed;
}

void Client::set_send_ahead(bool on) {
  const auto lock = state_->lock();
  state_->choices().send_ahead = on;
  state_->prune_cache();
}

void Client::set_retry_on_new_nonce(bool on) {
  const auto lock = state_->lock();
  state_->choices().retry_on_new_nonce = on;
}

std::vector<std::string> Client::sha2_realms() const {
  const auto lock = state_->lock();
  return state_->sha2_memory().entries();
}

void Client::set_sha2_realms(const std::vector<std::string>& realms) {
  const auto lock = state_->lock();
  state_->sha2_memory().restore(realms);
}

}  // namespace sipauth
