#include <algorithm>

#include "base/ascii.hpp"
#include "base/text.hpp"
#include "cli/input.hpp"
#include "cli/json.hpp"
#include "cli/output.hpp"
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
  if (!detail::trim(text->view().substr(message->size)).empty())
    complain("the body is longer than Content-Length, and the rest is not checked");
  const std::string_view type = message->find("Content-Type").value_or("");
  if (!detail::lower_case(type).starts_with("multipart")) return media::parse_sdp(message->body);
  const auto part = media::sdp_part(type, message->body);
  if (!part) return part.error();
  return media::parse_sdp(*part);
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

// A live stream other than the one that the verdict is on.
struct UncheckedStream {
  std::size_t index;
  std::string type;
  /// What its fingerprints alone make of the certificate.
  media::PeerReason reason;
  bool is_protected;
};

struct FingerprintVerdict {
  std::size_t index = 0;
  bool accepted = false;
  std::string_view reason{};
  std::string_view message{};
  std::optional<media::FingerprintHash> hash{};
  std::optional<media::CacheStatus> cached{};
  bool other_party = false;
  bool is_protected = false;
  bool has_key_line = false;
  std::vector<UncheckedStream> unchecked{};

  void refuse(std::string_view why, std::string_view text) {
    accepted = false;
    reason = why;
    message = text;
  }
};

constexpr std::string_view other_party_alert = "the certificate names another party than --party";

void print_verdict_json(const FingerprintVerdict& verdict) {
  Json unchecked = Json::array();
  for (const UncheckedStream& stream : verdict.unchecked) {
    unchecked.push_back({{"media", stream.index},
                         {"type", stream.type},
                         {"reason", name(stream.reason)},
                         {"protected", stream.is_protected}});
  }
  print_json({{"accepted", verdict.accepted},
              {"reason", verdict.reason},
              {"message", verdict.message},
              {"hash", name_or_null(verdict.hash)},
              {"cache", name_or_null(verdict.cached)},
              {"media", verdict.index},
              {"protected", verdict.is_protected},
              {"keys_in_sdp", verdict.has_key_line},
              {"other_party", verdict.other_party},
              {"unchecked", unchecked}});
}

void print_verdict(const FingerprintVerdict& verdict) {
  std::cout << (verdict.accepted ? "" : "refused: ") << verdict.reason << ": " << verdict.message;
  if (verdict.hash) std::cout << " (" << name(*verdict.hash) << ")";
  if (verdict.accepted && verdict.cached) std::cout << "; the party is " << name(*verdict.cached);
  std::cout << '\n';
  if (verdict.accepted) {
    if (verdict.other_party) std::cout << "warning: " << other_party_alert << '\n';
    if (!verdict.is_protected)
      std::cout << "warning: media description " << verdict.index
                << " is not protected: its proto is not TLS, DTLS or SRTP\n";
    if (verdict.has_key_line) std::cout << "warning: the SDP itself carries keys\n";
  }
  if (verdict.index != 0 || !verdict.unchecked.empty())
    std::cout << "checked: media description " << verdict.index << '\n';
  for (const UncheckedStream& stream : verdict.unchecked) {
    const std::string_view remark = !stream.is_protected ? "is not protected"
                                    : stream.reason == media::PeerReason::matched
                                        ? "has this certificate's fingerprint"
                                        : "has another key";
    std::cout << "not checked: media description " << stream.index << ", " << in_quotes(stream.type)
              << ", which " << remark << '\n';
  }
}

class CheckFingerprint final : public Command {
  void describe(Usage& usage) override {
    usage.about("Match a certificate against the fingerprints in SDP (RFC 8122)",
                "sipauth fingerprint check --sdp answer.sdp --cert peer.pem");
    usage.required("--sdp FILE", sdp_path_, "An SDP body, or a SIP message with one");
    usage.required("--cert FILE", certificate_path_, "The peer's certificate");
    usage.number("--media N", index_, {0, 255},
                 "The media description, counted from 0; by default the first live one");
    usage.flag("--no-sha1", no_sha1_, "Do not count SHA-1 fingerprints");
    usage.flag("--unprotected", unprotected_,
               "The certificate must also name the connection address or --party");
    usage.option("--party URI", party_, "Who sent the SDP");
    usage.option("--cache FILE", cache_path_,
                 "With --party: store a new party's certificate, and refuse a changed one");
    usage.flag("--allow-other-party", allow_other_party_,
               "Accept a certificate that names someone other than --party");
    usage.flag("--json", json_, "Print the verdict as JSON");
  }

