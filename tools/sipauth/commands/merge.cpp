#include "sipauth/merge.hpp"

#include <deque>

#include "cli/input.hpp"
#include "cli/output.hpp"
#include "commands/commands.hpp"
#include "commands/pick.hpp"

namespace sipauth::tool {
namespace {

class Merge final : public Command {
  void describe(Usage& usage) override {
    usage.about("Print the challenge lines of forked responses, aggregated",
                "sipauth merge branch1.sip branch2.sip");
    usage.required("FILE", paths_, "One response for each branch");
  }

  Answer run() override {
    std::deque<MessageFile> files;
    std::vector<Response> branches;
    for (const std::string& path : paths_) {
      files.emplace_back(input_name(path), pick_message(path, Wanted::challenge));
      branches.push_back(files.back().response());
    }
    const Headers headers = must(merge_challenges(branches)).headers;
    if (headers.empty()) {
      complain("there is no 401 or 407 with a challenge");
      return Answer::no;
    }
    print_headers(headers);
    return Answer::yes;
  }

  std::vector<std::string> paths_;
};

}  // namespace

void add_merge(Usage& usage) { usage.command("merge", std::make_unique<Merge>()); }

}  // namespace sipauth::tool
