#include "media/identity/request.hpp"

#include "base/ascii.hpp"
#include "base/message.hpp"

namespace sipauth::detail {
namespace {

// Empty if the header is absent.
Result<std::string> only_value(const media::SipRequest& request, std::string_view name) {
  std::optional<std::string> value;
  for (const HeaderView& header : request.headers) {
    if (!is_header(header.name, name)) continue;
    if (value) return Error{Errc::repeated_parameter, std::string(name) + " appears twice"};
    value = unfold(trim(header.value));
    if (value->empty()) return Error{Errc::malformed, std::string(name) + " is empty"};
  }
  return value.value_or("");
}

Result<media::Identity> identity_in(const media::SipRequest& request, std::string_view name) {
  const auto value = only_value(request, name);
  if (!value) return value.error();
  auto identity = media::canonical_identity(address_uri(*value).value_or(""));
  if (!identity)
    return Error{Errc::malformed, std::string(name) + " must hold one well-formed URI"};
  return identity;
}

// A lax stack might take it for SDP, whatever its Content-Type says.
bool has_media_line(std::string_view body) {
  while (!body.empty()) {
    std::string_view line = take_until(body, '\n');
    if (line.find('=') != npos && equals_ignore_case(trim(take_until(line, '=')), "m")) return true;
  }
  return false;
}

Error stream_error(Errc code, std::size_t index, std::string_view what) {
  return {code,
          std::string("media description ").append(std::to_string(index)).append(" ").append(what)};
}

}  // namespace

Result<std::optional<Sdp>> sdp_of(const media::SipRequest& message) {
  const auto type = only_value(message, "Content-Type");
  if (!type) return type.error();
  const auto part = media::sdp_part(*type, message.body);
  if (part ? trim(*part).empty()
           : part.error().code == Errc::not_understood && !has_media_line(message.body))
    return std::optional<Sdp>();
  if (!part) return part.error();
  auto sdp = read_sdp(*part);
  if (!sdp) return Error{sdp.error().code, "in the SDP, " + sdp.error().message};
  return std::optional(std::move(*sdp));
}

Result<RequestFacts> read_facts(const media::SipRequest& request) {
  const auto origin = identity_in(request, "From");
  if (!origin) return origin.error();
  const auto destination = identity_in(request, "To");
  if (!destination) return destination.error();
  const auto date_value = only_value(request, "Date");
  if (!date_value) return date_value.error();
  const auto date = parse_date(*date_value);
  if (!date && !date_value->empty())
    return Error{Errc::malformed, "Date is not of the form Fri, 25 Sep 2015 19:12:25 GMT"};
  auto sdp = sdp_of(request);
  if (!sdp) return sdp.error();
  std::optional<Sdp>& found = *sdp;
  return RequestFacts{*origin, *destination, date, found.has_value(),
                      found ? std::move(found->description) : media::SessionDescription()};
}

Result<void> check_no_keys(const media::SessionDescription& sdp) {
  if (sdp.has_key_line)
    return Error{Errc::invalid_argument,
                 "the SDP carries keys in k=, a=crypto or a=key-mgmt, which RFC 8862 forbids"};
  return {};
}

Result<void> check_secure(const RequestFacts& facts) {
  if (!facts.has_sdp) return {};
  const media::SessionDescription& sdp = facts.sdp;
  if (auto keyless = check_no_keys(sdp); !keyless) return keyless;
  if (sdp.all_fingerprints.empty())
    return Error{Errc::missing_parameter, "the SDP has no fingerprint"};
  // The level of a line is not signed, so a relay could move the SHA-2 ones out of a stream's
  // reach.
  const auto is_sha2 = [](const media::Fingerprint& one) {
    return one.hash() > media::FingerprintHash::sha1;
  };
  const bool has_sha2 = std::ranges::any_of(sdp.all_fingerprints, is_sha2);
  const auto is_usable = [&](const media::Fingerprint& one) {
    return has_sha2 ? is_sha2(one) : one.hash().has_value();
  };
  for (std::size_t i = 0; i < sdp.media.size(); ++i) {
    if (sdp.media[i].is_live() && std::ranges::none_of(sdp.media[i].fingerprints, is_usable))
      return stream_error(Errc::missing_parameter, i, "has no SHA-2 fingerprint");
  }
  return {};
}

Result<void> check_protected(const media::SessionDescription& sdp) {
  for (std::size_t i = 0; i < sdp.media.size(); ++i) {
    if (sdp.media[i].is_live() && !sdp.media[i].is_protected())
      return stream_error(Errc::invalid_argument, i,
                          "is not protected: its proto is not TLS, DTLS or SRTP");
  }
  return {};
}

Result<void> check_freshness_option(std::chrono::seconds freshness) {
  if (freshness.count() >= 1 && freshness <= std::chrono::hours(1)) return {};
  return Error{Errc::invalid_argument, "freshness is from 1 s to an hour"};
}

}  // namespace sipauth::detail
