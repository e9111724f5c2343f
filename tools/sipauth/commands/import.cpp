#include <unistd.h>

#include <algorithm>
#include <iostream>
#include <unordered_map>

#include "cli/input.hpp"
#include "cli/output.hpp"
#include "cli/password.hpp"
#include "cli/values.hpp"
#include "commands/commands.hpp"
#include "import/encoding.hpp"
#include "import/user_sheet.hpp"
#include "os/file.hpp"
#include "sipauth/users.hpp"

namespace sipauth::tool {
namespace {

bool have_same_ha1s(const Ha1Set& a, const Ha1Set& b) {
  const auto hex = [](const Ha1* ha1) { return ha1 != nullptr ? ha1->hex() : ""; };
  return std::ranges::all_of(
      all_hashes(), [&](Hash hash) { return are_equal(hex(a.find(hash)), hex(b.find(hash))); });
}

// One pass of a sheet over the users.
class SheetImport {
 public:
  static constexpr std::size_t most_problems = 20;

  SheetImport(UserSheet sheet, Users& users) {
    while (problems.size() < most_problems) {
      const auto user = sheet.next();
      if (!user) break;
      const Result<void> taken = *user ? take(**user, sheet.row_number(), users) : user->error();
      if (!taken)
        problems.push_back("row " + std::to_string(sheet.row_number()) + ": " +
                           taken.error().message);
    }
  }

  std::size_t added = 0;
  std::size_t changed = 0;
  std::size_t unchanged = 0;
  std::size_t respelled = 0;
  std::vector<std::string> problems;

 private:
  Result<void> take(const UserSheet::User& user, std::size_t row, Users& users) {
    const UserRecord before = users.find({.realm = user.realm, .username = user.name});
    const bool is_same = have_same_ha1s(before.secrets(), user.secrets);
    const auto [first, is_first] = rows_.try_emplace(user.name + '\n' + user.realm, row);
    if (!is_first && !is_same) {
      return Error{Errc::repeated_parameter,
                   "row " + std::to_string(first->second) + " gives this user another secret"};
    }
    if (!is_first) return {};
    if (user.is_respelled) ++respelled;
    if (before.status() != UserRecord::Status::found) {
      ++added;
    } else {
      ++(is_same ? unchanged : changed);
    }
    return users.set(user.realm, user.name, user.secrets);
  }

  std::unordered_map<std::string, std::size_t> rows_;
};

class Import final : public Command {
  void describe(Usage& usage) override {
    usage.about("Add or change many users from a CSV file, all or none",
                "sipauth import --users users --realm example.com subscribers.csv");
    usage.required("--users FILE", path_, "The users file, made if it is missing");
    usage.option("--realm R", options_.realm, "The realm of rows that have no realm or domain");
    usage.option("--algorithms LIST", algorithms_, "Store an HA1 for these, and drop any other");
    usage.option("--encoding NAME", encoding_,
                 "For a file that is not Unicode, such as windows-1252");
    usage.flag("--exact-bytes", options_.exact_bytes,
               "Do not put names and passwords into Unicode's form NFC");
    usage.option("CSV", csv_,
                 "Its header names username, realm or domain, and password, ha1, ha1_sha256 or "
                 "ha1_sha512t256");
  }

  Answer run() override {
    if (path_ == "-") throw Trouble("users are written to a file only");
    for (const Algorithm algorithm : parse_algorithms(algorithms_))
      options_.hashes.push_back(hash_of(algorithm));
    const std::string name = input_name(csv_);
    const detail::WipedText text = to_utf8(read_csv().view(), encoding_);
    const UserSheet sheet = must(detail::naming_file(name, UserSheet::open(text.view(), options_)));
    if (!UserSheet(sheet).next()) throw Trouble(name + ": there are no users below the header");

    std::string summary;
    std::size_t respelled = 0;
    must(Users::update(path_, [&](Users& users) -> Result<void> {
      const SheetImport pass(sheet, users);
      for (const std::string& problem : pass.problems) {
        const std::string line = std::string(name).append(": ").append(problem);
        if (&problem == &pass.problems.back()) throw Trouble(line + "; nothing was changed");
        complain(line);
      }
      summary = std::to_string(pass.added) + " added, " + std::to_string(pass.changed) +
                " changed, " + std::to_string(pass.unchanged) + " unchanged\n";
      respelled = pass.respelled;
      return {};
    }));
    if (respelled != 0) {
      complain("users whose text was put into NFC, as phones send it: " +
               std::to_string(respelled) + " (--exact-bytes turns that off)");
    }
    std::cout << summary;
    return Answer::yes;
  }

  [[nodiscard]] detail::WipedText read_csv() const {
    constexpr std::size_t limit = std::size_t{512} << 20U;
    return must(csv_ == "-" ? detail::read_descriptor(STDIN_FILENO, input_name(csv_), limit)
                            : detail::read_file(csv_, limit));
  }

  std::string path_;
  std::string csv_ = "-";
  std::string algorithms_ = "MD5,SHA-256,SHA-512-256";
  std::optional<std::string> encoding_;
  UserSheet::Options options_;
};

}  // namespace

void add_import(Usage& usage) { usage.command("import", std::make_unique<Import>()); }

}  // namespace sipauth::tool
