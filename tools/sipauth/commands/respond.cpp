#include "cli/input.hpp"
#include "cli/output.hpp"
#include "cli/password.hpp"
#include "cli/values.hpp"
#include "commands/commands.hpp"
#include "commands/pick.hpp"
#include "digest/grammar/header_kind.hpp"
#include "sipauth/answer.hpp"

namespace sipauth::tool {
namespace {

class Respond final : public Command {
  void describe(Usage& usage) override {
    usage.about("Read a 401 or 407, and print the credential header lines",
                "sipauth respond --user alice --method REGISTER --uri sip:example.com 401.sip");
    usage.required("--user U", user_, "The user name");
    usage.required("--method M", method_, "The method of the request");
    usage.required("--uri URI", uri_, "Its Request-URI");
    usage.option("--realm R", realm_, "Answer this realm only");
    usage.option("--body FILE", body_path_, "The request's body, for auth-int");
    usage.option("--algorithms LIST", algorithms_, "Answer only these; the server's order decides");
    usage.option("--qop Q", qops_, "Use only this qop, and send it even if the challenge has none");
    usage.option("--cnonce C", cnonce_, "In place of a random one");
    usage.number("--nc N", nonce_count_, {1, UINT32_MAX}, "The nonce count, in decimal");
    usage.flag("--extended-username", extended_, "Send a name that is not ASCII as username*");
    password_.describe(usage);
    usage.option("FILE", path_, "The response, or just its challenge lines");
  }

  Answer run() override {
    if (body_path_ == "-" && path_ == "-") throw Trouble("only one input can be standard input");
    ClientPolicy policy{.always_send_qop = qops_.has_value(), .extended_username = extended_};
    if (algorithms_) policy.algorithms = parse_algorithms(*algorithms_);
    if (qops_) policy.qops = parse_qops(*qops_);
    const detail::WipedText body = body_path_ ? read_input(*body_path_) : detail::WipedText();

    const MessageFile file(input_name(path_), pick_message(path_, Wanted::challenge));
    const Response response = file.response();
    if (!detail::is_challenge_status(response.status)) {
      complain("a " + std::to_string(response.status) + " response has nothing to answer");
      return Answer::no;
    }
    const auto selected =
        select_challenges(response, policy, [&](HeaderKind, const Challenge& offered) {
          return realm_.value_or(offered.realm) == offered.realm;
        });
    if (!selected) {
      const bool other_realms = selected.error().code == Errc::not_found;
      complain(other_realms
                   ? "no challenge that can be answered is for realm " + realm_.value_or("")
                   : selected.error().message);
      return Answer::no;
    }

    const Account account{.username = user_, .password = password_.get()};
    const AnswerOptions options{cnonce_, NonceCount(static_cast<std::uint32_t>(nonce_count_))};
    Headers headers;
    for (const SelectedChallenge& challenge : *selected) {
      headers.push_back(must(
          answer_challenge(challenge, account, {method_, uri_, body.view()}, policy, options)));
    }
    print_headers(headers);
    return Answer::yes;
  }

  std::string user_;
  std::string method_;
  std::string uri_;
  std::optional<std::string> realm_;
  std::optional<std::string> body_path_;
  std::optional<std::string> algorithms_;
  std::optional<std::string> qops_;
  std::string cnonce_;
  std::int64_t nonce_count_ = 1;
  bool extended_ = false;
  PasswordSource password_;
  std::string path_ = "-";
};

}  // namespace

void add_respond(Usage& usage) { usage.command("respond", std::make_unique<Respond>()); }

}  // namespace sipauth::tool
