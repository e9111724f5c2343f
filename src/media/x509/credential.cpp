#include "sipauth/media/credential.hpp"

#include <openssl/pem.h>

#include "media/x509/pem.hpp"
#include "os/file.hpp"

namespace sipauth {

struct media::Credential::State {
  detail::OwnedKey key;
  Certificate certificate;
};

media::Credential detail::MediaAccess::credential_of(OwnedKey key, media::Certificate certificate) {
  using State = media::Credential::State;
  return media::Credential(std::make_shared<State>(State{std::move(key), std::move(certificate)}));
}

EVP_PKEY* detail::MediaAccess::key(const media::Credential& credential) noexcept {
  return credential.state_->key.get();
}

namespace media {
namespace {

Result<Credential> paired(std::string_view key_bytes, const Result<Certificate>& certificate) {
  if (!certificate) return certificate.error();
  if (key_bytes.size() > detail::max_pem_file)
    return Error{Errc::too_large, "a key is at most 1 MiB"};
  const detail::ErrorScope errors;
  detail::OwnedKey key(
      detail::is_der(key_bytes)
          ? d2i_PrivateKey_bio(detail::reader_of(key_bytes).get(), nullptr)
          : PEM_read_bio_PrivateKey(detail::reader_of(detail::tidy_pem(key_bytes).view()).get(),
                                    nullptr, detail::no_passphrase, nullptr));
  if (!key)
    return Error{Errc::malformed, "there is no private key in PEM or DER, or it is encrypted"};
  if (X509_check_private_key(detail::MediaAccess::x509(*certificate), key.get()) != 1)
    return Error{Errc::invalid_argument, "the key is not the certificate's"};
  return detail::MediaAccess::credential_of(std::move(key), *certificate);
}

}  // namespace

Credential::Credential(std::shared_ptr<const State> state) noexcept : state_(std::move(state)) {}

const Certificate& Credential::certificate() const noexcept { return state_->certificate; }

Result<Credential> Credential::parse(std::string_view key, std::string_view certificate) {
  return paired(key, Certificate::parse(certificate));
}

Result<Credential> Credential::load(const std::filesystem::path& key,
                                    const std::filesystem::path& certificate) {
  const auto loaded = Certificate::load(certificate);
  if (!loaded) return loaded.error();
  const auto bytes = detail::read_file(key, detail::max_pem_file);
  if (!bytes) return bytes.error();
  return detail::naming_file(key, paired(bytes->view(), loaded));
}

Result<void> Credential::save_new(const std::filesystem::path& key,
                                  const std::filesystem::path& certificate) const {
  const detail::OwnedBio secret(detail::allocated(BIO_new(BIO_s_secmem())));
  detail::allocated(PEM_write_bio_PrivateKey(secret.get(), state_->key.get(), nullptr, nullptr, 0,
                                             nullptr, nullptr));
  const std::string pem = state_->certificate.pem();
  if (auto written = detail::create_file(key, detail::text_of(secret.get())); !written)
    return written;
  auto written = detail::create_file(certificate, pem);
  std::error_code ignored;
  if (!written) std::filesystem::remove(key, ignored);
  return written;
}

}  // namespace media
}  // namespace sipauth
