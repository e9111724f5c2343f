#include <algorithm>

#include "base/ascii.hpp"
#include "media/sdp/transport.hpp"
#include "media/x509/names.hpp"

bool sipauth::detail::runs_on_tcp(const media::MediaDescription& stream) {
  return lower_case(stream.proto).starts_with("tcp");
}

namespace sipauth::media {
namespace {

using detail::runs_on_tcp;

// RFC 4145 §4.1: an offer is active by default, and an answer passive.
Setup offered_setup(const MediaDescription& offer) { return offer.setup.value_or(Setup::active); }

// Stacks send the attribute with DTLS too, where it has no meaning (RFC 5763 §5). A description
// without a proto is TCP/TLS, as in write_offer.
bool keeps_connection(const MediaDescription& offer, Connection answered) {
  return answered == Connection::existing && (offer.proto.empty() || runs_on_tcp(offer));
}

Result<void> check_answer(const MediaDescription& offer, Setup setup, Connection connection) {
  const Setup offered = offered_setup(offer);
  if (setup != Setup::holdconn &&
      (setup == Setup::actpass || setup == offered || offered == Setup::holdconn)) {
    return Error{Errc::invalid_argument, std::string("setup:")
                                             .append(name(setup))
                                             .append(" cannot answer setup:")
                                             .append(name(offered))};
  }
  if (keeps_connection(offer, connection) && offer.connection == Connection::fresh)
    return Error{Errc::invalid_argument, "connection:existing cannot answer connection:new"};
  return {};
}

Result<std::string> write_media(const MediaDescription& media, Setup setup) {
  const auto is_word = [](std::string_view text) {
    return !text.empty() && std::ranges::all_of(text, detail::is_visible);
  };
  const bool formats_fit =
      std::ranges::all_of(media.formats, [](char c) { return c == ' ' || detail::is_visible(c); });
  if (!is_word(media.media) || !is_word(media.proto) || !formats_fit ||
      detail::trim(media.formats).empty())
    return Error{Errc::invalid_argument,
                 "the media type, the proto and the formats must be given, in visible ASCII"};
  if (!media.address.empty() && !detail::ip_address_bytes(media.address) &&
      !detail::is_host_name(media.address))
    return Error{Errc::invalid_argument, "the address is neither an IP address nor a DNS name"};
  const bool opens_tcp = runs_on_tcp(media) && setup == Setup::active;
  const bool usable = std::ranges::any_of(
      media.fingerprints, [](const Fingerprint& one) { return one.hash().has_value(); });
  if (!usable && media.port != 0)
    return Error{Errc::missing_parameter, "a stream needs a SHA fingerprint (RFC 8122 section 5)"};

  constexpr std::uint16_t discard_port = 9;
  std::string text = "m=";
  text.append(media.media)
      .append(" ")
      .append(std::to_string(opens_tcp && media.port != 0 ? discard_port : media.port));
  text.append(" ")
      .append(media.proto)
      .append(" ")
      .append(detail::trim(media.formats))
      .append("\r\n");
  if (!media.address.empty())
    text.append(media.address.find(':') == detail::npos ? "c=IN IP4 " : "c=IN IP6 ")
        .append(media.address)
        .append("\r\n");
  text.append("a=setup:").append(name(setup)).append("\r\n");
  // RFC 5763 §5 forbids it for DTLS.
  if (runs_on_tcp(media))
    text.append(media.connection == Connection::existing ? "a=connection:existing\r\n"
                                                         : "a=connection:new\r\n");
  return text.append(fingerprint_lines(media.fingerprints));
}

}  // namespace

Result<std::string> write_offer(const MediaDescription& offer) {
  MediaDescription ours = offer;
  if (ours.proto.empty()) ours.proto = "TCP/TLS";
  const Setup setup = ours.setup.value_or(Setup::actpass);
  if (!runs_on_tcp(ours) && setup != Setup::actpass)
    return Error{Errc::invalid_argument,
                 "an offer of DTLS must be setup:actpass (RFC 5763 section 5)"};
  return write_media(ours, setup);
}

Result<std::string> write_answer(const MediaDescription& offer, const MediaDescription& answer) {
  MediaDescription ours = answer;
  if (ours.media.empty()) ours.media = offer.media;
  if (ours.proto.empty()) ours.proto = offer.proto;
  // RFC 3264 §6.
  if (ours.media != offer.media || !detail::equals_ignore_case(ours.proto, offer.proto) ||
      (!offer.is_live() && ours.port != 0))
    return Error{Errc::invalid_argument,
                 "an answer must keep the offer's media type, proto, and a port of 0"};
  const Setup offered = offered_setup(offer);
  const Setup usual = offered == Setup::active ? Setup::passive : Setup::active;
  const Setup setup = ours.setup.value_or(offered == Setup::holdconn ? Setup::holdconn : usual);
  if (ours.port == 0) return write_media(ours, setup);
  if (const auto checked = check_answer(offer, setup, ours.connection); !checked)
    return checked.error();
  if (!runs_on_tcp(ours) && setup == Setup::holdconn)
    return Error{Errc::invalid_argument,
                 "an answer for DTLS must be setup:active or setup:passive (RFC 5763 section 5)"};
  return write_media(ours, setup);
}

Result<Opener> who_connects(const MediaDescription& offer, const MediaDescription& answer) {
  if (!offer.is_live() || !answer.is_live()) return Opener::nobody;
  // RFC 3264 §6. Stacks differ in how they spell DTLS-SRTP, so the protos need not be the same.
  if (!offer.media.empty() && !answer.media.empty() &&
      !detail::equals_ignore_case(offer.media, answer.media))
    return Error{Errc::invalid_argument, "the answer is of another media type than the offer"};
  if ((offer.proto.empty() || detail::has_secure_proto(offer)) && !answer.proto.empty() &&
      !detail::has_secure_proto(answer))
    return Error{Errc::invalid_argument,
                 "the answer has a plain proto, and the offer a secure one"};
  // With a connection that stays, setup is ignored (RFC 4145 §5.1).
  const Setup setup = keeps_connection(offer, answer.connection)
                          ? Setup::holdconn
                          : answer.setup.value_or(Setup::passive);
  if (const auto checked = check_answer(offer, setup, answer.connection); !checked)
    return checked.error();
  if (setup == Setup::holdconn) return Opener::nobody;
  return setup == Setup::active ? Opener::answerer : Opener::offerer;
}

}  // namespace sipauth::media
