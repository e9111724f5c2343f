#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "digest/c/values.hpp"
#include "sipauth/answer.hpp"

// Values that both the client and the stateless functions take.
namespace sipauth::bridge {

template <>
inline constexpr std::size_t first_size<sipauth_client_options> = offsetof(sipauth_client_options,
                                                                           no_send_ahead);

inline std::vector<std::string> strings_of(const sipauth_str* items, std::size_t count) {
  std::vector<std::string> strings;
  for (const sipauth_str item : array_of(items, count)) strings.emplace_back(view(item));
  return strings;
}

/// NULL stands for the defaults.
inline sipauth_client_options client_options_of(const sipauth_client_options* options) {
  return options != nullptr ? versioned(options) : sipauth_client_options{};
}

inline ClientPolicy policy_of(const sipauth_client_options& options) {
  ClientPolicy policy{.prefer_strongest = options.prefer_strongest != 0,
                      .always_send_qop = options.always_send_qop != 0,
                      .extended_username = options.extended_username != 0};
  List(options.algorithms, parse_algorithm).replace(policy.algorithms);
  List(options.qops, parse_qop).replace(policy.qops);
  return policy;
}

inline Account account_of(const sipauth_account* given) {
  const sipauth_account parts = versioned(given);
  Account account{.realm = std::string(view(parts.realm)),
                  .username = std::string(view(parts.username)),
                  .peers = strings_of(parts.peers, parts.peer_count)};
  if (is_given(parts.password)) account.password = Password(view(parts.password));
  if (parts.ha1s != nullptr) account.ha1s = secrets_of(versioned(parts.ha1s));
  return account;
}

inline OutgoingRequest outgoing_of(const sipauth_outgoing* given) {
  const sipauth_outgoing request = versioned(given);
  return {view(request.method), view(request.uri), view(request.body), view(request.peer)};
}

}  // namespace sipauth::bridge
