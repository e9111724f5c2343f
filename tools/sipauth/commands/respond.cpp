#include "cli/input.hpp"
#include "cli/output.hpp"
#include "cli/password.hpp"
#include "cli/values.hpp"
#include "commands/commands.hpp"
#include "commands/pick.hpp"
#include "digest/aka/client.hpp"
#include "digest/client/answer.hpp"
#include "digest/client/selector.hpp"
#include "digest/client/step.hpp"
#include "digest/grammar/header_kind.hpp"
#include "sims/aka_headers.hpp"
#include "sims/sim_file.hpp"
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
    usage.option("--sims FILE", sims_path_,
                 "Answer AKA with the user's SIM, and save its SQN here");
    usage.option("FILE", path_, "The response, or just its challenge lines");
  }

  Answer run() override {
    if (body_path_ == "-" && path_ == "-") throw Trouble("only one input can be standard input");
    if (algorithms_) allowed_ = AlgorithmList::parse(*algorithms_, sims_path_.has_value());
    ClientPolicy policy{.algorithms = allowed_.plain,
                        .always_send_qop = qops_.has_value(),
                        .extended_username = extended_};
    if (qops_) policy.qops = parse_qops(*qops_);
    const detail::WipedText body = body_path_ ? read_input(*body_path_) : detail::WipedText();

    const MessageFile file(input_name(path_), pick_message(path_, Wanted::challenge));
    const Response response = file.response();
    if (!detail::is_challenge_status(response.status)) {
      complain("a " + std::to_string(response.status) + " response has nothing to answer");
      return Answer::no;
    }
    const OutgoingRequest request{method_, uri_, body.view()};
    const auto headers = sims_path_ && allowed_.allows_sim()
                             ? with_sims(*sims_path_, response, request, policy)
                             : with_password(response, request, policy);
    if (!headers) {
      complain(headers.error().message);
      return Answer::no;
    }
    print_headers(*headers);
    return Answer::yes;
  }

  [[nodiscard]] AnswerOptions answer_options() const {
    return {cnonce_, NonceCount(static_cast<std::uint32_t>(nonce_count_))};
  }

  [[nodiscard]] Result<Headers> with_password(const Response& response,
                                              const OutgoingRequest& request,
                                              const ClientPolicy& policy) const {
    const auto selected =
        select_challenges(response, policy, [&](HeaderKind, const Challenge& offered) {
          return realm_.value_or(offered.realm) == offered.realm;
        });
    if (!selected) {
      Error error = selected.error();
      if (error.code == Errc::not_found)
        error.message = "no challenge that can be answered is for realm " + realm_.value_or("");
      if (!sims_path_ && has_aka_challenge(response.headers)) error.message += "; AKA needs --sims";
      return error;
    }

    const Account account{.username = user_, .password = password_.get()};
    Headers headers;
    for (const SelectedChallenge& challenge : *selected) {
      headers.push_back(
          must(answer_challenge(challenge, account, request, policy, answer_options())));
    }
    return headers;
  }

  // A password is used too if one is given, but is not asked for.
  [[nodiscard]] Result<Headers> with_sims(const std::string& path, const Response& response,
                                          const OutgoingRequest& request,
                                          const ClientPolicy& policy) const {
    const SimFile sims = must(SimFile::load(path));
    auto password = allowed_.allows_password() ? password_.given() : std::nullopt;
    if (password && password->bytes().empty()) password.reset();
    const auto offers = detail::read_offers(response, policy, detail::read_aka_challenge);
    if (!offers) return offers.error();
    Headers headers;
    for (const detail::RealmOffers& realm : *offers) {
      if (realm_.value_or(realm.realm) != realm.realm) continue;
      const SimRecord* sim = sims.find(user_, realm.realm);
      const auto link =
          sim != nullptr ? detail::link_to(sim_for(path, *sim), allowed_.aka) : nullptr;
      const detail::Offered* offer = pick_challenge(realm, [&](const detail::Offered& candidate) {
        return candidate.aka ? link && link->allows(*candidate.aka, policy) : password.has_value();
      });
      if (offer == nullptr) continue;
      const SelectedChallenge selected{realm.kind, *offer};
      if (const auto aka = offer->aka) {
        const auto answer = must(link->ask(*aka, offer->nonce));
        if (!answer)
          return Error{Errc::invalid_argument, detail::make_step(Outcome::bad_autn).message};
        headers.push_back(aka_header(selected, *answer, request, policy));
      } else {
        headers.push_back(must(answer_challenge(selected, {.username = user_, .password = password},
                                                request, policy, answer_options())));
      }
    }
    if (!headers.empty()) return headers;
    return Error{Errc::not_found,
                 "no challenge can be answered: there is no SIM or password for user " + user_ +
                     " that fits realm " + realm_.value_or(offers->front().realm) +
                     " and its algorithms"};
  }

  // A count above 1 goes on with the challenge that the SIM accepted last.
  [[nodiscard]] Sim sim_for(const std::string& path, const SimRecord& sim) const {
    if (nonce_count_ == 1 || sim.sqn == 0) return sim_in_file(path, sim);
    return [first = sim_in_file(path, sim),
            again = sim.keys().sim(sim.sqn - 1, {})](const AkaChallenge& challenge) {
      auto reply = first(challenge);
      if (!reply || !std::holds_alternative<Auts>(*reply)) return reply;
      auto repeated = again(challenge);
      return repeated && std::holds_alternative<AkaSecrets>(*repeated) ? repeated : reply;
    };
  }

  [[nodiscard]] Header aka_header(const SelectedChallenge& selected,
                                  const detail::SimAnswer& answer, const OutgoingRequest& request,
                                  ClientPolicy policy) const {
    if (!answer.keys)
      complain("the SIM refuses the SQN, so these credentials ask for a new challenge with auts");
    policy.algorithms.clear();
    const Header header =
        must(answer_challenge(selected, {.username = user_, .password = answer.password}, request,
                              policy, answer_options()));
    return must(detail::to_header(selected.kind, must(parse_credentials(header.value)), answer));
  }

  std::string user_;
  std::string method_;
  std::string uri_;
  std::optional<std::string> realm_;
  std::optional<std::string> body_path_;
  std::optional<std::string> algorithms_;
  AlgorithmList allowed_;
  std::optional<std::string> sims_path_;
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
