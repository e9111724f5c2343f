#include "base/wiped.hpp"
#include "digest/c/aka_values.hpp"
#include "digest/c/client_handles.hpp"
#include "digest/c/client_values.hpp"

namespace sipauth::bridge {
namespace {

struct WipedReply : sipauth_sim_reply {
  ~WipedReply() { detail::wipe(this, sizeof *this); }
};

Result<SimReply> ask_callback(sipauth_sim sim, void* context, const AkaChallenge& challenge) {
  sipauth_aka_challenge question;
  to_c(challenge, question);
  WipedReply reply{};
  switch (sim(context, &question, &reply)) {
    case SIPAUTH_SIM_ACCEPTED:
      if (reply.secrets.res_size > sizeof reply.secrets.res)
        return Error{Errc::invalid_argument, "RES must be 4 to 16 raw bytes"};
      return SimReply(from_c(reply.secrets));
    case SIPAUTH_SIM_OUT_OF_SYNC: return SimReply(std::to_array(reply.auts));
    case SIPAUTH_SIM_WRONG_MAC: return SimReply(WrongMac());
    default: return Error{Errc::unavailable, "the callback failed"};
  }
}

}  // namespace

extern "C" {

SIPAUTH_API sipauth_code sipauth_client_add_sim_account(sipauth_client* client,
                                                        const sipauth_account* account,
                                                        sipauth_sim sim, void* context,
                                                        sipauth_str algorithms,
                                                        sipauth_error* error) {
  return guarded(error, [&] {
    needed(sim);
    std::vector<AkaAlgorithm> allowed;
    List(algorithms, parse_aka_algorithm).replace(allowed);
    needed(client).client.add_sim_account(
        account_of(account),
        [sim, context](const AkaChallenge& challenge) {
          return ask_callback(sim, context, challenge);
        },
        std::move(allowed));
  });
}

SIPAUTH_API sipauth_code sipauth_exchange_aka_keys(const sipauth_exchange* exchange,
                                                   sipauth_str realm, sipauth_aka_keys* keys,
                                                   sipauth_error* error) {
  return guarded(error, [&] {
    needed(keys) = {};
    const auto found = needed(exchange).exchange.aka_keys(view(realm));
    if (!found) throw Refused{{Errc::not_found, "no SIM has given keys for this request"}};
    to_c(*found, *keys);
  });
}
}
}  // namespace sipauth::bridge
