#pragma once

#include <algorithm>
#include <string>
#include <vector>

#include "digest/server/realm.hpp"
#include "sipauth/phones.hpp"

namespace sipauth {

/// A registrar that offers SHA-256 and MD5, and remembers its phones.
class Fleet : public Realm {
 protected:
  void start(PhonesOptions options,
             std::vector<Algorithm> list = {Algorithm::sha256, Algorithm::md5}) {
    if (options.capacity == PhonesOptions().capacity) options.capacity = 1000;
    options.clock = [this] { return now; };
    options.log = [this](std::string_view line) { log.emplace_back(line); };
    // The hashes are short, so a random key would fail a test now and then.
    options.random = [](std::span<std::byte> out) { std::ranges::fill(out, std::byte{7}); };
    phones = *Phones::create(std::move(options));
    server = *phones.guard(make({.algorithms = std::move(list)}));
  }

  Phones phones = *Phones::create({.capacity = 1});
  std::vector<std::string> log;
};

/// The n-th of many IPv4 addresses.
inline std::string address_number(unsigned n) {
  return "10." + std::to_string(n >> 16U & 255U) + '.' + std::to_string(n >> 8U & 255U) + '.' +
         std::to_string(n & 255U);
}

}  // namespace sipauth
