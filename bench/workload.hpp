#pragma once

#include <cstddef>
#include <functional>
#include <memory>
#include <span>
#include <stdexcept>
#include <vector>

#include "phones.hpp"
#include "sipauth/phones.hpp"
#include "sipauth/server.hpp"
#include "sipauth/users.hpp"

namespace sipauth::bench {

template <typename T>
T or_throw(Result<T> result) {
  if (!result) throw std::runtime_error(result.error().message);
  if constexpr (!std::is_void_v<T>) return *std::move(result);
}

/// What a workload is made of.
struct Setting {
  Algorithm algorithm = Algorithm::sha256;
  std::size_t users = 1000;
  std::size_t live_nonces = 100'000;
  /// With the limit on guesses, and an address for each user.
  bool limited = false;
  /// Left empty, a memory store is used.
  std::function<Result<std::shared_ptr<ReplayStore>>(std::size_t capacity)> make_store{};
};

/// A registrar with many nonces live, and phones that go on using them.
class Workload {
 public:
  /// Uses every nonce once, so that the store holds them all.
  explicit Workload(const Setting& setting);

  [[nodiscard]] const ServerOptions& options() const { return options_; }
  /// Gives `users` the phones' accounts.
  void enrol(Users& users) const;

  [[nodiscard]] Verdict verify(const Sample& sample, std::string_view tag = {}) const {
    return server_.verify({.method = sample.method,
                           .uri = sample.uri,
                           .headers = sample.headers,
                           .binding = source_of(sample.user),
                           .retransmission_tag = tag},
                          users_);
  }

  /// Fills `batch` with credentials that were never made before, for nonces in random order.
  /// Each of `parts` threads has nonces of its own.
  void refill(std::span<Sample> batch, Method method, std::size_t part, std::size_t parts);

 private:
  void write(Handset& phone, Method method, Sample& sample) const;

  [[nodiscard]] std::string_view source_of(std::size_t user) const {
    return sources_.empty() ? std::string_view() : sources_[user];
  }

  ServerOptions options_;
  Server server_;
  std::vector<Ha1> ha1s_;
  std::vector<std::string> sources_;
  Users users_;
  std::vector<Handset> phones_;
  std::vector<std::size_t> next_ = {0, 0};
};

}  // namespace sipauth::bench
