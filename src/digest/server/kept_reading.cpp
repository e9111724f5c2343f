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
  /// NonceSigner::id(), which stands for the realm and the keys that the header was checked by.
  std::uint64_t signer = 0;
  /// Only a nonce without a binding is kept.
  std::optional<OpenedNonce> nonce{};
};

bool lies_within(std::string_view part, std::string_view whole) {
  return std::less_equal()(whole.data(), part.data()) &&
         std::less_equal()(part.data() + part.size(), whole.data() + whole.size());
}

}  // namespace

void keep_reading(const Case& of, std::string_view header, const Candidate& candidate,
                  VerdictState& pending) noexcept {
  const std::span<char> room = std::span(pending.name).subspan(pending.name_size);
  if (of.signer == nullptr || sizeof(Reading) + header.size() > room.size()) return;
  Reading reading{
      .places = {}, .nonce_count = candidate.credentials.nonce_count, .signer = of.signer->id()};
  if (of.request.binding.empty()) reading.nonce = candidate.nonce;
  for (std::size_t i = 0; i < text_members.size(); ++i) {
    const std::string_view text = candidate.credentials.*text_members[i];
    if (text.empty()) continue;
    if (!lies_within(text, header)) return;
    reading.places[i] = {static_cast<std::uint16_t>(text.data() - header.data()),
                         static_cast<std::uint16_t>(text.size())};
  }
  std::memcpy(room.data(), &reading, sizeof reading);
  header.copy(&room[sizeof reading], header.size());
  pending.kept_size = sizeof reading + header.size();
}

bool recall_reading(const Case& of, std::string_view header, Candidate& out,
                    VerdictState& verdict) noexcept {
  if (of.pending == nullptr || of.signer == nullptr) return false;
  const VerdictState& pending = *of.pending;
  if (pending.kept_size != sizeof(Reading) + header.size() || !pending.algorithm) return false;
  const char* room = &pending.name[pending.name_size];
  if (header != std::string_view(room + sizeof(Reading), header.size())) return false;
  Reading reading;
  std::memcpy(&reading, room, sizeof reading);
  if (reading.signer != of.signer->id()) return false;

  CredentialsView& credentials = out.credentials;
  for (std::size_t i = 0; i < text_members.size(); ++i)
    credentials.*text_members[i] = {&header[reading.places[i].offset], reading.places[i].size};
  credentials.nonce_count = reading.nonce_count;
  verdict.algorithm = credentials.algorithm = *pending.algorithm;
  verdict.qop = credentials.qop = pending.qop;
  verdict.hashed = credentials.userhash = pending.hashed;
  verdict.set_username({pending.name.data(), pending.name_size});
  if (of.request.binding.empty()) out.nonce = reading.nonce;
  return true;
}

}  // namespace sipauth::detail
