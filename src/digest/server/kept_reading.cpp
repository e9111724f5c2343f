#include "digest/server/kept_reading.hpp"

#include <array>
#include <cstdint>
#include <cstring>
#include <functional>
#include <optional>
#include <span>

namespace sipauth::detail {
namespace {

constexpr std::array text_members = {
    &CredentialsView::username,        &CredentialsView::nonce,  &CredentialsView::uri,
    &CredentialsView::response,        &CredentialsView::cnonce, &CredentialsView::qop_text,
    &CredentialsView::nonce_count_text};

// What stands between the name and the copy of the header.
struct Reading {
  struct Place {
    std::uint16_t offset;
    std::uint16_t size;
  };
  std::array<Place, text_members.size()> places;
  std::optional<NonceCount> nonce_count;
};

bool lies_within(std::string_view part, std::string_view whole) {
  return std::less_equal()(whole.data(), part.data()) &&
         std::less_equal()(part.data() + part.size(), whole.data() + whole.size());
}

}  // namespace

void keep_reading(std::string_view header, const CredentialsView& credentials,
                  VerdictState& pending) noexcept {
  const std::span<char> room = std::span(pending.name).subspan(pending.name_size);
  if (sizeof(Reading) + header.size() > room.size()) return;
  Reading reading{.places = {}, .nonce_count = credentials.nonce_count};
  for (std::size_t i = 0; i < text_members.size(); ++i) {
    const std::string_view text = credentials.*text_members[i];
    if (text.empty()) continue;
    if (!lies_within(text, header)) return;
    reading.places[i] = {static_cast<std::uint16_t>(text.data() - header.data()),
                         static_cast<std::uint16_t>(text.size())};
  }
  std::memcpy(room.data(), &reading, sizeof reading);
  header.copy(&room[sizeof reading], header.size());
  pending.kept_size = sizeof reading + header.size();
}

bool recall_reading(const VerdictState& pending, std::string_view header,
                    CredentialsView& out) noexcept {
  if (pending.kept_size != sizeof(Reading) + header.size() || !pending.algorithm) return false;
  const char* room = &pending.name[pending.name_size];
  if (header != std::string_view(room + sizeof(Reading), header.size())) return false;
  Reading reading;
  std::memcpy(&reading, room, sizeof reading);
  for (std::size_t i = 0; i < text_members.size(); ++i)
    out.*text_members[i] = {&header[reading.places[i].offset], reading.places[i].size};
  out.nonce_count = reading.nonce_count;
  out.algorithm = *pending.algorithm;
  out.qop = pending.qop;
  out.userhash = pending.hashed;
  return true;
}

}  // namespace sipauth::detail
