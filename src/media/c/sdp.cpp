#include "media/c/handles.hpp"

namespace sipauth::bridge {

static_assert(SIPAUTH_SETUP_HOLDCONN == static_cast<int>(media::Setup::holdconn) + 1 &&
              SIPAUTH_NOBODY_CONNECTS == static_cast<int>(media::Opener::nobody));

extern "C" {

SIPAUTH_API sipauth_code sipauth_sdp_parse(sipauth_str body, sipauth_sdp** out,
                                           sipauth_error* error) {
  return create(out, error, [&] { return value_of(media::parse_sdp(view(body))); });
}

SIPAUTH_API sipauth_code sipauth_sdp_part(sipauth_str content_type, sipauth_str body,
                                          sipauth_str* part, sipauth_error* error) {
  return guarded(error, [&] {
    needed(part) = str("");
    *part = str(value_of(media::sdp_part(view(content_type), view(body))));
  });
}

SIPAUTH_API size_t sipauth_sdp_media_count(const sipauth_sdp* sdp) {
  return sdp != nullptr ? sdp->sdp.media.size() : 0;
}

SIPAUTH_API int sipauth_sdp_is_live(const sipauth_sdp* sdp, size_t index) {
  return index < sipauth_sdp_media_count(sdp) && sdp->sdp.media[index].is_live() ? 1 : 0;
}

SIPAUTH_API int sipauth_sdp_is_protected(const sipauth_sdp* sdp, size_t index) {
  bool is_protected = false;
  guarded(nullptr, [&] { is_protected = media_at(sdp, index).is_protected(); });
  return is_protected ? 1 : 0;
}

SIPAUTH_API sipauth_code sipauth_sdp_media(const sipauth_sdp* sdp, size_t index,
                                           sipauth_media* media, sipauth_error* error) {
  return guarded(error, [&] {
    const auto& found = media_at(sdp, index);
    *media = {versioned(media).struct_size,
              str(found.media),
              str(found.proto),
              str(found.formats),
              str(found.address),
              found.port,
              found.setup ? static_cast<sipauth_setup>(static_cast<int>(*found.setup) + 1)
                          : SIPAUTH_SETUP_NONE,
              found.connection == media::Connection::existing ? 1 : 0,
              found.fingerprints.size()};
  });
}

SIPAUTH_API sipauth_str sipauth_sdp_fingerprint(const sipauth_sdp* sdp, size_t index,
                                                size_t which) {
  if (index >= sipauth_sdp_media_count(sdp) || which >= sdp->sdp.media[index].fingerprints.size())
    return str("");
  return str(sdp->sdp.media[index].fingerprints[which].text());
}

SIPAUTH_API sipauth_code sipauth_sdp_match(const sipauth_sdp* sdp, size_t index,
                                           sipauth_str certificate, sipauth_str hashes,
                                           int* matched, const char** reason,
                                           sipauth_error* error) {
  return guarded(error, [&] {
    needed(matched) = 0;
    if (reason != nullptr) *reason = "";
    const media::Match found =
        match(certificate_of(certificate), media_at(sdp, index).fingerprints, policy_of(hashes));
    *matched = found.matched() ? 1 : 0;
    if (reason != nullptr) *reason = name(found.reason).data();
  });
}

SIPAUTH_API void sipauth_sdp_free(sipauth_sdp* sdp) { delete sdp; }

SIPAUTH_API sipauth_code sipauth_media_write(const sipauth_media* ours,
                                             const sipauth_str* certificates, size_t count,
                                             const sipauth_sdp* offer, size_t index,
                                             sipauth_string** out, sipauth_error* error) {
  return create(out, error, [&] {
    const sipauth_media given = versioned(ours);
    media::MediaDescription description{.media = std::string(view(given.media)),
                                        .port = given.port,
                                        .proto = std::string(view(given.proto)),
                                        .formats = std::string(view(given.formats)),
                                        .address = std::string(view(given.address)),
                                        .connection = given.existing_connection != 0
                                                          ? media::Connection::existing
                                                          : media::Connection::fresh,
                                        .fingerprints = fingerprints_of(certificates, count)};
    if (static_cast<unsigned>(given.setup) > SIPAUTH_SETUP_HOLDCONN)
      bad_argument("there is no such setup");
    if (given.setup != SIPAUTH_SETUP_NONE)
      description.setup = static_cast<media::Setup>(given.setup - 1);
    return value_of(offer != nullptr ? write_answer(media_at(offer, index), description)
                                     : write_offer(description));
  });
}

SIPAUTH_API sipauth_code sipauth_sdp_who_connects(const sipauth_sdp* offer,
                                                  const sipauth_sdp* answer, size_t index,
                                                  sipauth_opener* opener, sipauth_error* error) {
  return guarded(error, [&] {
    needed(opener) = SIPAUTH_NOBODY_CONNECTS;
    *opener = static_cast<sipauth_opener>(
        value_of(who_connects(media_at(offer, index), media_at(answer, index))));
  });
}
}
}  // namespace sipauth::bridge
