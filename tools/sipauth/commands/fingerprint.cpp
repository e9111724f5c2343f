#include "base/ascii.hpp"
#include "base/text.hpp"
#include "cli/input.hpp"
#include "cli/json.hpp"
#include "commands/commands.hpp"
#include "os/file.hpp"
#include "sipauth/algorithm.hpp"
#include "sipauth/media/cache.hpp"
#include "sipauth/media/sdp.hpp"

namespace sipauth::tool {
namespace {

media::Certificate read_certificate(const std::string& path) {
  return must(
      detail::naming_file(input_name(path), media::Certificate::parse(read_input(path).view())));
}

// A bare body, or that of a SIP message.
Result<media::SessionDescription> sdp_of(std::string_view bytes) {
  const auto text = detail::decode_text(bytes);
  if (!text) return text.error();
  if (!detail::starts_message(text->view())) return media::parse_sdp(text->view());
  const auto message = detail::parse_message(text->view(), detail::Origin::saved);
  if (!message) return message.error();
  return media::parse_sdp(message->body);
}

class MakeFingerprints final : public Command {
  void describe(Usage& usage) override {
    usage.about("Print the a=fingerprint lines for certificates in PEM or DER",
                "sipauth fingerprint make rtp.pem rtcp.pem");
    usage.option("CERT...", paths_, "A certificate; of a chain, the first counts");
  }

  Answer run() override {
    if (paths_.empty()) paths_.emplace_back("-");
    std::vector<media::Certificate> certificates;
    for (const std::string& path : paths_) certificates.push_back(read_certificate(path));
    std::string lines = fingerprint_lines(make_fingerprints(certificates));
    std::erase(lines, '\r');
    std::cout << lines;
    return Answer::yes;
  }

  std::vector<std::string> paths_;
};

class CheckFingerprint final : public Command {
  void describe(Usage& usage) override {
    usage.about("Match a certificate against the fingerprints in SDP (RFC 8122)",
                "sipauth fingerprint check --sdp answer.sdp --cert peer.pem");
    usage.required("--sdp FILE", sdp_path_, "An SDP body, or a SIP message with one");
    usage.required("--cert FILE", certificate_path_, "The peer's certificate");
    usage.number("--media N", index_, {0, 255}, "The media description, counted from 0");
    usage.flag("--no-sha1", no_sha1_, "Do not count SHA-1 fingerprints");
    usage.flag("--unprotected", unprotected_,
               "The certificate must also name the connection address or --party");
    usage.option("--party URI", party_, "Who sent the SDP");
    usage.option("--cache FILE", cache_path_,
                 "With --party: store a new party's certificate, and refuse a changed one");
    usage.flag("--json", json_, "Print the verdict as JSON");
  }

  Answer run() override {
    if (cache_path_ && !party_) throw Trouble("--cache needs --party");
    if (party_ && !cache_path_ && !unprotected_)
      throw Trouble("--party goes with --unprotected or --cache");
    const auto sdp =
        must(detail::naming_file(input_name(sdp_path_), sdp_of(read_input(sdp_path_).view())));
    const media::Certificate certificate = read_certificate(certificate_path_);
    const auto index = static_cast<std::size_t>(index_);
    if (index >= sdp.media.size())
      throw Trouble(input_name(sdp_path_) + ": there is no media description " +
                    std::to_string(index) + ", counted from 0");

    media::FingerprintPolicy policy;
    using enum media::FingerprintHash;
    if (no_sha1_) policy.hashes = detail::list_of(sha512, sha384, sha256, sha224);
    media::Match found = match(certificate, sdp.media[index].fingerprints, policy);
    if (found.matched() && unprotected_ &&
        !certifies(certificate, {sdp.media[index].address, party_.value_or("")}))
      found.reason = media::PeerReason::wrong_identity;
    std::optional<media::CacheStatus> cached;
    if (found.matched() && cache_path_)
      cached =
          must(media::CertificateCache(*cache_path_).observe(party_.value_or(""), certificate));

    const bool changed = cached == media::CacheStatus::changed;
    const std::string_view reason = changed ? "changed_certificate" : name(found.reason);
    const std::string_view text =
        changed ? "this party has presented another certificate before" : message(found.reason);
    const bool accepted = found.matched() && !changed;
    if (json_) {
      print_json({{"accepted", accepted},
                  {"reason", reason},
                  {"message", text},
                  {"hash", name_or_null(found.hash)},
                  {"cache", name_or_null(cached)}});
    } else {
      std::cout << (accepted ? "" : "refused: ") << reason << ": " << text;
      if (found.hash) std::cout << " (" << name(*found.hash) << ")";
      if (accepted && cached) std::cout << "; the party is " << name(*cached);
      std::cout << '\n';
    }
    return accepted ? Answer::yes : Answer::no;
  }

  std::string sdp_path_;
  std::string certificate_path_;
  std::int64_t index_ = 0;
  bool no_sha1_ = false;
  bool unprotected_ = false;
  std::optional<std::string> party_;
  std::optional<std::string> cache_path_;
  bool json_ = false;
};

}  // namespace

void add_fingerprint(Usage& usage) {
  Usage group = usage.group("fingerprint");
  group.about("Make and check SDP fingerprints (RFC 8122)",
              "sipauth fingerprint make endpoint.pem");
  group.command("make", std::make_unique<MakeFingerprints>());
  group.command("check", std::make_unique<CheckFingerprint>());
}

}  // namespace sipauth::tool
