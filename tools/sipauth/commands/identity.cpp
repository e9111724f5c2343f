#include "sipauth/media/identity.hpp"

#include "cli/input.hpp"
#include "cli/json.hpp"
#include "cli/output.hpp"
#include "commands/commands.hpp"
#include "os/file.hpp"
#include "sipauth/media/signer.hpp"
#include "sipauth/media/verifier.hpp"

namespace sipauth::tool {
namespace {

// A fingerprint behind a Content-Length that is too small, or missing from a body that is cut off,
// would go unseen.
media::SipRequest whole_request(const MessageFile& file, const std::string& path) {
  if (file->method.empty()) throw Trouble(input_name(path) + ": this is no SIP request");
  if (file->body_cut_off())
    throw Trouble(input_name(path) + ": the body is shorter than Content-Length");
  if (file.has_trailing_text())
    throw Trouble(input_name(path) + ": the body is longer than Content-Length");
  return {file->headers, file->body};
}

class IdentityKeygen final : public Command {
  void describe(Usage& usage) override {
    usage.about(
        "Make a self-signed credential for signing or for DTLS, never over an existing file",
        "sipauth identity keygen --uri sip:alice@example.com --key alice.key --cert alice.pem");
    usage.required("--uri URI", options_.uri, "The SIP or tel URI that it speaks for");
    usage.required("--key FILE", key_path_, "Where the private key goes");
    usage.required("--cert FILE", certificate_path_, "Where the certificate goes");
    usage.option("--address HOST", options_.address, "An IP address or DNS name that it names too");
    usage.number("--days N", days_, {1, 36500}, "How long it is valid");
  }

  Answer run() override {
    if (key_path_ == "-" || certificate_path_ == "-")
      throw Trouble("a credential is written to files only");
    must(detail::naming_file("--uri", media::canonical_identity(options_.uri)));
    options_.lifetime = std::chrono::days(days_);
    must(must(media::Credential::generate(options_)).save_new(key_path_, certificate_path_));
    return Answer::yes;
  }

  media::SelfSignedOptions options_;
  std::int64_t days_ = std::chrono::floor<std::chrono::days>(options_.lifetime).count();
  std::string key_path_;
  std::string certificate_path_;
};

class IdentitySign final : public Command {
  void describe(Usage& usage) override {
    usage.about("Print a request with Date and an msec Identity added (RFC 8862)",
                "sipauth identity sign --key alice.key --cert alice.pem --info "
                "https://example.com/alice.pem invite.sip");
    usage.required("--key FILE", key_path_, "The private key");
    usage.required("--cert FILE", certificate_path_, "Its certificate");
    usage.required("--info URL", options_.info, "Where a verifier can get the certificate");
    usage.flag("--compact", compact_, "Send only the signature");
    usage.option("FILE", path_, "The request");
  }

  Answer run() override {
    const auto signer = must(media::Signer::create(
        must(media::Credential::load(key_path_, certificate_path_)), options_));
    const MessageFile file(path_);
    const auto added =
        signer.sign(whole_request(file, path_),
                    compact_ ? media::PassportForm::compact : media::PassportForm::full);
    if (!added) {
      complain("not signed: " + added.error().message);
      return Answer::no;
    }
    std::string text =
        std::string(file->method).append(" ").append(file->uri).append(" SIP/2.0\r\n");
    const auto add = [&](const HeaderView& header) {
      text.append(header.name).append(": ").append(detail::with_crlf(header.value)).append("\r\n");
    };
    std::ranges::for_each(file->headers, add);
    std::ranges::for_each(*added, add);
    print_message(text.append("\r\n").append(file->body));
    return Answer::yes;
  }

  std::string key_path_;
  std::string certificate_path_;
  media::SignerOptions options_;
  bool compact_ = false;
  std::string path_ = "-";
};

class IdentityVerify final : public Command {
  void describe(Usage& usage) override {
    usage.about("Verify a request's msec Identity against a trusted certificate",
                "sipauth identity verify --cert alice.pem invite.sip");
    usage.required("--cert FILE", certificate_path_, "The caller's certificate");
    usage.number("--now UNIX_SECONDS", now_, {0, 253'402'300'799}, "Judge the Date by this time");
    usage.flag("--json", json_, "Print the verdict as JSON");
    usage.option("FILE", path_, "The request");
  }

  Answer run() override {
    media::VerifierOptions options;
    options.pinned.push_back({"*", must(media::Certificate::load(certificate_path_))});
    if (now_ >= 0) options.clock = [this] { return Time(std::chrono::seconds(now_)); };
    const MessageFile file(path_);
    const auto verdict =
        must(media::Verifier::create(std::move(options))).verify(whole_request(file, path_));
    json_ ? report_json(verdict) : report(verdict);
    return verdict.verified ? Answer::yes : Answer::no;
  }

  static void report(const media::IdentityVerdict& verdict) {
    if (!verdict.verified) {
      std::cout << verdict.status << ' ' << media::identity_phrase(verdict.status) << ": "
                << verdict.message << '\n';
      return;
    }
    const media::VerifiedIdentity& good = *verdict.verified;
    std::cout << "verified: from " << in_quotes(good.origin.value) << " to "
              << in_quotes(good.destination.value) << ", trust " << name(good.trust) << '\n';
    for (const media::Fingerprint& fingerprint : good.sdp.all_fingerprints)
      std::cout << "signed fingerprint " << fingerprint.text() << '\n';
    if (good.sdp.all_fingerprints.empty())
      std::cout << "there is no SDP, so the signature vouches for no media\n";
  }

  static void report_json(const media::IdentityVerdict& verdict) {
    Json json = {{"verified", verdict.verified.has_value()},
                 {"reason", name(verdict.reason)},
                 {"status", verdict.status},
                 {"message", verdict.message}};
    if (const auto& good = verdict.verified) {
      json.update({{"origin", good->origin.value},
                   {"destination", good->destination.value},
                   {"trust", name(good->trust)},
                   {"fingerprints", Json::array()}});
      for (const media::Fingerprint& fingerprint : good->sdp.all_fingerprints)
        json["fingerprints"].push_back(fingerprint.text());
    }
    print_json(json);
  }

  std::string certificate_path_;
  std::int64_t now_ = -1;
  bool json_ = false;
  std::string path_ = "-";
};

}  // namespace

void add_identity(Usage& usage) {
  Usage group = usage.group("identity");
  group.about("Sign and verify a call's media keys (RFC 8862)",
              "sipauth identity verify --cert alice.pem invite.sip");
  group.command("keygen", std::make_unique<IdentityKeygen>());
  group.command("sign", std::make_unique<IdentitySign>());
  group.command("verify", std::make_unique<IdentityVerify>());
}

}  // namespace sipauth::tool
