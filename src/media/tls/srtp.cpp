#include "sipauth/media/srtp.hpp"

#include <openssl/ssl.h>

#include <algorithm>
#include <array>

#include "base/ascii.hpp"
#include "base/wiped.hpp"
#include "media/openssl.hpp"

namespace sipauth {
namespace {

using media::SrtpProfile;

struct ProfileRow {
  SrtpProfile profile;
  std::string_view name;
  std::size_t key_size;
  std::size_t salt_size;
};

constexpr std::array<ProfileRow, 4> profile_rows = {{
    {SrtpProfile::aes128_cm_sha1_80, "SRTP_AES128_CM_SHA1_80", 16, 14},
    {SrtpProfile::aes128_cm_sha1_32, "SRTP_AES128_CM_SHA1_32", 16, 14},
    {SrtpProfile::aead_aes_128_gcm, "SRTP_AEAD_AES_128_GCM", 16, 12},
    {SrtpProfile::aead_aes_256_gcm, "SRTP_AEAD_AES_256_GCM", 32, 12},
}};

}  // namespace

std::string_view media::name(SrtpProfile profile) noexcept {
  const auto* row = std::ranges::find(profile_rows, profile, &ProfileRow::profile);
  return row != profile_rows.end() ? row->name : "";
}

std::optional<SrtpProfile> media::parse_srtp_profile(std::string_view text) noexcept {
  for (const ProfileRow& row : profile_rows) {
    if (detail::equals_ignore_case(text, row.name)) return row.profile;
  }
  return std::nullopt;
}

struct media::SrtpKeys::State {
  using Bytes = std::vector<std::uint8_t, detail::WipingAllocator<std::uint8_t>>;

  SrtpProfile profile;
  std::size_t key_size;
  Bytes sending;
  Bytes receiving;
};

media::SrtpKeys::SrtpKeys(std::shared_ptr<const State> state) noexcept : state_(std::move(state)) {}
SrtpProfile media::SrtpKeys::profile() const noexcept { return state_->profile; }
std::span<const std::uint8_t> media::SrtpKeys::sending() const noexcept { return state_->sending; }
std::span<const std::uint8_t> media::SrtpKeys::receiving() const noexcept {
  return state_->receiving;
}
std::size_t media::SrtpKeys::key_size() const noexcept { return state_->key_size; }

// RFC 5764 §4.2: the client's key, the server's key, the client's salt, the server's salt.
Result<media::SrtpKeys> detail::MediaAccess::export_keys(SSL* connection) {
  const SRTP_PROTECTION_PROFILE* selected = SSL_get_selected_srtp_profile(connection);
  const auto* row = std::ranges::find(
      profile_rows, static_cast<SrtpProfile>(selected != nullptr ? selected->id : 0),
      &ProfileRow::profile);
  if (row == profile_rows.end()) return Error{Errc::not_found, "no SRTP profile was negotiated"};

  const ErrorScope errors;
  constexpr std::string_view label = "EXTRACTOR-dtls_srtp";
  using State = media::SrtpKeys::State;
  State::Bytes material(2 * (row->key_size + row->salt_size));
  if (SSL_export_keying_material(connection, material.data(), material.size(), label.data(),
                                 label.size(), nullptr, 0, 0) != 1)
    return openssl_error(Errc::unavailable, "cannot export the SRTP keys");

  const auto half_of = [&](std::size_t side) {
    State::Bytes half(row->key_size + row->salt_size);
    std::copy_n(&material[side * row->key_size], row->key_size, half.data());
    std::copy_n(&material[2 * row->key_size + side * row->salt_size], row->salt_size,
                &half[row->key_size]);
    return half;
  };
  const std::size_t own_side = SSL_is_server(connection) != 0 ? 1 : 0;
  return media::SrtpKeys(std::make_shared<State>(
      State{row->profile, row->key_size, half_of(own_side), half_of(1 - own_side)}));
}

}  // namespace sipauth
