#include "digest/server/nonce.hpp"

#include "target.hpp"

namespace sipauth::fuzz {

void run(std::string_view input) {
  static const detail::NonceSigner signer(KeyRing::generate(fixed_bytes), "r", HeaderKind::www);
  detail::OpenedNonce opened;
  require(!signer.open(input, "", opened), "a nonce that we did not sign is refused");

  const unsigned place = choice(input);
  const auto other = static_cast<char>(choice(input));
  const detail::Offer offer{{static_cast<std::uint8_t>(choice(input))},
                            {static_cast<std::uint8_t>(choice(input) % 4)}};
  const std::uint64_t number = std::hash<std::string_view>()(input);
  const auto text = signer.sign({offer, fixed_time(), {number, ~number}, number / 3}, input);
  std::string nonce(text.begin(), text.end());

  require(signer.open(nonce, input, opened) &&
              opened.fields.offer.algorithms.bits == offer.algorithms.bits &&
              opened.fields.offer.qops.bits == offer.qops.bits &&
              opened.fields.expires == fixed_time() && opened.fields.ticket.generation == number &&
              opened.fields.ticket.serial == ~number,
          "what is signed opens the same");
  require(!signer.open(nonce, std::string(input) + other, opened), "another binding is refused");
  char& changed = nonce[place % nonce.size()];
  if (changed == other) return;
  changed = other;
  require(!signer.open(nonce, input, opened), "a changed nonce is refused");
}

}  // namespace sipauth::fuzz
