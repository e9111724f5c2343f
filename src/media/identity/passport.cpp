#include "media/identity/passport.hpp"

#include <sodium/utils.h>

#include <set>

#include "base/ascii.hpp"
#include "media/identity/es256.hpp"
#include "media/identity/json.hpp"
#include "media/openssl.hpp"

namespace sipauth::detail {
namespace {

using MediaKeys = std::set<std::pair<std::string, std::string>>;

constexpr int base64url = sodium_base64_VARIANT_URLSAFE_NO_PADDING;

std::string to_base64url(std::string_view bytes) {
  std::string text(sodium_base64_encoded_len(bytes.size(), base64url), 0);
  sodium_bin2base64(text.data(), text.size(), unsigned_bytes(bytes), bytes.size(), base64url);
  text.pop_back();
  return text;
}

// Empty if it is not that.
std::string from_base64url(std::string_view text) {
  std::string bytes(text.size(), 0);
  std::size_t size = 0;
  const bool good =
      !text.empty() &&
      sodium_base642bin(reinterpret_cast<unsigned char*>(bytes.data()), bytes.size(), text.data(),
                        text.size(), nullptr, &size, nullptr, base64url) == 0;
  bytes.resize(good ? size : 0);
  return bytes;
}

const char* claim_name(const media::Identity& identity) {
  return identity.kind == media::Identity::Kind::number ? "tn" : "uri";
}

Json origin_claim(const RequestFacts& facts) {
  return Json::object({{claim_name(facts.origin), facts.origin.value}});
}

Json jose_header(const IdentityHeader& header) {
  Json json = {{"alg", header.algorithm}, {"typ", "passport"}, {"x5u", header.info}};
  if (header.type) json["ppt"] = *header.type;
  return json;
}

MediaKeys keys_in(const media::SessionDescription& sdp) {
  MediaKeys keys;
  for (const media::Fingerprint& fingerprint : sdp.all_fingerprints)
    keys.emplace(fingerprint.hash_name(), fingerprint.digits());
  return keys;
}

std::optional<MediaKeys> keys_in(const Json& claim) {
  MediaKeys keys;
  if (!claim.is_null() && !claim.is_array()) return std::nullopt;
  for (const Json& key : claim) {
    if (!member(key, "alg").is_string() || !member(key, "dig").is_string()) return std::nullopt;
    std::string digits = member(key, "dig");
    std::ranges::transform(digits, digits.begin(), to_upper);
    keys.emplace(lower_case(member(key, "alg").get<std::string>()), std::move(digits));
  }
  return keys;
}

const char* difference_of(const Json& claims, const RequestFacts& facts) {
  if (member(claims, "orig") != origin_claim(facts))
    return "the signed orig is not the request's From";
  const Json& destinations = member(member(claims, "dest"), claim_name(facts.destination));
  if (!destinations.is_array() ||
      std::count(destinations.begin(), destinations.end(), Json(facts.destination.value)) == 0)
    return "the signed dest does not hold the request's To";
  return keys_in(member(claims, "mky")) == keys_in(facts.sdp)
             ? nullptr
             : "the signed mky is not the SDP's fingerprints";
}

}  // namespace

std::string signing_input(const IdentityHeader& header, const RequestFacts& facts, Seconds issued) {
  Json claims = {{"orig", origin_claim(facts)}, {"iat", issued.time_since_epoch().count()}};
  claims["dest"][claim_name(facts.destination)].push_back(facts.destination.value);
  // RFC 8225 §5.2.2 sorts by the two texts joined.
  const MediaKeys keys = keys_in(facts.sdp);
  std::vector sorted(keys.begin(), keys.end());
  std::ranges::sort(sorted, {}, [](const auto& key) { return key.first + key.second; });
  for (const auto& [hash, digits] : sorted)
    claims["mky"].push_back({{"alg", hash}, {"dig", digits}});
  const auto encoded = [](const Json& json) {
    return to_base64url(json.dump(-1, ' ', false, Json::error_handler_t::replace));
  };
  return encoded(jose_header(header)).append(".").append(encoded(claims));
}

std::string token_of(std::string_view signing_input, std::string_view signature,
                     media::PassportForm form) {
  return std::string(form == media::PassportForm::full ? signing_input : ".")
      .append(".")
      .append(to_base64url(signature));
}

Result<Passport> read_passport(const IdentityHeader& header, const RequestFacts& facts,
                               Seconds date) {
  if (std::ranges::count(header.token, '.') != 2)
    return Error{Errc::malformed, "the PASSporT does not have three parts"};
  std::string_view rest = header.token;
  const std::string_view first = take_until(rest, '.');
  const std::string_view second = take_until(rest, '.');
  std::string signature = from_base64url(rest);
  if (header.algorithm == es256 && signature.size() != es256_size)
    return Error{Errc::malformed, "the signature is not 64 bytes in base64url"};
  if (first.empty() && second.empty())
    return Passport{signing_input(header, facts, date), std::move(signature), date};

  const auto jose = parse_object(from_base64url(first));
  if (!jose) return jose.error();
  const auto claims = parse_object(from_base64url(second));
  if (!claims) return claims.error();
  const Json expected = jose_header(header);
  // "crit" names extensions that must be understood, and none is (RFC 7515 §4.1.11).
  for (const char* key : {"alg", "typ", "x5u", "ppt", "crit"}) {
    if (member(*jose, key) != member(expected, key))
      return Error{
          Errc::malformed,
          std::string("the PASSporT's ").append(key).append(" does not fit the Identity header")};
  }
  const Json& issued = member(*claims, "iat");
  constexpr std::uint64_t far_future = std::uint64_t{1} << 40U;
  if (!issued.is_number_unsigned())
    return Error{Errc::malformed, "the PASSporT's iat is not a whole number"};
  return Passport{header.token.substr(0, header.token.rfind('.')), std::move(signature),
                  Seconds(std::chrono::seconds(std::min(issued.get<std::uint64_t>(), far_future))),
                  difference_of(*claims, facts)};
}

}  // namespace sipauth::detail
