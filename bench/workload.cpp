#include "workload.hpp"

#include <algorithm>
#include <random>

#include "sipauth/grammar.hpp"

namespace sipauth::bench {
namespace {

ServerOptions options_for(const Setting& setting) {
  const std::size_t capacity = setting.live_nonces;
  return {.realm = std::string(realm),
          .keys = KeyRing::generate(),
          .algorithms = detail::list_of(setting.algorithm),
          .nonce_lifetime = std::chrono::hours(1),
          .replay_store = or_throw(setting.make_store ? setting.make_store(capacity)
                                                      : make_memory_store({capacity}))};
}

}  // namespace

Workload::Workload(const Setting& setting)
    : options_(options_for(setting)), server_(or_throw(Server::create(options_))) {
  for (std::size_t user = 0; user < setting.users; ++user)
    ha1s_.emplace_back(hash_of(setting.algorithm), user_name(user), realm, Password(password));
  enrol(users_);
  if (setting.limited) {
    server_ = or_throw(or_throw(Phones::create({.limit_guesses = true})).guard(server_));
    for (std::size_t user = 0; user < setting.users; ++user)
      sources_.push_back("198.51." + std::to_string(user / 250) + '.' + std::to_string(user % 250));
  }

  std::mt19937 random(1);
  Sample sample;
  for (std::size_t i = 0; i < setting.live_nonces; ++i) {
    const Challenge challenge = *parse_challenge(
        server_.challenge({.binding = source_of(i % setting.users)})->front().value);
    phones_.push_back({challenge.nonce, i % setting.users, static_cast<std::uint32_t>(random())});
    write(phones_.back(), Method::registration, sample);
    if (!verify(sample).authenticated()) throw std::runtime_error("a first use was refused");
  }
  std::ranges::shuffle(phones_, random);
}

void Workload::enrol(Users& users) const {
  for (std::size_t user = 0; user < ha1s_.size(); ++user) {
    const std::string name = user_name(user);
    or_throw(users.set(realm, name, Ha1Set(name, realm, Password(password))));
  }
}

void Workload::write(Handset& phone, Method method, Sample& sample) const {
  phone.write(method, options_.algorithms.front(), ha1s_[phone.user], sample);
  sample.user = phone.user;
}

void Workload::refill(std::span<Sample> batch, Method method, std::size_t part, std::size_t parts) {
  const std::size_t share = phones_.size() / parts;
  std::size_t next = next_.at(part);
  for (Sample& sample : batch) write(phones_[part * share + next++ % share], method, sample);
  next_[part] = next;
}

}  // namespace sipauth::bench
