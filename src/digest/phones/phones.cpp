#include "sipauth/phones.hpp"

#include "digest/phones/phones_state.hpp"
#include "digest/server/log_field.hpp"
#include "digest/server/server_access.hpp"
#include "os/clock.hpp"

namespace sipauth {
namespace {

using detail::ServerAccess;

bool is_in_range(const GuessBudget& budget) {
  return budget.at_first >= 1 && budget.at_first <= 10'000 && budget.interval.count() >= 1 &&
         budget.interval <= std::chrono::hours(1);
}

detail::Md5Fallback::Visit visit_of(const Server& server, const Request& request,
                                    const Verdict& verdict, const Phone& phone, Time now) {
  const ServerOptions& options = ServerAccess::options(server);
  return {options.realm, phone,
          request.algorithms.empty() ? options.algorithms : request.algorithms, verdict, now};
}

}  // namespace

Phones::Phones(std::shared_ptr<const State> state) noexcept : state_(std::move(state)) {}

Result<Phones> Phones::create(PhonesOptions options) {
  if (!is_in_range(options.user_budget) || !is_in_range(options.source_budget)) {
    return Error{Errc::invalid_argument,
                 "a budget has from 1 to 10000 guesses, and an interval from 1 to 3600 seconds"};
  }
  if (options.answer_time.count() < 0 || options.answer_time > std::chrono::hours(1))
    return Error{Errc::invalid_argument, "the time to answer is from 0 to an hour"};
  auto memory = detail::PhoneMemory::create(options);
  if (!memory) return memory.error();
  return Phones(std::make_shared<State>(std::move(options), std::move(*memory)));
}

Result<Server> Phones::guard(const Server& server) const {
  if (!state_->options.limit_guesses) return server;
  return ServerAccess::limited(server, {state_, &state_->limit});
}

const PhonesOptions& Phones::options() const noexcept { return state_->options; }

Result<Headers> Phones::challenge(const Server& server, const Request& request,
                                  const Verdict& verdict, const Phone& phone) const {
  const PhonesOptions& options = state_->options;
  if (!options.md5_fallback || !state_->fallback.offers_md5_alone(visit_of(
                                   server, request, verdict, phone, detail::now(options.clock)))) {
    return server.challenge(request, verdict);
  }
  constexpr Algorithm md5 = Algorithm::md5;
  Request narrowed = request;
  narrowed.algorithms = {&md5, 1};
  return server.challenge(narrowed, verdict);
}

void Phones::logged_in(const Server& server, const Request& request, const Verdict& verdict,
                       const Phone& phone) const {
  const PhonesOptions& options = state_->options;
  if (!options.md5_fallback || !verdict.authenticated()) return;
  const auto visit = visit_of(server, request, verdict, phone, detail::now(options.clock));
  if (!state_->fallback.note_login(visit) || !options.log) return;
  options.log("sipauth: fallback=MD5 source=" + detail::log_word(phone.source) +
              " realm=" + detail::log_text(visit.realm) + " user=" + detail::log_text(phone.user) +
              " user_agent=" + detail::log_text(phone.user_agent));
}

std::uint64_t Phones::try_again(std::string_view realm, std::string_view user) const noexcept {
  return state_->fallback.try_again(realm, user);
}

std::uint64_t Phones::try_all_again() const noexcept { return state_->fallback.try_all_again(); }

PhoneCounts Phones::counts() const {
  return state_->fallback.counts(detail::now(state_->options.clock));
}

}  // namespace sipauth
