#include "digest/c/phones.hpp"

#include "digest/c/server_handle.hpp"
#include "digest/c/values.hpp"
#include "digest/c/verdict.hpp"

namespace sipauth::bridge {
namespace {

PhonesOptions phones_options_of(const sipauth_phones_options& given) {
  PhonesOptions options{.md5_fallback = given.md5_fallback != 0,
                        .limit_guesses = given.limit_guesses != 0,
                        .file = path_of(given.file)};
  const auto unless_zero = []<typename T>(auto value, T& option) {
    if (value != 0) option = T(value);
  };
  unless_zero(given.capacity, options.capacity);
  unless_zero(given.answer_time_ms, options.answer_time);
  unless_zero(given.user_guesses, options.user_budget.at_first);
  unless_zero(given.user_interval_s, options.user_budget.interval);
  unless_zero(given.source_guesses, options.source_budget.at_first);
  unless_zero(given.source_interval_s, options.source_budget.interval);
  if (given.log != nullptr) {
    options.log = [log = given.log, context = given.context](std::string_view line) {
      log(context, std::string(line).c_str());
    };
  }
  return options;
}

Phone phone_of(const sipauth_phone* pointer) {
  const sipauth_phone given = versioned(pointer);
  return {view(given.user), view(given.user_agent), view(given.source), view(given.call_id),
          static_cast<std::uint32_t>(given.cseq)};
}

// As much of a C request as its challenge depends on.
class Challenged {
 public:
  explicit Challenged(const sipauth_request* pointer)
      : given_(versioned(pointer)), algorithms_(given_.algorithms, parse_algorithm) {}

  [[nodiscard]] Request request() const {
    return {.algorithms = algorithms_.values(), .binding = view(given_.binding)};
  }

 private:
  sipauth_request given_;
  List<Algorithm> algorithms_;
};

void tell(std::uint64_t* count, std::uint64_t value) {
  if (count != nullptr) *count = value;
}

}  // namespace

extern "C" {

SIPAUTH_API sipauth_code sipauth_phones_new(const sipauth_phones_options* options,
                                            sipauth_phones** out, sipauth_error* error) {
  return create(out, error,
                [&] { return value_of(Phones::create(phones_options_of(versioned(options)))); });
}

SIPAUTH_API void sipauth_phones_free(sipauth_phones* phones) { delete phones; }

SIPAUTH_API sipauth_code sipauth_phones_guard(const sipauth_phones* phones,
                                              const sipauth_server* server, sipauth_server** out,
                                              sipauth_error* error) {
  return create(out, error, [&] {
    return sipauth_server{value_of(needed(phones).phones.guard(needed(server).server)),
                          server->has_remote_store};
  });
}

SIPAUTH_API sipauth_code sipauth_phones_challenge(const sipauth_phones* phones,
                                                  const sipauth_server* server,
                                                  const sipauth_request* request,
                                                  const sipauth_verdict* verdict,
                                                  const sipauth_phone* phone, sipauth_headers** out,
                                                  sipauth_error* error) {
  return create(out, error, [&] {
    return value_of(needed(phones).phones.challenge(needed(server).server,
                                                    Challenged(request).request(),
                                                    needed(verdict).verdict, phone_of(phone)));
  });
}

SIPAUTH_API sipauth_code sipauth_phones_logged_in(
    const sipauth_phones* phones, const sipauth_server* server, const sipauth_request* request,
    const sipauth_verdict* verdict, const sipauth_phone* phone, sipauth_error* error) {
  return guarded(error, [&] {
    needed(phones).phones.logged_in(needed(server).server, Challenged(request).request(),
                                    needed(verdict).verdict, phone_of(phone));
  });
}

SIPAUTH_API sipauth_code sipauth_phones_try_again(const sipauth_phones* phones, sipauth_str realm,
                                                  sipauth_str user, uint64_t* count,
                                                  sipauth_error* error) {
  return guarded(error,
                 [&] { tell(count, needed(phones).phones.try_again(view(realm), view(user))); });
}

SIPAUTH_API sipauth_code sipauth_phones_try_all_again(const sipauth_phones* phones, uint64_t* count,
                                                      sipauth_error* error) {
  return guarded(error, [&] { tell(count, needed(phones).phones.try_all_again()); });
}

SIPAUTH_API sipauth_code sipauth_phones_counts(const sipauth_phones* phones, uint64_t* sha2,
                                               uint64_t* md5_by_choice, uint64_t* md5_alone,
                                               sipauth_error* error) {
  return guarded(error, [&] {
    const PhoneCounts counts = needed(phones).phones.counts();
    tell(sha2, counts.sha2);
    tell(md5_by_choice, counts.md5_by_choice);
    tell(md5_alone, counts.md5_alone);
  });
}
}
}  // namespace sipauth::bridge
