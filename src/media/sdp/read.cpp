#include <algorithm>
#include <array>
#include <charconv>
#include <map>
#include <vector>

#include "base/ascii.hpp"
#include "media/sdp/transport.hpp"

namespace sipauth::media {
namespace {

using detail::equals_ignore_case;
using detail::take_word;

constexpr std::array<std::string_view, 4> setup_names = {"active", "passive", "actpass",
                                                         "holdconn"};

// SDES (RFC 4568) and MIKEY (RFC 4567) do what k= does, also as capabilities (RFC 5939).
bool carries_keys(std::string_view attribute, std::string_view value) {
  if (equals_ignore_case(attribute, "acap")) {
    take_word(value);
    attribute = detail::trim(detail::take_until(value, ':'));
  }
  return equals_ignore_case(attribute, "crypto") || equals_ignore_case(attribute, "key-mgmt");
}

// What a media description says of its place in a BUNDLE group (RFC 9143).
struct BundleMarks {
  std::string_view mid;
  bool bundle_only = false;
};

void sort_unique(Fingerprints& fingerprints) {
  std::ranges::sort(fingerprints);
  fingerprints.erase(std::unique(fingerprints.begin(), fingerprints.end()), fingerprints.end());
}

// It reads more loosely than RFC 4566 §5 writes, so that no stack can see a fingerprint or a key
// line that it does not.
class SdpReader {
 public:
  Result<void> add(std::string_view line) {
    if (detail::is_unsafe(line)) return Error{Errc::malformed, "a line holds CR or NUL"};
    const bool has_value = line.find('=') != detail::npos;
    const std::string_view type = detail::trim(detail::take_until(line, '='));
    if (type.size() != 1 || !has_value) return Error{Errc::malformed, "this is no SDP line"};
    line = detail::trim(line);
    switch (detail::to_lower(type.front())) {
      case 'm': return add_media(line);
      case 'c': return add_address(line);
      case 'a': return add_attribute(line);
      case 'k': sdp_.has_key_line = true; return {};
      default: return {};
    }
  }

  detail::Sdp finish() && {
    sort_unique(sdp_.all_fingerprints);
    join_bundles();
    for (std::size_t i = 0; i < sdp_.media.size(); ++i) {
      MediaDescription& media = sdp_.media[i];
      if (!media.setup) media.setup = session_.setup;
      if (media.fingerprints.empty()) media.fingerprints = session_.fingerprints;
      detail::Endpoint& end = transports_[i].endpoint;
      inherit(end, session_end_);
      end.fingerprints = media.fingerprints;
      sort_unique(end.fingerprints);
      end.address = media.address;
      end.port = media.port;
    }
    return {std::move(sdp_), std::move(transports_)};
  }

 private:
  MediaDescription& level() { return sdp_.media.empty() ? session_ : sdp_.media.back(); }
  detail::Endpoint& end() {
    return transports_.empty() ? session_end_ : transports_.back().endpoint;
  }

  static void inherit(detail::Endpoint& own, const detail::Endpoint& from) {
    if (own.tls_id.empty()) own.tls_id = from.tls_id;
    if (own.ice_ufrag.empty()) own.ice_ufrag = from.ice_ufrag;
  }

  // A group's transport is that of its tagged section, which is the first that it lists.
  void join_bundles() {
    for (std::size_t i = 0; i < marks_.size(); ++i) {
      const auto group = tag_of_.find(marks_[i].mid);
      if (group == tag_of_.end()) continue;
      MediaDescription& media = sdp_.media[i];
      if (media.port == 0 && marks_[i].bundle_only) media.connection = Connection::bundle_only;
      const auto tag = std::ranges::find(marks_, group->second, &BundleMarks::mid);
      if (tag == marks_.end()) continue;
      const auto place = static_cast<std::size_t>(tag - marks_.begin());
      transports_[i].bundle_tag = place;
      inherit(transports_[i].endpoint, transports_[place].endpoint);
      const MediaDescription& tagged = sdp_.media[place];
      if (media.fingerprints.empty()) media.fingerprints = tagged.fingerprints;
      if (!media.setup) media.setup = tagged.setup;
    }
  }

  void add_bundle_attribute(std::string_view attribute, std::string_view value) {
    if (equals_ignore_case(attribute, "group") && equals_ignore_case(take_word(value), "BUNDLE")) {
      const std::string_view tag = value.substr(0, value.find_first_of(" \t"));
      while (!value.empty()) tag_of_.emplace(take_word(value), tag);
    }
    if (marks_.empty()) return;
    if (equals_ignore_case(attribute, "mid")) marks_.back().mid = value;
    if (equals_ignore_case(attribute, "bundle-only")) marks_.back().bundle_only = true;
  }

