#include <algorithm>
#include <array>
#include <charconv>

#include "base/ascii.hpp"
#include "sipauth/media/sdp.hpp"

namespace sipauth::media {
namespace {

using detail::equals_ignore_case;
using detail::take_word;

constexpr std::array<std::string_view, 4> setup_names = {"active", "passive", "actpass",
                                                         "holdconn"};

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

  SessionDescription finish() && {
    Fingerprints& all = sdp_.all_fingerprints;
    std::ranges::sort(all);
    all.erase(std::unique(all.begin(), all.end()), all.end());
    for (MediaDescription& media : sdp_.media) {
      if (media.fingerprints.empty()) media.fingerprints = session_.fingerprints;
    }
    return std::move(sdp_);
  }

 private:
  MediaDescription& level() { return sdp_.media.empty() ? session_ : sdp_.media.back(); }

  Result<void> add_media(std::string_view value) {
    if (sdp_.media.size() == 256) return Error{Errc::too_large, "more than 256 media descriptions"};
    MediaDescription media{
        .address = session_.address, .setup = session_.setup, .connection = session_.connection};
    media.media = take_word(value);
    std::string_view ports = take_word(value);
    const std::string_view port = detail::take_until(ports, '/');
    media.proto = take_word(value);
    media.formats = value;
    const auto parsed = std::from_chars(port.data(), port.data() + port.size(), media.port);
    if (parsed.ec != std::errc() || parsed.ptr != port.data() + port.size() || media.proto.empty())
      return Error{Errc::malformed, "an m= line needs a media type, a port and a proto"};
    sdp_.media.push_back(std::move(media));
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
    }
    return {};
  }

  MediaDescription session_;
  SessionDescription sdp_;
};

}  // namespace

std::string_view name(Setup setup) noexcept { return setup_names[static_cast<std::size_t>(setup)]; }

Result<SessionDescription> parse_sdp(std::string_view body) {
  constexpr std::size_t limit = std::size_t{256} << 10U;
  if (body.size() > limit) return Error{Errc::too_large, "the SDP is larger than 256 KiB", limit};
  SdpReader reader;
  std::size_t number = 1;
  for (std::string_view rest = body; !rest.empty(); ++number) {
    const std::size_t offset = body.size() - rest.size();
    const std::string_view line = detail::trim(detail::take_until(rest, '\n'));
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

}  // namespace sipauth::media
