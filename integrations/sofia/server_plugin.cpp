// The hooks through which Sofia's auth_mod_* functions reach a Checker.
#include <sofia-sip/msg_mclass.h>
#include <sofia-sip/sip_header.h>
// After the SIP headers, or it leaves out auth_mod_check.
#include <sofia-sip/auth_plugin.h>
#include <sofia-sip/su_log.h>
#include <sofia-sip/su_tagarg.h>

#include <cstddef>
#include <memory>
#include <utility>

#include "checker.hpp"
#include "digest/c/phones.hpp"
#include "digest/c/values.hpp"
#include "sipauth/sofia.h"

template <>
inline constexpr std::size_t sipauth::bridge::first_size<sipauth_sofia_server_options> =
    offsetof(sipauth_sofia_server_options, phones);

namespace sipauth::sofia {
namespace {

// Sofia allocates this, filled with zeros.
struct Module {
  auth_mod_t base;
  Checker* checker;
  /// The request, while sipauth_sofia_check runs.
  const sip_t* message;
};

Checker*& checker_of(auth_mod_t* auth) { return reinterpret_cast<Module*>(auth)->checker; }
const sip_t*& message_of(auth_mod_t* auth) { return reinterpret_cast<Module*>(auth)->message; }

// Sofia's hooks cannot return a reason, so it goes to Sofia's log.
template <typename Work>
bool succeeds(Work work) noexcept {
  sipauth_error error;
  if (bridge::guarded(&error, work) == SIPAUTH_OK) return true;
  su_log("sipauth: %s\n", error.message);
  return false;
}

template <typename Work>
void decide(auth_status_t* status, Work work) noexcept {
  if (succeeds(work)) return;
  status->as_status = 500;
  status->as_phrase = auth_internal_server_error;
  status->as_response = nullptr;
}

// From the tags, and not from the module, where Sofia has put its own defaults such as MD5.
Checker::Settings settings_from(const auth_mod_t& auth, const tagi_t* tags) {
  Checker::Settings settings{.server = {.realm = auth.am_realm,
                                        .keys = KeyRing::generate(),
                                        .replay_store = bridge::value_of(make_memory_store())}};
  const char* algorithms = nullptr;
  const char* qops = nullptr;
  auto lifetime = static_cast<unsigned>(settings.server.nonce_lifetime.count());
  unsigned next_lifetime = 0;
  tl_gets(tags, AUTHTAG_ALGORITHM_REF(algorithms), AUTHTAG_QOP_REF(qops),
          AUTHTAG_EXPIRES_REF(lifetime), AUTHTAG_NEXT_EXPIRES_REF(next_lifetime), TAG_END());
  bridge::List(sipauth_text(algorithms), parse_algorithm).replace(settings.server.algorithms);
  bridge::List(sipauth_text(qops), parse_qop).replace(settings.server.qops);
  settings.server.nonce_lifetime = std::chrono::seconds(lifetime);
  settings.nextnonce = next_lifetime != 0;
  return settings;
}

int on_create(auth_mod_t* auth, auth_scheme_t* base, su_root_t* root, tag_type_t tag,
              tag_value_t value, ...) {
  ta_list tags;
  ta_start(tags, tag, value);
  const bool made = auth_init_default(auth, base, root, ta_tags(tags)) == 0 && succeeds([&] {
                      checker_of(auth) = new Checker(*auth, settings_from(*auth, ta_args(tags)));
                    });
  ta_end(tags);
  return made ? 0 : -1;
}

void on_check(auth_mod_t* auth, auth_status_t* status, msg_auth_t* credentials,
              const auth_challenger_t* challenger) {
  decide(status,
         [&] { checker_of(auth)->check(*status, credentials, *challenger, message_of(auth)); });
}

void on_challenge_wanted(auth_mod_t* auth, auth_status_t* status,
                         const auth_challenger_t* challenger) {
  decide(status, [&] { checker_of(auth)->challenge(*status, *challenger); });
}

void on_destroy(auth_mod_t* auth) { delete checker_of(auth); }

constexpr auth_scheme server_plugin = {
    .asch_method = SIPAUTH_SOFIA_METHOD,
    .asch_size = sizeof(Module),
    .asch_init = on_create,
    .asch_check = on_check,
    .asch_challenge = on_challenge_wanted,
    .asch_cancel = auth_cancel_default,
    .asch_destroy = on_destroy,
};

// 1.13 has the soname of 1.12, but keeps the User-Agent at another place in a sip_t. Nothing else
// that the plug-in reads has moved.
Phones checked_for_this_sofia(const Phones& phones) {
  const msg_href_t* agent = msg_find_hclass(sip_default_mclass(), "User-Agent:", nullptr);
  if (agent == nullptr || agent->hr_offset != offsetof(sip_t, sip_user_agent)) {
    throw bridge::Refused{
        {Errc::unavailable,
         "`phones` needs a plug-in that was built for this version of Sofia-SIP"}};
  }
  return phones;
}

Checker::Settings with_options(Checker::Settings settings,
                               const sipauth_sofia_server_options& given) {
  using bridge::path_of;
  using bridge::value_of;
  ServerOptions& server = settings.server;
  if (given.key_file.size != 0) server.keys = value_of(KeyRing::load(path_of(given.key_file)));
  if (given.store != nullptr) server.replay_store = given.store->store;
  server.allow_no_qop = given.allow_no_qop != 0;
  server.accept_uri = nullptr;
  if (given.accept_uri != nullptr) {
    server.accept_uri = [accept = given.accept_uri, context = given.context](
                            std::string_view uri, const Request& request) {
      return accept(context, bridge::str(uri), bridge::str(request.uri)) != 0;
    };
  }

  Checker::Settings next{.server = std::move(server), .nextnonce = settings.nextnonce};
  if (given.users_file.size != 0) {
    next.users = std::make_shared<Users>(value_of(Users::load(path_of(given.users_file))));
  }
  if (given.phones != nullptr) next.phones = checked_for_this_sofia(given.phones->phones);
  if (given.on_verdict != nullptr) {
    next.on_verdict = [tell = given.on_verdict, context = given.context](const std::string& line) {
      tell(context, line.c_str());
    };
  }
  return next;
}

}  // namespace

extern "C" {

SIPAUTH_API sipauth_code sipauth_sofia_install_server(sipauth_error* error) {
  return bridge::guarded(error, [] {
    static const bool registered = auth_mod_register_plugin(&server_plugin) == 0;
    if (!registered) throw bridge::Refused{{Errc::unavailable, "Sofia-SIP refused the plug-in"}};
  });
}

SIPAUTH_API sipauth_code sipauth_sofia_configure(auth_mod_t* auth,
                                                 const sipauth_sofia_server_options* options,
                                                 sipauth_error* error) {
  return bridge::guarded(error, [&] {
    if (bridge::needed(auth).am_scheme != &server_plugin) {
      bridge::bad_argument("the module's AUTHTAG_METHOD is not SIPAUTH_SOFIA_METHOD");
    }
    Checker*& checker = checker_of(auth);
    auto settings = with_options(checker->settings(), bridge::versioned(options));
    delete std::exchange(checker, new Checker(*auth, std::move(settings)));
  });
}

SIPAUTH_API void sipauth_sofia_check(auth_mod_t* auth, auth_status_t* status, const sip_t* sip,
                                     int proxy) {
  const bool is_ours = auth != nullptr && auth->am_scheme == &server_plugin;
  if (is_ours) message_of(auth) = sip;
  auth_mod_check(auth, status, sip, proxy != 0 ? auth_proxy : auth_server);
  if (is_ours) message_of(auth) = nullptr;
}
}

}  // namespace sipauth::sofia
