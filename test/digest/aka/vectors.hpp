#pragma once

#include <algorithm>
#include <map>
#include <string>
#include <string_view>
#include <vector>

#include "sipauth/milenage.hpp"

// The published test sets and the exchanges that test/data has for AKA.
namespace sipauth {

std::string unhex(std::string_view hex);
std::string hex_of(const Password& secret);

/// The text members of one JSON object.
struct TestVector {
  std::map<std::string, std::string> members;

  [[nodiscard]] bool has(const std::string& key) const { return members.contains(key); }
  const std::string& operator[](const std::string& key) const { return members.at(key); }
  [[nodiscard]] Password secret(const std::string& key) const {
    return Password(unhex(members.at(key)));
  }
  [[nodiscard]] Sqn number(const std::string& key) const {
    return std::stoull(members.at(key), nullptr, 16);
  }
  template <typename Array>
  [[nodiscard]] Array array(const std::string& key) const {
    Array bytes{};
    std::ranges::copy(unhex(members.at(key)), bytes.begin());
    return bytes;
  }

  [[nodiscard]] Milenage keys() const { return *Milenage::from_opc(secret("k"), secret("opc")); }
  [[nodiscard]] AkaVector vector() const {
    return {{array<AkaRand>("rand"), array<AkaRand>("autn")},
            {secret("res"), secret("ck"), secret("ik")}};
  }
};

std::vector<TestVector> milenage_sets();
std::vector<TestVector> aka_exchanges();
TestVector aka_exchange(const std::string& name);

}  // namespace sipauth
