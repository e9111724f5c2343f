#include "media/identity/json.hpp"

#include <set>
#include <vector>

namespace sipauth::detail {
namespace {

// A pass of its own, because nlohmann-json's parser takes quadratic time when given a callback.
class Limits final : public Json::json_sax_t {
 public:
  bool start_object(std::size_t /*size*/) override { return enter(); }
  bool start_array(std::size_t /*size*/) override { return enter(); }
  bool end_object() override { return leave(); }
  bool end_array() override { return leave(); }
  bool key(string_t& text) override {
    return levels_.back().insert(text).second || refuse("the PASSporT's JSON repeats a key");
  }

  bool null() override { return true; }
  bool boolean(bool /*value*/) override { return true; }
  bool number_integer(number_integer_t /*value*/) override { return true; }
  bool number_unsigned(number_unsigned_t /*value*/) override { return true; }
  bool number_float(number_float_t /*value*/, const string_t& /*text*/) override { return true; }
  bool string(string_t& /*value*/) override { return true; }
  bool binary(binary_t& /*value*/) override { return true; }
  bool parse_error(std::size_t /*offset*/, const std::string& /*token*/,
                   const Json::exception& /*error*/) override {
    return false;
  }

  const char* fault = "the PASSporT's parts are not JSON objects in base64url";

 private:
  bool enter() {
    levels_.emplace_back();
    return levels_.size() <= 16 || refuse("the PASSporT's JSON is more than 16 deep");
  }

  bool leave() {
    levels_.pop_back();
    return true;
  }

  bool refuse(const char* why) {
    fault = why;
    return false;
  }

  std::vector<std::set<std::string>> levels_;
};

}  // namespace

Result<Json> parse_object(const std::string& text) {
  Limits limits;
  // The parser would take a NUL for the end.
  if (text.find('\0') == std::string::npos && Json::sax_parse(text, &limits)) {
    if (Json json = Json::parse(text, nullptr, false); json.is_object()) return json;
  }
  return Error{Errc::malformed, limits.fault};
}

const Json& member(const Json& object, const char* key) {
  static const Json none;
  const auto found = object.find(key);
  return found == object.end() ? none : *found;
}

}  // namespace sipauth::detail
