#include "digest/server/keys.hpp"

#include <sodium/utils.h>

#include <algorithm>

#include "base/hex.hpp"
#include "base/text.hpp"
#include "os/file.hpp"
#include "os/random.hpp"

namespace sipauth {
namespace {

using detail::Key;
using detail::KeyRingAccess;

constexpr std::size_t max_key_file = 65536;

detail::WipedText to_text(const KeyRing& ring) {
  detail::WipedText text("#sipauth-keys 1\n");
  for (const Key& key : KeyRingAccess::keys(ring)) {
    for (const std::uint8_t byte : key) {
      text.push_back(detail::hex_digit(byte >> 4U));
      text.push_back(detail::hex_digit(byte & 15U));
    }
    text.push_back('\n');
  }
  return text;
}

}  // namespace

struct KeyRing::Keys {
  detail::KeyList list;
};

std::span<const Key> KeyRingAccess::keys(const KeyRing& ring) noexcept {
  return ring.keys_ ? ring.keys_->list : std::span<const Key>();
}

KeyRing KeyRingAccess::make(KeyList keys) {
  KeyRing ring;
  ring.keys_ = std::make_shared<KeyRing::Keys>(KeyRing::Keys{std::move(keys)});
  return ring;
}

KeyRing::KeyRing() noexcept = default;

std::size_t KeyRing::size() const noexcept { return KeyRingAccess::keys(*this).size(); }

KeyRing KeyRing::generate(const Random& random) { return KeyRing().rotated(0, random); }

KeyRing KeyRing::rotated(std::size_t keep, const Random& random) const {
  const auto kept = KeyRingAccess::keys(*this).last(std::min({keep, size(), max_keys - 1}));
  detail::KeyList keys(kept.begin(), kept.end());
  detail::fill_random(random, std::as_writable_bytes(std::span(keys.emplace_back())));
  return KeyRingAccess::make(std::move(keys));
}

Result<KeyRing> KeyRing::parse(std::string_view text) {
  if (text.size() > max_key_file) return Error{Errc::too_large, "a key file is at most 64 KiB"};
  const auto decoded = detail::decode_text(text);
  if (!decoded) return decoded.error();

  detail::KeyList keys;
  for (detail::Lines lines(decoded->view()); lines.next();) {
    const std::string_view line = lines.line();
    if (auto version = detail::check_version(lines, "sipauth-keys", "1"); !version) {
      return version.error();
    }
    if (line.empty() || line.starts_with('#')) continue;
    if (keys.size() == max_keys) return lines.error(Errc::too_large, "more than 16 keys");
    Key& key = keys.emplace_back();
    if (line.size() != 2 * key.size() ||
        sodium_hex2bin(key.data(), key.size(), line.data(), line.size(), nullptr, nullptr,
                       nullptr) != 0) {
      return lines.error(Errc::malformed, "a key must be 64 hex digits");
    }
  }
  if (keys.empty()) return Error{Errc::malformed, "there is no key"};
  return KeyRingAccess::make(std::move(keys));
}

Result<KeyRing> KeyRing::load(const std::filesystem::path& path) {
  const auto text = detail::read_file(path, max_key_file);
  if (!text) return text.error();
  return detail::naming_file(path, parse(text->view()));
}

Result<void> KeyRing::save_new(const std::filesystem::path& path) const {
  if (size() == 0) return Error{Errc::invalid_argument, "there is no key to save"};
  return detail::create_file(path, to_text(*this).view());
}

Result<KeyRing> KeyRing::rotate(const std::filesystem::path& path, std::size_t keep) {
  KeyRing ring;
  const auto updated =
      detail::update_file(path, max_key_file, [&](auto old) -> Result<detail::WipedText> {
        if (!old) return Error{Errc::not_found, "there is no such key file"};
        const auto current = parse(*old);
        if (!current) return current.error();
        ring = current->rotated(keep);
        return to_text(ring);
      });
  if (!updated) return updated.error();
  return ring;
}

}  // namespace sipauth
