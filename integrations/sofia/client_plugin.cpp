// The hooks through which Sofia's auc_* functions reach an Authenticator.
#define SOFIA_EXTEND_AUTH_CLIENT 1
#include <sofia-sip/auth_client_plugin.h>
#include <sofia-sip/sofia_features.h>
#include <sofia-sip/su_string.h>

#include <cstdint>
#include <functional>
#include <memory>
#include <utility>

#include "authenticator.hpp"
#include "client_trial.hpp"
#include "digest/c/values.hpp"
#include "header_text.hpp"
#include "phone.hpp"
#include "sipauth/sofia.h"

namespace sipauth::sofia {
namespace {

// Recognises a header again. Its address alone would not do, since a later response may get it.
struct Mark {
  std::uintptr_t address;
  std::size_t text_hash;

  bool operator==(const Mark&) const = default;
};

Mark mark_of(const msg_auth_t* header) {
  if (header == nullptr) return {};
  return {reinterpret_cast<std::uintptr_t>(header), std::hash<std::string>()(value_text(header))};
}

// Sofia allocates this, filled with zeros, for each realm and header kind of a handle.
struct Slot {
  auth_client_t base;
  Authenticator* authenticator;
  /// The realm's next header in the response that Sofia is going through.
  Mark already_read;
};

Slot& slot_of(auth_client_t* client) { return *reinterpret_cast<Slot*>(client); }

// No exception may pass through Sofia, for which -1 is a failure.
template <typename Work>
int hook(Work work) noexcept {
  int result = -1;
  bridge::guarded(nullptr, [&] { result = work(); });
  return result;
}

std::string without_quotes(std::string_view text) {
  if (text.size() < 2 || text.front() != '"') return std::string(text);
  std::string plain;
  for (std::size_t i = 1; i + 1 < text.size(); ++i) plain += text[text[i] == '\\' ? ++i : i];
  return plain;
}

// What ca_user and ca_pass point to where the plug-in keeps the account. Sofia only asks whether
// they are set, and never wipes them, so they get no secret.
char kept_by_plugin[] = "";

Account account_for(const Authenticator& authenticator, const char* user, const char* password) {
  return {.username = user, .ha1s = Ha1Set(user, authenticator.realm(), Password(password))};
}

Authenticator& authenticator_of(auth_client_t* client) {
  Slot& slot = slot_of(client);
  if (slot.authenticator == nullptr) {
    slot.authenticator = new Authenticator(without_quotes(client->ca_realm));
    su_home_destructor(client->ca_home,
                       [](void* home) { delete static_cast<Slot*>(home)->authenticator; });
  }
  // Sofia 1.13 has no hook for credentials. It leaves them here, and may change them at any time.
  if (client->ca_user != nullptr && client->ca_user != kept_by_plugin && client->ca_pass != nullptr)
    slot.authenticator->set_account(
        account_for(*slot.authenticator, client->ca_user, client->ca_pass));
  return *slot.authenticator;
}

const msg_auth_t* next_for(const auth_client_t* client, const msg_auth_t* header) {
  do {
    header = header->au_next;
  } while (header != nullptr &&
           !(su_casematch(header->au_scheme, client->ca_scheme) &&
             su_strmatch(msg_header_find_param(header->au_common, "realm="), client->ca_realm)));
  return header;
}

// Sofia calls this for each header, without saying which is a response's first. So the first call
// reads them all, and the others are recognised by their marks.
int on_challenge(auth_client_t* client, const msg_auth_t* header) {
  constexpr int unchanged = 1;
  constexpr int updated = 2;
  Mark& already_read = slot_of(client).already_read;
  return hook([&] {
    if (std::exchange(already_read, {}) == mark_of(header)) {
      already_read = mark_of(next_for(client, header));
      return unchanged;
    }
    std::vector<std::string> offers;
    for (const auto* at = header; at != nullptr; at = next_for(client, at)) {
      offers.push_back(value_text(at));
    }
    const auto news = authenticator_of(client).take_challenges(std::move(offers));
    if (news == Authenticator::News::unanswerable) return -1;
    already_read = mark_of(next_for(client, header));
    return news == Authenticator::News::none ? unchanged : updated;
  });
}

int on_authorize(auth_client_t* client, su_home_t* home, const char* method, const url_t* url,
                 const msg_payload_t* body, msg_header_t** out) {
  return hook([&] {
    const auto release = [home](char* text) { su_free(home, text); };
    const std::unique_ptr<char, decltype(release)> uri(url_as_string(home, url), release);
    if (!uri || method == nullptr) return -1;
    OutgoingRequest request{.method = method, .uri = uri.get()};
    if (body != nullptr) request.body = {body->pl_data, body->pl_len};
    if (const auto value = authenticator_of(client).answer(request)) {
      *out = make_header(home, client->ca_credential_class, *value);
    }
    return 0;
  });
}

int on_info(auth_client_t* client, const msg_auth_info_t* info) {
  return hook([&] { return authenticator_of(client).take_info(value_text(info)) ? 1 : 0; });
}

// The account stays, so that it is not taken again after it was refused (RFC 3261 §22.1).
int on_clear(auth_client_t* client) {
  client->ca_clear = 1;
  return 1;
}

#ifdef AUTH_CLIENT_SAVE_CREDENTIALS
int give_account(auth_client_t* client, const Account& account) {
  if (!authenticator_of(client).take_account(account)) return 0;
  client->ca_user = client->ca_pass = kept_by_plugin;
  client->ca_clear = 0;
  return 1;
}

int on_credentials(auth_client_t* client, const char* scheme, const char* realm, const char* user,
                   const char* secret) {
  if (realm != nullptr && !su_strmatch(realm, client->ca_realm)) return 0;
  return hook([&] {
    Account account{.username = user};
    if (scheme == nullptr || su_casematch(scheme, "Digest")) {
      // An empty password beside the user's HA1 is a field that was left blank.
      const auto& known = authenticator_of(client).account();
      if (*secret == 0 && known && known->username == user) return 0;
      account = account_for(authenticator_of(client), user, secret);
    } else if (su_strmatch(scheme, "HA1+Digest") && su_casenmatch(secret, "HA1+", 4)) {
      account.ha1s = bridge::value_of(Ha1::from_hex(Hash::md5, secret + 4));
    } else {
      return 0;
    }
    return give_account(client, account);
  });
}

// For nua's keep-alives, which borrow the registration's credentials. `from` is a whole list.
int on_copy(auth_client_t* client, const auth_client_t* from) {
  for (; from != nullptr; from = from->ca_next) {
    if (from->ca_auc != client->ca_auc || from->ca_clear != 0 ||
        !su_strmatch(from->ca_realm, client->ca_realm)) {
      continue;
    }
    const Authenticator* source = reinterpret_cast<const Slot*>(from)->authenticator;
    if (source == nullptr || !source->account()) continue;
    return hook([&] {
      give_account(client, *source->account());
      return client->ca_user != nullptr && client->ca_clear == 0 ? 1 : 0;
    });
  }
  return 0;
}
#endif

// Sofia puts a plug-in in the first place whose name differs from its own. As "digest" this
// one replaces "Digest", and serves it, since schemes are looked up in any letter case.
constexpr auth_client_plugin_t client_plugin = {
    .auc_plugin_size = sizeof(auth_client_plugin_t),
    .auc_size = sizeof(Slot),
    .auc_name = "digest",
    .auc_challenge = on_challenge,
    .auc_authorize = on_authorize,
    .auc_info = on_info,
    .auc_clear = on_clear,
#ifdef AUTH_CLIENT_SAVE_CREDENTIALS
    .auc_save_credentials = on_credentials,
    .auc_copy_credentials = on_copy,
#endif
};

Phone::Settings settings_of(const sipauth_sofia_client_options& given) {
  Phone::Settings settings{.policy = {.prefer_strongest = given.prefer_strongest != 0}};
  bridge::List(given.algorithms, parse_algorithm).replace(settings.policy.algorithms);
  bridge::List(given.qops, parse_qop).replace(settings.policy.qops);
  if (given.on_refusal != nullptr) {
    settings.on_refusal = [tell = given.on_refusal, context = given.context](const Step& step) {
      tell(context, bridge::str(step.realm), name(step.outcome).data(), step.message.c_str());
    };
  }
  return settings;
}

}  // namespace

extern "C" {

SIPAUTH_API sipauth_code sipauth_sofia_install_client(const sipauth_sofia_client_options* options,
                                                      sipauth_error* error) {
  return bridge::guarded(error, [&] {
    auto settings =
        options != nullptr ? settings_of(bridge::versioned(options)) : Phone::Settings();
    // Only once: a second time, it would take the place of Basic.
    static const bool registered = auc_register_plugin(&client_plugin) == 0;
    static const bool works = registered && answers_through(client_plugin);
    if (!works) {
      throw bridge::Refused{
          {Errc::unavailable, std::string("the plug-in cannot answer challenges on ") +
                                  sofia_sip_name_version +
                                  (registered ? ", which does not call it as 1.12.11 and 1.13 do"
                                              : ", which refused it")}};
    }
    Phone::instance().set_settings(std::move(settings));
  });
}

SIPAUTH_API sipauth_code sipauth_sofia_sha2_realms(void (*each)(void* context, sipauth_str realm),
                                                   void* context, sipauth_error* error) {
  return bridge::guarded(error, [&] {
    auto& tell = bridge::needed(each);
    for (const std::string& realm : Phone::instance().sha2_realms()) {
      tell(context, bridge::str(realm));
    }
  });
}

SIPAUTH_API sipauth_code sipauth_sofia_set_sha2_realms(const sipauth_str* realms, size_t count,
                                                       sipauth_error* error) {
  return bridge::guarded(error, [&] {
    Phone::Realms restored;
    for (const sipauth_str realm : bridge::array_of(realms, count)) {
      restored.emplace(bridge::view(realm));
    }
    Phone::instance().set_sha2_realms(std::move(restored));
  });
}
}

}  // namespace sipauth::sofia
