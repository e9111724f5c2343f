#include <algorithm>
#include <nlohmann/json.hpp>
#include <vector>

#include "base/ascii.hpp"
#include "trace/log/escapes.hpp"
#include "trace/log/layout.hpp"

namespace sipauth::trace {
namespace {

struct Member {
  std::string name;
  std::string text;
};

using Json = nlohmann::json;

// Collects the members that are strings, at any depth. journalctl writes a text with a CR in it as
// an array of bytes.
class TextMembers final : public Json::json_sax_t {
 public:
  std::vector<Member> take() { return std::move(members_); }

  bool key(std::string& name) override {
    constexpr std::size_t longest_name = 64;
    name_ = name.substr(0, longest_name);
    return true;
  }
  bool string(std::string& text) override {
    members_.push_back({name_, std::move(text)});
    return true;
  }
  bool start_array(std::size_t /*size*/) override {
    bytes_.clear();
    return true;
  }
  bool number_unsigned(Json::number_unsigned_t byte) override {
    bytes_.push_back(static_cast<char>(byte));
    return true;
  }
  bool end_array() override {
    if (!bytes_.empty()) members_.push_back({name_, std::exchange(bytes_, {})});
    return true;
  }
  bool parse_error(std::size_t /*at*/, const std::string& /*token*/,
                   const Json::exception& /*error*/) override {
    members_.clear();
    return false;
  }
  bool null() override { return true; }
  bool boolean(bool /*value*/) override { return true; }
  bool number_integer(Json::number_integer_t /*value*/) override { return true; }
  bool number_float(Json::number_float_t /*value*/, const std::string& /*text*/) override {
    return true;
  }
  bool binary(Json::binary_t& /*value*/) override { return true; }
  bool start_object(std::size_t /*size*/) override { return true; }
  bool end_object() override { return true; }

 private:
  std::vector<Member> members_;
  std::string name_;
  std::string bytes_;
};

}  // namespace

void JsonRecords::add(const Line& line) {
  const std::string_view text = detail::trim(line.text);
  const std::size_t start = text.ends_with('}') ? text.find("{\"") : detail::npos;
  // What stands in front may be a message with a JSON body.
  if (start == detail::npos || shows_sip(text.substr(0, start))) return on_line_(line);
  TextMembers collector;
  Json::sax_parse(text.substr(start), &collector);
  std::vector<Member> members = collector.take();
  const auto starts_sip = [](const Member& member) {
    for (std::string_view rest = member.text; !rest.empty();) {
      if (find_start_line(detail::trim(detail::take_until(rest, '\n'))) != detail::npos)
        return true;
    }
    return false;
  };
  if (const auto found = std::ranges::find_if(members, starts_sip); found != members.end())
    text_member_ = found->name;
  std::erase_if(members, [&](const Member& member) {
    return member.name != text_member_ && !shows_sip(member.text);
  });
  if (members.empty()) return on_line_(line);
  for (const Member& member : members) split_lines(member.text, line.number, on_line_);
}

}  // namespace sipauth::trace
