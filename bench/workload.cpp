#include "workload.hpp"

#include <algorithm>
#include <random>
#include <stdexcept>

#include "digest/hash/hash.hpp"
#include "sipauth/grammar.hpp"

namespace sipauth::bench {
namespace {

constexpr std::size_t user_count = 1000;

std::string user_name(std::size_t index) { return "user" + std::to_string(1000 + index); }

}  // namespace

Workload::Workload(Algorithm algorithm, std::size_t live_nonces, std::shared_ptr<ReplayStore> store)
    : algorithm_(algorithm),
      server_(*Server::create({.realm = std::string(realm),
                               .algorithms = detail::list_of(algorithm),
                               .nonce_lifetime = std::chrono::hours(1),
                               .replay_store = std::move(store)})) {
  for (std::size_t i = 0; i < user_count; ++i) {
    const Ha1Set secrets(user_name(i), realm, Password(password));
    if (!users_.set(realm, user_name(i), secrets)) throw std::logic_error("a user was refused");
    ha1s_.push_back(*secrets.find(hash_of(algorithm)));
  }
  Sample sample;
  for (std::size_t i = 0; i < live_nonces; ++i) {
    const Challenge challenge = *parse_challenge(server_.challenge()->front().value);
    answer(phones_.emplace_back(Phone{challenge.nonce, i % user_count}), sample);
    if (!verify(sample.header).authenticated()) throw std::runtime_error("a first use was refused");
  }
  std::shuffle(phones_.begin(), phones_.end(), std::mt19937(1));
}

Verdict Workload::verify(std::string_view header) const {
  const HeaderView view{"Authorization", header};
  return server_.verify({.method = method, .uri = uri, .headers = {&view, 1}}, users_);
}

// The header has the shape of Linphone's, with its 16-character cnonce.
void Workload::answer(Phone& phone, Sample& sample) const {
  const Ha1& ha1 = ha1s_[phone.user];
  const NonceCount count(++phone.count);
  const std::string_view cnonce = std::string_view(phone.nonce).substr(48);
  const detail::Hasher hash = detail::hasher(ha1.hash());
  sample.ha1 = ha1.hex();
  sample.a2.assign(method).append(":").append(uri);
  sample.keyed.assign(ha1.hex()).append(":").append(phone.nonce).append(":").append(count.text());
  sample.keyed.append(":").append(cnonce).append(":auth:").append(hash({sample.a2}).hex());

  std::string& out = sample.header;
  out.assign("Digest realm=\"").append(realm).append("\", nonce=\"").append(phone.nonce);
  out.append("\", algorithm=")
      .append(name(algorithm_))
      .append(", username=\"")
      .append(user_name(phone.user));
  out.append("\", uri=\"").append(uri).append("\", response=\"").append(hash({sample.keyed}).hex());
  out.append("\", cnonce=\"")
      .append(cnonce)
      .append("\", nc=")
      .append(count.text())
      .append(", qop=auth");
}

void Workload::refill(std::span<Sample> batch, std::size_t part, std::size_t parts) {
  const std::size_t share = phones_.size() / parts;
  std::size_t next = next_.at(part);
  for (Sample& sample : batch) answer(phones_[part * share + next++ % share], sample);
  next_[part] = next;
}

}  // namespace sipauth::bench
