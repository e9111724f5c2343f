#include "sipauth/media/cache.hpp"

#include "media/cache/cache_file.hpp"
#include "os/file.hpp"

namespace sipauth::media {
namespace {

constexpr std::size_t max_cache_file = std::size_t{16} << 20U;

using Stored = std::optional<Fingerprint>;

// What `search` finds of the party in the file's text.
template <typename Found>
Result<Found> search_cache(const std::filesystem::path& path, std::string_view party,
                           Result<Found> (*search)(std::string_view, std::string_view)) {
  if (party.empty() || party.size() > 1024)
    return Error{Errc::invalid_argument, "a party has from 1 to 1024 bytes"};
  const auto bytes = detail::read_file(path, max_cache_file);
  if (!bytes && bytes.error().code != Errc::not_found) return bytes.error();
  return detail::naming_file(path, search(bytes ? bytes->view() : "", party));
}

// Stores what `decide` makes of the party's entry, and gives the entry from before. Most calls
// change nothing, and take no lock.
template <typename Decide>
Result<Stored> change_stored(const std::filesystem::path& path, std::string_view party,
                             Decide decide) {
  auto before = search_cache(path, party, detail::find_party);
  if (!before || decide(*before) == *before) return before;
  const auto written =
      detail::update_file(path, max_cache_file, [&](auto old) -> Result<detail::WipedText> {
        before = detail::find_party(old.value_or(""), party);
        if (!before) return before.error();
        return detail::with_party(old.value_or(""), party, decide(*before));
      });
  if (!written) return written.error();
  return before;
}

Result<CacheStatus> status_of(const Result<Stored>& stored, const Fingerprint& seen) {
  if (!stored) return stored.error();
  if (!*stored) return CacheStatus::new_party;
  return *stored == seen ? CacheStatus::known : CacheStatus::changed;
}

}  // namespace

std::string_view name(CacheStatus status) noexcept {
  if (status == CacheStatus::new_party) return "new";
  return status == CacheStatus::known ? "known" : "changed";
}

CertificateCache::CertificateCache(std::filesystem::path path) : path_(std::move(path)) {}

Result<std::string> CertificateCache::party_for(std::string_view uri) const {
  return search_cache(path_, uri, detail::spelling_of);
}

Result<CacheStatus> CertificateCache::look_up(std::string_view party,
                                              const Certificate& certificate) const {
  return status_of(search_cache(path_, party, detail::find_party),
                   {certificate, FingerprintHash::sha256});
}

Result<CacheStatus> CertificateCache::observe(std::string_view party,
                                              const Certificate& certificate) const {
  const Fingerprint seen(certificate, FingerprintHash::sha256);
  return status_of(
      change_stored(path_, party, [&](const Stored& old) { return Stored(old.value_or(seen)); }),
      seen);
}

Result<CacheStatus> CertificateCache::replace(std::string_view party,
                                              const Certificate& certificate) const {
  const Fingerprint seen(certificate, FingerprintHash::sha256);
  return status_of(change_stored(path_, party, [&](const Stored&) { return Stored(seen); }), seen);
}

Result<bool> CertificateCache::forget(std::string_view party) const {
  const auto before = change_stored(path_, party, [](const Stored&) { return Stored(); });
  if (!before) return before.error();
  return before->has_value();
}

}  // namespace sipauth::media
