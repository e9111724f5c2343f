#include "sipauth/secret.hpp"

#include <algorithm>

#include "base/wiped.hpp"
#include "digest/hash/hash.hpp"

namespace sipauth {

struct Password::Buffer {
  detail::WipedText text;
};

Password::Password(std::string_view bytes)
    : buffer_(std::make_shared<Buffer>(Buffer{detail::WipedText(bytes)})) {}

std::string_view Password::bytes() const noexcept {
  return buffer_ ? buffer_->text.view() : std::string_view();
}

Ha1::Ha1(Hash hash, std::string_view username, std::string_view realm, const Password& password)
    : digest_(detail::hasher(hash)({username, realm, password.bytes()})), hash_(hash) {}

Ha1::~Ha1() { detail::wipe(&digest_, sizeof digest_); }

Result<Ha1> Ha1::from_hex(Hash hash, std::string_view hex) {
  const std::size_t size = detail::hex_size(hash);
  auto digest = hex.size() == size ? Digest::from_hex(hex) : std::nullopt;
  if (!digest) {
    return Error{Errc::malformed, "an HA1 for " + std::string(name(hash)) + " must be " +
                                      std::to_string(size) + " hex digits"};
  }
  const Ha1 ha1(hash, *digest);
  detail::wipe(&*digest, sizeof *digest);
  return ha1;
}

Ha1Set::Ha1Set() noexcept = default;

Ha1Set::Ha1Set(const Ha1& ha1) noexcept { add(ha1); }

Ha1Set::Ha1Set(std::string_view username, std::string_view realm, const Password& password,
               std::span<const Hash> hashes) {
  for (const Hash hash : hashes) add(Ha1(hash, username, realm, password));
}

void Ha1Set::add(const Ha1& ha1) noexcept { slots_[static_cast<std::size_t>(ha1.hash())] = ha1; }

const Ha1* Ha1Set::find(Hash hash) const noexcept {
  const auto& slot = slots_[static_cast<std::size_t>(hash)];
  return slot ? &*slot : nullptr;
}

bool Ha1Set::empty() const noexcept {
  return std::ranges::none_of(slots_, [](const auto& slot) { return slot.has_value(); });
}

}  // namespace sipauth
