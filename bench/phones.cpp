#include "phones.hpp"

#include <initializer_list>
#include <utility>

#include "base/ascii.hpp"
#include "digest/c/bridge.hpp"
#include "digest/hash/hash.hpp"
#include "sipauth/nonce_count.hpp"

namespace sipauth::bench {
namespace {

// In these texts, $ and a letter stand for a value.
constexpr std::array<std::string_view, 4> spellings = {
    // Linphone, with its two extra blanks.
    R"( Digest realm="$r", nonce="$n", algorithm=$a, username="$u",  uri="$i", response="$d", )"
    R"(cnonce="$c", nc=$k, qop=auth)",
    // PJSIP.
    R"(Digest username="$u", realm="$r", nonce="$n", uri="$i", response="$d", algorithm=$a, )"
    R"(cnonce="$c", qop=auth, nc=$k)",
    // SIPp.
    R"(Digest username="$u",realm="$r",cnonce="$c",nc=$k,qop=auth,uri="$i",nonce="$n",)"
    R"(response="$d",algorithm=$a)",
    // sipsak, which puts qop, nc and cnonce here when it is offered a qop.
    R"(Digest username="$u", uri="$i", algorithm=$a, realm="$r", nonce="$n", qop=auth, nc=$k, )"
    R"(cnonce="$c", response="$d")"};

constexpr std::string_view up_to_credentials =
    "192.0.2.17:5060\n"
    "$m $i SIP/2.0\r\n"
    "Via: SIP/2.0/UDP 192.0.2.17:5060;rport;branch=z9hG4bKPj$c\r\n"
    "Route: <sip:192.0.2.1:5060;lr>\r\n"
    "Max-Forwards: 70\r\n"
    "From: <sip:$u@$r>;tag=$c\r\n"
    "To: <sip:$u@$r>\r\n"
    "Call-ID: $c\r\n"
    "CSeq: 8753 $m\r\n"
    "Contact: <sip:$u@192.0.2.17:5060;ob>\r\n"
    "Expires: 300\r\n"
    "Allow: PRACK, INVITE, ACK, BYE, CANCEL, UPDATE, INFO, SUBSCRIBE, NOTIFY, REFER, MESSAGE, "
    "OPTIONS\r\n"
    "Authorization: ";
constexpr std::string_view after_credentials = "\r\nContent-Length: 0\r\n\r\n";

using Values = std::initializer_list<std::pair<char, std::string_view>>;

void fill_in(std::string_view pattern, Values values, std::string& out) {
  for (out += detail::take_until(pattern, '$'); !pattern.empty();
       out += detail::take_until(pattern, '$')) {
    out += std::ranges::find(values, pattern.front(), &Values::value_type::first)->second;
    pattern.remove_prefix(1);
  }
}

void point_into_text(Sample& sample) {
  std::string_view rest = sample.text;
  detail::take_until(rest, '\n');
  sample.method = detail::take_until(rest, ' ');
  sample.uri = detail::take_until(rest, ' ');
  for (std::size_t i = 0; i < Sample::header_count; ++i) {
    detail::take_until(rest, '\n');
    const std::string_view name = detail::take_until(rest, ':');
    const std::string_view value = detail::take_until(rest, '\r').substr(1);
    sample.headers.at(i) = {name, value};
    sample.c_headers.at(i) = {bridge::str(name), bridge::str(value)};
  }
}

}  // namespace

std::string user_name(std::size_t user) {
  constexpr std::array prefixes = {"", "+493055", "alice.", "office-berlin-"};
  return prefixes.at(user % prefixes.size()) + std::to_string(1000 + user);
}

void Handset::write(Method method, Algorithm algorithm, const Ha1& ha1, Sample& sample) {
  const bool is_invite = method == Method::invite;
  const std::string_view method_name = is_invite ? "INVITE" : "REGISTER";
  const std::string uri =
      "sip:" + (is_invite ? user_name(seed / 4 % 1000) + '@' : "") + std::string(realm);
  const NonceCount nc(++count);
  const Digest cnonce = detail::md5({std::to_string(seed), nc.text()});

  const detail::Hasher hash = detail::hasher(ha1.hash());
  sample.ha1 = ha1.hex();
  sample.a2.assign(method_name).append(":").append(uri);
  sample.keyed.assign(ha1.hex()).append(":").append(nonce).append(":").append(nc.text());
  sample.keyed.append(":").append(cnonce.hex()).append(":auth:").append(hash({sample.a2}).hex());
  const Digest response = hash({sample.keyed});

  const std::string username = user_name(user);
  const Values values = {{'m', method_name},    {'i', uri},          {'r', realm},
                         {'u', username},       {'n', nonce},        {'a', name(algorithm)},
                         {'d', response.hex()}, {'c', cnonce.hex()}, {'k', nc.text()}};
  sample.text.clear();
  fill_in(up_to_credentials, values, sample.text);
  fill_in(spellings.at(seed % spellings.size()), values, sample.text);
  sample.text += after_credentials;
  point_into_text(sample);
}

}  // namespace sipauth::bench
