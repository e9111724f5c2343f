#include <iostream>

#include "commands/commands.hpp"
#include "digest/phones/fallback.hpp"
#include "os/clock.hpp"

namespace sipauth::tool {
namespace {

class ShowPhones final : public Command {
  void describe(Usage& usage) override {
    usage.about("Count the phones on SHA-2 and on MD5, or have those on MD5 alone tried again",
                "sipauth phones --realm example.com --try-again alice phones");
    usage.option("--try-again USER", user_, "Offer the whole list to this user's phones again");
    usage.option("--realm R", realm_, "The realm of that user");
    usage.flag("--try-all-again", all_, "Offer the whole list to every phone again");
    usage.required("FILE", path_, "The phones file, which a server may be using");
  }

  Answer run() override {
    if (user_.has_value() != realm_.has_value())
      throw Trouble("--try-again and --realm go together");
    const detail::PhoneMemory memory = must(detail::PhoneMemory::open(path_));
    const detail::Md5Fallback fallback(memory);
    if (all_) return report_tried(fallback.try_all_again());
    if (user_ && realm_) return report_tried(fallback.try_again(*realm_, *user_));
    const PhoneCounts counts = fallback.counts(detail::now({}));
    std::cout << "sha2=" << counts.sha2 << " md5_by_choice=" << counts.md5_by_choice
              << " md5_alone=" << counts.md5_alone << '\n';
    return Answer::yes;
  }

  static Answer report_tried(std::uint64_t count) {
    std::cout << "tried_again=" << count << '\n';
    return count > 0 ? Answer::yes : Answer::no;
  }

  std::string path_;
  std::optional<std::string> user_;
  std::optional<std::string> realm_;
  bool all_ = false;
};

}  // namespace

void add_phones(Usage& usage) { usage.command("phones", std::make_unique<ShowPhones>()); }

}  // namespace sipauth::tool
