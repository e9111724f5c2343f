#include "sims/aka_headers.hpp"
#include "sims/sim_file.hpp"
#include "target.hpp"

namespace sipauth::fuzz {

void run(std::string_view input) {
  // What `register` makes of a server's header.
  const HeaderView header{"WWW-Authenticate", input};
  (void)tool::has_aka_challenge({&header, 1});
  require(!tool::with_keys_hidden(std::string(input) + ", ck=\"secret\"").ends_with("secret\""),
          "ck is never shown");

  const auto file = tool::SimFile::parse(input);
  if (!file) return require_safe(file.error().message);
  for (const tool::SimRecord& sim : file->of_user("a")) {
    const auto text = tool::with_sqns(input, [&](const tool::SimRecord& stored) {
      const bool is_ours = stored.user == sim.user && stored.realm == sim.realm;
      return is_ours ? std::optional(stored.sqn ^ 0x55U) : std::nullopt;
    });
    require(static_cast<bool>(text), "a SIM that was read can be saved");
    const auto saved = tool::SimFile::parse(text->view());
    require(static_cast<bool>(saved), "what is written parses");
    for (const tool::SimRecord& before : file->of_user("a")) {
      const tool::SimRecord* after = saved->find(before.user, before.realm);
      require(after != nullptr && after->k.bytes() == before.k.bytes() &&
                  after->operator_key.bytes() == before.operator_key.bytes() &&
                  after->kind == before.kind && after->amf == before.amf &&
                  after->sqn == (before.realm == sim.realm ? before.sqn ^ 0x55U : before.sqn),
              "saving changes one SQN and nothing else");
    }
  }
}

}  // namespace sipauth::fuzz
