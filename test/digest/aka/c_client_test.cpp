#include <gtest/gtest.h>

#include <cstring>

#include "digest/c/sized.hpp"
#include "sipauth/aka.h"
#include "vectors.hpp"

namespace sipauth {
namespace {

struct Card {
  sipauth_milenage* milenage = nullptr;
  std::uint64_t highest = 0;
  ~Card() { sipauth_milenage_free(milenage); }
};

sipauth_sim_status ask_card(void* context, const sipauth_aka_challenge* challenge,
                            sipauth_sim_reply* reply) {
  auto* card = static_cast<Card*>(context);
  return sipauth_milenage_answer(card->milenage, challenge, &card->highest, reply);
}

sipauth_str str_of(const std::string& text) { return {text.data(), text.size()}; }

// The outcome of one challenge, and the keys that came of it.
std::string outcome_with(sipauth_sim sim, Card& card, const TestVector& v, sipauth_aka_keys& keys) {
  sipauth_client* client = nullptr;
  sipauth_exchange* exchange = nullptr;
  auto account = sized<sipauth_account>();
  account.username = str_of(v["username"]);
  sipauth_client_new(nullptr, &client, nullptr);
  EXPECT_EQ(
      sipauth_client_add_sim_account(client, &account, sim, &card, sipauth_text("MD5"), nullptr),
      SIPAUTH_INVALID_ARGUMENT);
  EXPECT_EQ(sipauth_client_add_sim_account(client, &account, nullptr, &card, {}, nullptr),
            SIPAUTH_INVALID_ARGUMENT);
  sipauth_client_add_sim_account(client, &account, sim, &card, str_of(v["algorithm"]), nullptr);
  sipauth_exchange_new(client, {}, &exchange, nullptr);

  const sipauth_header challenge = {sipauth_text("WWW-Authenticate"), str_of(v["challenge"])};
  const sipauth_response response = {sizeof response, 401, &challenge, 1, {}};
  sipauth_step step = SIPAUTH_DONE;
  EXPECT_EQ(sipauth_exchange_on_response(exchange, &response, &step, nullptr), SIPAUTH_OK);
  const sipauth_code found = sipauth_exchange_aka_keys(exchange, {}, &keys, nullptr);
  EXPECT_EQ(found, keys.size != 0 ? SIPAUTH_OK : SIPAUTH_NOT_FOUND);
  std::string outcome = sipauth_exchange_outcome(exchange);
  sipauth_exchange_free(exchange);
  sipauth_client_free(client);
  return outcome;
}

TEST(AkaInC, AClientAsksItsSimAndHandsOverTheKeys) {
  const TestVector v = aka_exchange("v2-sha256");
  const std::string k = unhex(v["k"]);
  const std::string op = unhex(v["op"]);
  Card card;
  Card confused;
  EXPECT_EQ(sipauth_milenage_from_op(str_of(v["k"]), str_of(op), &card.milenage, nullptr),
            SIPAUTH_INVALID_ARGUMENT);
  sipauth_milenage_from_op(str_of(k), str_of(op), &card.milenage, nullptr);
  sipauth_milenage_from_opc(str_of(k), str_of(op), &confused.milenage, nullptr);

  sipauth_aka_keys keys;
  EXPECT_EQ(outcome_with(ask_card, card, v, keys), "retry");
  EXPECT_EQ(card.highest, v.number("sqn"));
  EXPECT_EQ(std::string(keys.ck, keys.ck + keys.size), unhex(v["ck_masked"]));
  EXPECT_EQ(std::string(keys.ik, keys.ik + keys.size), unhex(v["ik_masked"]));
  sipauth_wipe(&keys, sizeof keys);
  EXPECT_EQ(keys.size, 0U);

  EXPECT_EQ(outcome_with(ask_card, card, v, keys), "retry");
  EXPECT_EQ(keys.size, 0U);
  EXPECT_EQ(outcome_with(ask_card, confused, v, keys), "bad_autn");
  Card missing;
  EXPECT_EQ(outcome_with(ask_card, missing, v, keys), "sim_failed");
  const auto overlong = [](void*, const sipauth_aka_challenge*, sipauth_sim_reply* reply) {
    reply->secrets.res_size = 17;
    return SIPAUTH_SIM_ACCEPTED;
  };
  EXPECT_EQ(outcome_with(overlong, card, v, keys), "sim_failed");
}

}  // namespace
}  // namespace sipauth
