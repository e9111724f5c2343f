#include "sipauth/media/certificate.hpp"

#include <openssl/pem.h>

#include "media/x509/pem.hpp"
#include "os/file.hpp"

namespace sipauth {

using detail::MediaAccess;

struct media::Certificate::State {
  detail::OwnedX509 x509;
  std::string der;
};

media::Certificate MediaAccess::certificate_of(X509* x509) {
  const OwnedBio der(allocated(BIO_new(BIO_s_mem())));
  allocated(i2d_X509_bio(der.get(), x509) == 1 && X509_up_ref(x509) == 1);
  OwnedX509 owned(x509);
  using State = media::Certificate::State;
  return media::Certificate(
      std::make_shared<State>(State{std::move(owned), std::string(text_of(der.get()))}));
}

X509* MediaAccess::x509(const media::Certificate& certificate) noexcept {
  return certificate.state_->x509.get();
}

namespace media {
namespace {

Result<Certificate> first_of(const Result<std::vector<Certificate>>& all) {
  if (!all) return all.error();
  return all->front();
}

}  // namespace

Certificate::Certificate(std::shared_ptr<const State> state) noexcept : state_(std::move(state)) {}

Result<std::vector<Certificate>> Certificate::parse_all(std::string_view bytes) {
  if (bytes.size() > detail::max_pem_file)
    return Error{Errc::too_large, "certificates are at most 1 MiB"};
  const detail::ErrorScope errors;
  std::vector<Certificate> all;
  if (detail::is_der(bytes)) {
    const unsigned char* const end = detail::unsigned_bytes(bytes) + bytes.size();
    for (const unsigned char* at = detail::unsigned_bytes(bytes); at != end;) {
      const detail::OwnedX509 x509(d2i_X509(nullptr, &at, end - at));
      if (!x509) return Error{Errc::malformed, "this is no certificate in DER, or it is damaged"};
      all.push_back(MediaAccess::certificate_of(x509.get()));
    }
    return all;
  }
  const detail::WipedText text = detail::tidy_pem(bytes);
  const auto reader = detail::reader_of(text.view());
  while (const detail::OwnedX509 x509{
      PEM_read_bio_X509(reader.get(), nullptr, detail::no_passphrase, nullptr)})
    all.push_back(MediaAccess::certificate_of(x509.get()));
  if (ERR_GET_REASON(ERR_peek_last_error()) != PEM_R_NO_START_LINE)
    return detail::openssl_error(Errc::malformed, "a certificate is damaged");
  if (all.empty()) return Error{Errc::malformed, "there is no certificate in PEM or DER"};
  return all;
}

Result<std::vector<Certificate>> Certificate::load_all(const std::filesystem::path& path) {
  const auto bytes = detail::read_file(path, detail::max_pem_file);
  if (!bytes) return bytes.error();
  return detail::naming_file(path, parse_all(bytes->view()));
}

Result<Certificate> Certificate::parse(std::string_view bytes) {
  return first_of(parse_all(bytes));
}

Result<Certificate> Certificate::load(const std::filesystem::path& path) {
  return first_of(load_all(path));
}

std::string_view Certificate::der() const noexcept { return state_->der; }

std::string Certificate::pem() const {
  const detail::OwnedBio out(detail::allocated(BIO_new(BIO_s_mem())));
  detail::allocated(PEM_write_bio_X509(out.get(), state_->x509.get()));
  return std::string(detail::text_of(out.get()));
}

}  // namespace media
}  // namespace sipauth
