#include "sipauth/media/fingerprint.hpp"

#include <algorithm>
#include <array>
#include <stdexcept>

#include "base/ascii.hpp"
#include "base/hex.hpp"
#include "media/openssl.hpp"
#include "sipauth/algorithm.hpp"

namespace sipauth::media {
namespace {

struct HashRow {
  FingerprintHash hash;
  std::string_view name;
  int nid;
};

// In the order of FingerprintHash.
constexpr std::array<HashRow, 5> hash_rows = {{{FingerprintHash::sha1, "sha-1", NID_sha1},
                                               {FingerprintHash::sha224, "sha-224", NID_sha224},
                                               {FingerprintHash::sha256, "sha-256", NID_sha256},
                                               {FingerprintHash::sha384, "sha-384", NID_sha384},
                                               {FingerprintHash::sha512, "sha-512", NID_sha512}}};

// None for Ed25519, which has none of its own, and for MD5.
std::optional<FingerprintHash> signature_hash(const Certificate& certificate) {
  const detail::ErrorScope errors;
  int nid = NID_undef;
  X509_get_signature_info(detail::MediaAccess::x509(certificate), &nid, nullptr, nullptr, nullptr);
  const auto* row = std::ranges::find(hash_rows, nid, &HashRow::nid);
  return row != hash_rows.end() ? std::optional(row->hash) : std::nullopt;
}

// The most telling cause, where no fingerprint counts.
PeerReason why_none_counts(std::span<const Fingerprint> fingerprints) {
  PeerReason reason = fingerprints.empty() ? PeerReason::no_fingerprint : PeerReason::unknown_hash;
  for (const Fingerprint& fingerprint : fingerprints) {
    if (fingerprint.hash()) return PeerReason::forbidden_hash;
    if (fingerprint.hash_name() == "md5" || fingerprint.hash_name() == "md2")
      reason = PeerReason::obsolete_hash;
  }
  return reason;
}

}  // namespace

std::string_view name(FingerprintHash hash) noexcept {
  return hash_rows[static_cast<std::size_t>(hash)].name;
}

std::optional<FingerprintHash> parse_fingerprint_hash(std::string_view text) noexcept {
  for (const HashRow& row : hash_rows) {
    if (detail::equals_ignore_case(text, row.name)) return row.hash;
  }
  return std::nullopt;
}

Fingerprint::Fingerprint(const Certificate& certificate, FingerprintHash hash) : text_(name(hash)) {
  std::array<unsigned char, EVP_MAX_MD_SIZE> bytes{};
  unsigned size = 0;
  const EVP_MD* function = EVP_get_digestbynid(hash_rows[static_cast<std::size_t>(hash)].nid);
  if (EVP_Digest(certificate.der().data(), certificate.der().size(), bytes.data(), &size, function,
                 nullptr) != 1)
    throw std::runtime_error("OpenSSL cannot compute " + text_);
  for (unsigned i = 0; i < size; ++i) {
    text_ += {i == 0 ? ' ' : ':', detail::to_upper(detail::hex_digit(bytes[i] >> 4U)),
              detail::to_upper(detail::hex_digit(bytes[i] & 15U))};
  }
}

// A wrong length is no error here: such a fingerprint just matches nothing.
Result<Fingerprint> Fingerprint::parse(std::string_view text) {
  if (text.size() > 512) return Error{Errc::too_large, "a fingerprint is longer than 512 bytes"};
  text = detail::trim(text);
  const std::string_view hash = text.substr(0, text.find_first_of(" \t"));
  const std::string_view hex = detail::trim(text.substr(hash.size()));
  bool good = detail::is_token(hash) && hex.size() % 3 == 2;
  for (std::size_t at = 0; good && at < hex.size(); at += 3)
    good = detail::is_hex(hex.substr(at, 2)) && (at == 0 || hex[at - 1] == ':');
  if (!good)
    return Error{Errc::malformed,
                 "a fingerprint must be a hash's name, a space, and hex bytes with colons between"};
  std::string normal = detail::lower_case(hash).append(" ");
  std::ranges::transform(hex, std::back_inserter(normal), detail::to_upper);
  return Fingerprint(std::move(normal));
}

std::string_view Fingerprint::hash_name() const noexcept {
  return std::string_view(text_).substr(0, text_.find(' '));
}

std::optional<FingerprintHash> Fingerprint::hash() const noexcept {
  return parse_fingerprint_hash(hash_name());
}

std::string Fingerprint::digits() const {
  std::string digits = text_.substr(text_.find(' ') + 1);
  std::erase(digits, ':');
  return digits;
}

Fingerprints make_fingerprints(std::span<const Certificate> certificates) {
  auto hashes = detail::list_of(FingerprintHash::sha256);
  for (const Certificate& certificate : certificates) {
    const auto hash = signature_hash(certificate);
    if (hash && std::ranges::count(hashes, *hash) == 0) hashes.push_back(*hash);
  }
  Fingerprints all;
  for (const Certificate& certificate : certificates) {
    for (const FingerprintHash hash : hashes) {
      Fingerprint fingerprint(certificate, hash);
      if (std::ranges::count(all, fingerprint) == 0) all.push_back(std::move(fingerprint));
    }
  }
  return all;
}

std::string fingerprint_lines(std::span<const Fingerprint> fingerprints) {
  std::string lines;
  for (const Fingerprint& fingerprint : fingerprints)
    lines.append("a=fingerprint:").append(fingerprint.text()).append("\r\n");
  return lines;
}

Match match(const Certificate& certificate, std::span<const Fingerprint> fingerprints,
            const FingerprintPolicy& policy) {
  using enum FingerprintHash;
  constexpr std::array usual = {sha512, sha384, sha256, sha224, sha1};
  for (const FingerprintHash hash :
       policy.hashes.empty() ? std::span<const FingerprintHash>(usual) : policy.hashes) {
    if (std::ranges::count(fingerprints, name(hash), &Fingerprint::hash_name) == 0) continue;
    const bool found = std::ranges::count(fingerprints, Fingerprint(certificate, hash)) != 0;
    return {found ? PeerReason::matched : PeerReason::mismatch, hash};
  }
  return {why_none_counts(fingerprints)};
}

}  // namespace sipauth::media
