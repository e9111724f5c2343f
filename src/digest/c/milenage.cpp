#include "sipauth/milenage.hpp"

#include "digest/c/aka_values.hpp"

struct sipauth_milenage {
  sipauth::Milenage milenage;
};

namespace sipauth::bridge {
extern "C" {

SIPAUTH_API sipauth_code sipauth_milenage_from_opc(sipauth_str k, sipauth_str opc,
                                                   sipauth_milenage** out, sipauth_error* error) {
  return create(out, error, [&] {
    return value_of(Milenage::from_opc(Password(view(k)), Password(view(opc))));
  });
}

SIPAUTH_API sipauth_code sipauth_milenage_from_op(sipauth_str k, sipauth_str op,
                                                  sipauth_milenage** out, sipauth_error* error) {
  return create(out, error,
                [&] { return value_of(Milenage::from_op(Password(view(k)), Password(view(op)))); });
}

SIPAUTH_API sipauth_code sipauth_milenage_make_vector(const sipauth_milenage* milenage,
                                                      uint64_t sqn, uint16_t amf,
                                                      sipauth_aka_vector* vector,
                                                      sipauth_error* error) {
  return guarded(error, [&] {
    needed(vector) = {};
    const AkaVector made = value_of(needed(milenage).milenage.make_vector(sqn, amf));
    to_c(made.challenge, vector->challenge);
    to_c(made.secrets, vector->secrets);
  });
}

SIPAUTH_API sipauth_code sipauth_milenage_read_auts(const sipauth_milenage* milenage,
                                                    const uint8_t rand[16], const uint8_t auts[14],
                                                    uint64_t* sqn, sipauth_error* error) {
  return guarded(error, [&] {
    const auto read =
        needed(milenage).milenage.read_auts(array_from<AkaRand>(rand), array_from<Auts>(auts));
    if (!read) throw Refused{{Errc::malformed, "the MAC in AUTS is wrong"}};
    needed(sqn) = *read;
  });
}

SIPAUTH_API sipauth_sim_status sipauth_milenage_answer(const sipauth_milenage* milenage,
                                                       const sipauth_aka_challenge* challenge,
                                                       uint64_t* highest_sqn,
                                                       sipauth_sim_reply* reply) {
  sipauth_sim_status status = SIPAUTH_SIM_FAILED;
  guarded(nullptr, [&] {
    needed(reply) = {};
    const Sim sim = needed(milenage).milenage.sim(needed(highest_sqn), [&](Sqn accepted) {
      *highest_sqn = accepted;
      return Result<void>();
    });
    const SimReply answer = value_of(sim(from_c(needed(challenge))));
    status = SIPAUTH_SIM_WRONG_MAC;
    if (const auto* secrets = std::get_if<AkaSecrets>(&answer)) {
      to_c(*secrets, reply->secrets);
      status = SIPAUTH_SIM_ACCEPTED;
    } else if (const auto* auts = std::get_if<Auts>(&answer)) {
      std::ranges::copy(*auts, reply->auts);
      status = SIPAUTH_SIM_OUT_OF_SYNC;
    }
  });
  return status;
}

SIPAUTH_API void sipauth_milenage_free(sipauth_milenage* milenage) { delete milenage; }
}
}  // namespace sipauth::bridge