  Answer run() override {
    if (cache_path_ && !party_) throw Trouble("--cache needs --party");
    if (party_ && !cache_path_ && !unprotected_)
      throw Trouble("--party goes with --unprotected or --cache");
    const auto sdp =
        must(detail::naming_file(input_name(sdp_path_), sdp_of(read_input(sdp_path_).view())));
    const media::Certificate certificate = read_certificate(certificate_path_);
    const FingerprintVerdict verdict = judge(sdp, certificate);
    json_ ? print_verdict_json(verdict) : print_verdict(verdict);
    return verdict.accepted ? Answer::yes : Answer::no;
  }

  [[nodiscard]] std::size_t chosen_stream(const media::SessionDescription& sdp) const {
    const auto live = std::ranges::find_if(sdp.media, &media::MediaDescription::is_live);
    const auto usual = live != sdp.media.end() ? live - sdp.media.begin() : 0;
    const auto index = static_cast<std::size_t>(index_ >= 0 ? index_ : usual);
    if (index >= sdp.media.size())
      throw Trouble(input_name(sdp_path_) + ": there is no media description " +
                    std::to_string(index) + ", counted from 0");
    return index;
  }

  [[nodiscard]] FingerprintVerdict judge(const media::SessionDescription& sdp,
                                         const media::Certificate& certificate) const {
    media::FingerprintPolicy policy;
    using enum media::FingerprintHash;
    if (no_sha1_) policy.hashes = detail::list_of(sha512, sha384, sha256, sha224);
    const std::size_t index = chosen_stream(sdp);
    const media::MediaDescription& stream = sdp.media[index];
    const media::SdpAuthor author{stream.address, party_.value_or("")};
    media::Match found = match(certificate, stream.fingerprints, policy);
    if (found.matched() && unprotected_ && !certifies(certificate, author))
      found.reason = media::PeerReason::wrong_identity;

    FingerprintVerdict verdict{.index = index,
                               .accepted = found.matched(),
                               .reason = name(found.reason),
                               .message = message(found.reason),
                               .hash = found.hash,
                               .other_party = names_another_party(certificate, author),
                               .is_protected = stream.is_protected(),
                               .has_key_line = sdp.has_key_line};
    if (verdict.accepted) judge_party(certificate, author.uri, verdict);
    for (std::size_t i = 0; i < sdp.media.size(); ++i) {
      const media::MediaDescription& other = sdp.media[i];
      if (i != index && other.is_live())
        verdict.unchecked.push_back({i, other.media,
                                     match(certificate, other.fingerprints, policy).reason,
                                     other.is_protected()});
    }
    return verdict;
  }

  // RFC 8122 §7. Another party's certificate is stored only once the user has confirmed it.
  void judge_party(const media::Certificate& certificate, const std::string& uri,
                   FingerprintVerdict& verdict) const {
    const bool must_ask = verdict.other_party && !allow_other_party_;
    if (cache_path_) {
      const media::CertificateCache cache(*cache_path_);
      const std::string party = must(cache.party_for(uri));
      verdict.cached =
          must(must_ask ? cache.look_up(party, certificate) : cache.observe(party, certificate));
    }
    if (verdict.cached == media::CacheStatus::changed) {
      verdict.refuse("changed_certificate", "this party has presented another certificate before");
    } else if (must_ask && verdict.cached != media::CacheStatus::known) {
      verdict.refuse("other_party", other_party_alert);
    }
  }

  std::string sdp_path_;
  std::string certificate_path_;
  std::int64_t index_ = -1;
  bool no_sha1_ = false;
  bool unprotected_ = false;
  std::optional<std::string> party_;
  std::optional<std::string> cache_path_;
  bool allow_other_party_ = false;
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