  Result<void> add_media(std::string_view value) {
    if (sdp_.media.size() == 256) return Error{Errc::too_large, "more than 256 media descriptions"};
    MediaDescription media{.address = session_.address, .connection = session_.connection};
    media.media = take_word(value);
    std::string_view ports = take_word(value);
    const std::string_view port = detail::take_until(ports, '/');
    media.proto = take_word(value);
    media.formats = value;
    const auto parsed = std::from_chars(port.data(), port.data() + port.size(), media.port);
    if (parsed.ec != std::errc() || parsed.ptr != port.data() + port.size() || media.proto.empty())
      return Error{Errc::malformed, "an m= line needs a media type, a port and a proto"};
    sdp_.media.push_back(std::move(media));
    marks_.emplace_back();
    transports_.emplace_back();
    return {};
  }

  Result<void> add_address(std::string_view value) {
    take_word(value);
    take_word(value);
    const std::string_view address = detail::take_until(value, '/');
    if (address.empty() || address.size() > 253)
      return Error{Errc::malformed, "a c= line needs two types and an address"};
    level().address = address;
    return {};
  }

  Result<void> add_attribute(std::string_view value) {
    const std::string_view attribute = detail::trim(detail::take_until(value, ':'));
    value = detail::trim(value);
    if (equals_ignore_case(attribute, "fingerprint")) {
      const auto fingerprint = Fingerprint::parse(value);
      if (!fingerprint) return fingerprint.error();
      if (level().fingerprints.size() == 64)
        return Error{Errc::too_large, "more than 64 fingerprints at one level"};
      level().fingerprints.push_back(*fingerprint);
      sdp_.all_fingerprints.push_back(*fingerprint);
    } else if (equals_ignore_case(attribute, "setup")) {
      const auto* found = std::ranges::find(setup_names, detail::lower_case(value));
      if (found == setup_names.end())
        return Error{Errc::malformed, "setup is not active, passive, actpass or holdconn"};
      level().setup = static_cast<Setup>(found - setup_names.begin());
    } else if (equals_ignore_case(attribute, "connection")) {
      const bool existing = equals_ignore_case(value, "existing");
      if (!existing && !equals_ignore_case(value, "new"))
        return Error{Errc::malformed, "connection is not new or existing"};
      level().connection = existing ? Connection::existing : Connection::fresh;
    } else if (equals_ignore_case(attribute, "tls-id") ||
               equals_ignore_case(attribute, "ice-ufrag")) {
      // Each stream may get a copy. A value that is allowed has at most 256 characters.
      (equals_ignore_case(attribute, "tls-id") ? end().tls_id : end().ice_ufrag) =
          value.substr(0, 256);
    } else if (carries_keys(attribute, value)) {
      sdp_.has_key_line = true;
    } else {
      add_bundle_attribute(attribute, value);
    }
    return {};
  }

  MediaDescription session_;
  detail::Endpoint session_end_;
  SessionDescription sdp_;
  // These two have one for each media description.
  std::vector<detail::Transport> transports_;
  std::vector<BundleMarks> marks_;
  /// For each mid in a group, that of the group's tagged section.
  std::map<std::string_view, std::string_view> tag_of_;
};

}  // namespace

std::string_view name(Setup setup) noexcept { return setup_names[static_cast<std::size_t>(setup)]; }

Result<SessionDescription> parse_sdp(std::string_view body) {
  auto sdp = detail::read_sdp(body);
  if (!sdp) return sdp.error();
  return std::move(sdp->description);
}

}  // namespace sipauth::media

namespace sipauth::detail {

Result<Sdp> read_sdp(std::string_view body) {
  constexpr std::size_t limit = std::size_t{256} << 10U;
  if (body.size() > limit) return Error{Errc::too_large, "the SDP is larger than 256 KiB", limit};
  media::SdpReader reader;
  std::size_t number = 1;
  for (std::string_view rest = body; !rest.empty(); ++number) {
    const std::size_t offset = body.size() - rest.size();
    const std::string_view line = trim(take_until(rest, '\n'));
    if (line.empty()) continue;
    if (const auto added = reader.add(line); !added) {
      return Error{added.error().code,
                   std::string("line ")
                       .append(std::to_string(number))
                       .append(": ")
                       .append(added.error().message),
                   offset, number};
    }
  }
  return std::move(reader).finish();
}

}  // namespace sipauth::detail
