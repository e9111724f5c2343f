#include "vectors.hpp"

#include <fstream>
#include <nlohmann/json.hpp>
#include <stdexcept>

#include "digest/aka/tokens.hpp"

namespace sipauth {
namespace {

void add_members(const nlohmann::json& object, TestVector& to) {
  for (auto member = object.begin(); member != object.end(); ++member) {
    if (member->is_string()) to.members[member.key()] = member->get<std::string>();
    if (member->is_object()) add_members(*member, to);
  }
}

std::vector<TestVector> vectors_in(const nlohmann::json& list) {
  std::vector<TestVector> vectors;
  for (const auto& object : list) add_members(object, vectors.emplace_back());
  return vectors;
}

nlohmann::json data_file(const std::string& name) {
  std::ifstream file(SIPAUTH_TEST_DATA "/" + name);
  return nlohmann::json::parse(file);
}

}  // namespace

std::string unhex(std::string_view hex) {
  std::string bytes;
  for (; !hex.empty(); hex.remove_prefix(2))
    bytes += static_cast<char>(std::stoi(std::string(hex.substr(0, 2)), nullptr, 16));
  return bytes;
}

std::string hex_of(const Password& secret) {
  return std::string(detail::to_hex(secret.bytes()).view());
}

std::vector<TestVector> milenage_sets() {
  return vectors_in(data_file("milenage-vectors.json").at("sets"));
}

std::vector<TestVector> aka_exchanges() { return vectors_in(data_file("aka-vectors.json")); }

TestVector aka_exchange(const std::string& name) {
  for (const TestVector& vector : aka_exchanges()) {
    if (vector["name"] == name) return vector;
  }
  throw std::out_of_range(name);
}

}  // namespace sipauth
