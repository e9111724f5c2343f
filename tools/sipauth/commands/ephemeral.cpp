#include "sipauth/ephemeral.hpp"

#include "base/text.hpp"
#include "cli/json.hpp"
#include "commands/commands.hpp"
#include "os/clock.hpp"

namespace sipauth::tool {
namespace {

class Ephemeral final : public Command {
  void describe(Usage& usage) override {
    usage.about("Make a name and a password that expire, for a browser",
                "sipauth ephemeral --secrets secrets --ttl 3600 alice");
    usage.required("--secrets FILE", path_, "The secrets file, whose first secret signs");
    usage.number("--ttl SECONDS", ttl_, {1, 1'000'000'000}, "How long they are good");
    usage.flag("--json", json_, "Print them as JSON");
    usage.required("USER", user_, "The user, or user@domain for that realm alone");
  }

  Answer run() override {
    if (!detail::is_utf8(user_)) throw Trouble("the user is not UTF-8");
    const Time expires = detail::now({}) + std::chrono::seconds(ttl_);
    const auto [username, password] =
        must(must(EphemeralSecrets::load(path_)).make(user_, expires));
    if (json_) {
      print_json({{"username", username}, {"password", password.bytes()}, {"ttl", ttl_}});
    } else {
      std::cout << username << '\n' << password.bytes() << '\n';
    }
    return Answer::yes;
  }

  std::string path_;
  std::string user_;
  std::int64_t ttl_ = 86400;
  bool json_ = false;
};

}  // namespace

void add_ephemeral(Usage& usage) { usage.command("ephemeral", std::make_unique<Ephemeral>()); }

}  // namespace sipauth::tool
