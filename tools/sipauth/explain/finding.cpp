#include "explain/finding.hpp"

#include <algorithm>
#include <array>

namespace sipauth::explain {
namespace {

// In the order of Problem.
// clang-format off
constexpr auto descriptions = std::to_array<Description>({
  {"truncated_sha512", Severity::fault, "the client used truncated SHA-512, which is not SHA-512/256",
   "update the client to FIPS 180-4 SHA-512/256; until then offer it SHA-256 alone"},
  {"other_hash", Severity::fault, "the client used a hash other than the algorithm that it names",
   "update the client; if it computes only MD5, offer it MD5 alone, or turn on the server's MD5 fallback (serve --md5-fallback, or SIPAUTH_MD5_FALLBACK in Kamailio)"},
  {"rfc2069_form", Severity::fault, "the client computed the RFC 2069 form, without nc, cnonce and qop, despite qop",
   "update the client to hash nonce:nc:cnonce:qop (RFC 7616 section 3.4.1)"},
  {"qop_list_hashed", Severity::fault, "the client hashed the whole qop list in place of one choice",
   "offer this client a single qop, or update it"},
  {"qop_quotes_hashed", Severity::fault, "the client hashed the quotes round qop",
   "update the client to hash the value without its quotes"},
  {"request_uri_hashed", Severity::fault, "the client hashed the Request-URI in place of the uri parameter",
   "make the client send and hash the same URI, and check that nothing on the path rewrites uri"},
  {"user_with_domain", Severity::fault, "the client hashed the user name with @domain, but sent it without",
   "set the client's authentication name to exactly the name that the server has"},
  {"user_without_domain", Severity::fault, "the client hashed the user name without @domain, but sent it with",
   "set the client's authentication name to exactly the name that the server has"},
  {"other_realm", Severity::fault, "the client hashed another realm than the one that it sent",
   "clear or correct the client's realm setting, and make any stored HA1 anew"},
  {"sess_ignored", Severity::fault, "the client named a -sess algorithm, but ignored -sess",
   "offer the algorithm without -sess"},
  {"body_line_ends", Severity::fault, "the body's line ends were changed after the client hashed it",
   "stop whatever rewrites the body, or offer qop=auth in place of auth-int"},
  {"body_ignored", Severity::fault, "the client chose auth-int, but did not hash the body",
   "offer qop=auth in place of auth-int"},
  {"upper_case_ha1", Severity::fault, "the client used its HA1 in upper-case hex",
   "store the HA1 in lower case (RFC 8760 section 2.2)"},
  {"ha1_as_password", Severity::fault, "an HA1 was used as the password",
   "enter the password itself, or tell the client that its secret is an HA1"},
  {"password_latin1", Severity::fault, "one side has the password in Latin-1, and the other in UTF-8",
   "choose an ASCII password, or set both sides to UTF-8"},
  {"password_white_space", Severity::fault, "one side has the password with trailing white space",
   "enter the password again, without the space or line end"},
  {"password_without_padding", Severity::fault, "the client's password lacks the padding (=) at the end of its base64",
   "make the web application keep the padding, and check that no URL or cookie on the way drops it"},
  {"outdated_ha1", Severity::fault, "the client has the given password, but the users file has an HA1 for another",
   "set the password again with sipauth passwd"},
  {"wrong_password", Severity::fault, "no known mistake reproduces the digest: the password is probably wrong",
   "enter the same password on the client and the server"},
  {"wrong_k", Severity::fault, "the keys differ: K is wrong, or else OP or OPc is",
   "enter the same K and the same OPc in the SIM and in the HSS"},
  {"op_as_opc", Severity::fault, "K is right, but OP and OPc are mixed up",
   "enter OP only where OP is asked for, and OPc only where OPc is; OPc is derived from OP and K"},
  {"res_cut_at_zero", Severity::fault, "the client cut RES at a zero byte, as it will for about one challenge in 32",
   "update the client to hash all of RES (RFC 3310 section 3.3); until then, register again"},
  {"res_as_hex", Severity::fault, "the client hashed RES as hex digits",
   "update the client to hash the raw bytes of RES (RFC 3310 section 3.3)"},
  {"k_as_password", Severity::fault, "the client used K as a password, and did not run AKA",
   "enter K where the client asks for an AKA key, with OP or OPc beside it, or use a client that knows AKA"},
  {"akav2_as_akav1", Severity::fault, "the client named AKAv2, but used the bare RES as in AKAv1",
   "update the client to derive its password (RFC 4169 section 2.1), or offer it AKAv1-MD5"},
  {"wrong_auts", Severity::fault, "the MAC in the client's AUTS is wrong, so the network cannot take its SQN",
   "give the client the keys in --sims, or update it to make AUTS with f1*, f5* and an AMF of 0000"},
  {"resynchronization", Severity::warning, "the SIM refused the sequence number (SQN) and asked to resynchronise; that is no wrong key",
   "nothing, if it is rare; otherwise make the HSS save its SQN, and give each device its own SIM"},
  {"sqn_out_of_range", Severity::warning, "the challenge's SQN is out of the SIM's range",
   "if the HSS does not resynchronise by itself, set its SQN 32 above the SIM's"},
  {"resync_failed", Severity::fault, "the network did not resynchronise: it refused auts, or went on with a bad SQN",
   "make the server pass RAND and AUTS to the HSS, or set the HSS's SQN 32 above the SIM's; a card takes the last five bits for an index"},
  {"network_refused", Severity::fault, "the SIM refused the network: the client answered the challenge with an empty response",
   "enter the same K and the same OPc in the SIM and in the HSS; with --sims, explain tells which differs"},
  {"aka_not_answered", Severity::fault, "the client gave up after the AKA challenge: the trace holds no answer",
   "check that the client knows the algorithm, and that its SIM has the network's keys and takes its AMF"},
  {"keys_reach_phone", Severity::warning, "the challenge takes the session keys ck and ik all the way to the phone, for anyone on the path to read",
   "put a P-CSCF in front that removes them, or make the server leave them out"},
  {"unknown_sim", Severity::warning, "the SIM file has no such user in this realm, so the digest was not checked",
   "add a line for the user name and the realm that the client sends"},
  {"sec_agree_required", Severity::fault, "the network wants IPsec or TLS agreed (sec-agree, RFC 3329) before any login",
   "turn on IPsec in the client, so that it sends Security-Client, or let the P-CSCF take clients without it"},
  {"unknown_user", Severity::fault, "the users file has no such user in this realm",
   "add the user with sipauth passwd, or correct the client's authentication name"},
  {"missing_ha1", Severity::fault, "the users file has no HA1 for this algorithm",
   "set the password again with sipauth passwd, or do not offer this user the algorithm"},
  {"hashed_user", Severity::warning, "the user name is hashed, so the digest was not checked",
   "give --user or --users"},
  {"body_missing", Severity::warning, "auth-int covers the body, which the trace does not hold whole, so the digest was not checked",
   "give a pcap with whole packets"},
  {"edited_paste", Severity::warning, "the text was edited after it was sent",
   "give the capture, or the log as the program wrote it"},
  {"malformed_credentials", Severity::fault, "the credentials cannot be read",
   "update the client, and check that nothing on the path edits the header"},
  {"other_scheme", Severity::warning, "the client sent credentials of another scheme than Digest",
   "set the client to Digest; if it sent Basic, its password has been exposed"},
  {"malformed_challenge", Severity::warning, "a challenge cannot be read",
   "correct the server's header"},
  {"no_challenge", Severity::fault, "the response holds no Digest challenge of its kind",
   "make the server send WWW-Authenticate with a 401, and Proxy-Authenticate with a 407"},
  {"reused_nc", Severity::fault, "the nonce count (nc) was reused in a new request, which is a replay to the server",
   "update the client to count up for as long as the nonce stays the same, or send it a new nonce each time"},
  {"dropped_opaque", Severity::fault, "the client dropped or changed the challenge's opaque",
   "update the client to echo opaque, or leave it out of the challenge"},
  {"algorithm_not_offered", Severity::fault, "the client used an algorithm that was not offered",
   "set the client to an offered algorithm, or offer this user that one alone; putting MD5 above the others locks other clients out"},
  {"qop_not_offered", Severity::warning, "the client used none of the qops that were offered",
   "offer qop=auth; a client that sends no qop needs the RFC 2069 form allowed"},
  {"realm_not_offered", Severity::fault, "the client answered under another realm than the challenge's",
   "clear or correct the client's realm setting"},
  {"wrong_header", Severity::fault, "the credentials are in the wrong header for the challenge",
   "answer a 401 with Authorization, and a 407 with Proxy-Authorization"},
  {"uri_differs", Severity::warning, "the uri parameter differs from the Request-URI",
   "if the server refuses that, make the client send the Request-URI, or allow this uri"},
  {"challenge_without_qop", Severity::warning, "the challenge has no qop, so nothing counts requests or adds a cnonce",
   "make the server send qop=\"auth\" (RFC 8760 section 2.6)"},
  {"repeated_algorithm", Severity::warning, "one algorithm is offered twice in a realm",
   "send one challenge for each algorithm (RFC 8760 section 2.3)"},
  {"challenge_without_algorithm", Severity::fault, "the challenge names no algorithm, which some devices need before they answer",
   "add algorithm=MD5 to the challenge"},
  {"retry_reuses_branch", Severity::fault, "the retry reuses the Via branch of the challenged request, so the server takes it for a retransmission and repeats its challenge",
   "update the client to make a new branch for each request (RFC 3261 section 8.1.1.7), and check that no SIP ALG rewrites it"},
  {"retry_reuses_cseq", Severity::fault, "the retry reuses the CSeq of the challenged request, so the server takes it for a copy or a loop",
   "update the client to count CSeq up when it sends a request again with credentials (RFC 3261 section 22.2)"},
  {"retry_has_to_tag", Severity::fault, "the retry carries the To tag of the challenge, so the server looks for a dialog that does not exist",
   "update the client to send To as it was in the first request (RFC 3261 section 8.1.3.5)"},
  {"retry_to_other_server", Severity::fault, "the answer went to another server than the one that challenged, which may not know the nonce",
   "give all servers the same nonce key, or keep the client on one: check its DNS records and any load balancer"},
  {"retry_too_large", Severity::fault, "only the retry is too large for one UDP packet, and many NATs and firewalls drop fragments",
   "use TCP or TLS, or make the request smaller with fewer codecs and headers"},
  {"retry_changed_transport", Severity::fault, "the retry moved to another transport, as a large request does, and got no response there",
   "make the server listen on TCP too and open that port in each firewall, or make the request smaller, or stop the client from switching"},
  {"from_is_not_user", Severity::fault, "the user in From and the login name differ, which many servers refuse",
   "put the login name in From, and a caller's number in P-Asserted-Identity, or let the server allow this login that From"},
  {"credentials_refused", Severity::fault, "the server refused the credentials, most often because the password is wrong",
   "check the password first, which explain does with --ask-password or --users; then the login name, and that the account is active"},
  {"expired_credentials", Severity::fault, "the time-limited credentials have expired",
   "make the page fetch new ones before they expire, and check the clocks of the web application and the server"},
  {"expiry_in_milliseconds", Severity::fault, "the expiry in the time-limited name is in milliseconds, or otherwise past the year 2106",
   "make the web application write Unix seconds, as Math.floor(Date.now() / 1000) gives them"},
  {"name_for_other_domain", Severity::fault, "the time-limited name is for another domain than the realm",
   "make the web application put the realm after the @, or leave the domain out"},
  {"interval_too_brief", Severity::fault, "the server wants a longer interval, and the client did not ask again",
   "set the client's Expires to at least the server's Min-Expires, or lower that minimum"},
  {"challenge_not_received", Severity::fault, "the challenge does not arrive: the client sends the same request again and again",
   "make the server reply to the address and port that the request came from (rport, RFC 3581), and check each NAT, firewall and SIP ALG on the way back"},
  {"refused_before_challenge", Severity::fault, "the server refused the request before any challenge, so the password plays no part",
   "check the user name and the domain, and the server's access rules for this address"},
  {"no_response", Severity::fault, "the request got no response",
   "check the server's address, port and transport, any firewall or ban, and that the trace holds both directions"},
  {"retry_loop", Severity::fault, "the client is in a retry loop",
   "fix the cause above; if each challenge says stale, give all nodes the same nonce key and clock"},
  {"correct_digest_rejected", Severity::fault, "the server rejected a correct digest",
   "check the server's password or HA1 for this user and algorithm, its nonce checks, and its access rules"},
  {"client_gave_up", Severity::fault, "the client gave up after the challenge: the trace holds no answer",
   "check that the client has a password for this realm; if it has, offer it MD5 alone, or turn on the server's MD5 fallback (serve --md5-fallback, or SIPAUTH_MD5_FALLBACK in Kamailio)"},
});
// clang-format on
static_assert(descriptions.size() == static_cast<std::size_t>(Problem::client_gave_up) + 1);

}  // namespace

const Description& describe(Problem problem) {
  return descriptions[static_cast<std::size_t>(problem)];
}

void Findings::add(Problem problem, std::string_view detail) {
  if (has(problem)) return;
  const auto warnings = std::ranges::find_if(
      findings_, [](const Finding& finding) { return !describe(finding.problem).is_fault(); });
  findings_.insert(describe(problem).is_fault() ? warnings : findings_.end(),
                   {problem, clipped(detail)});
}

void Findings::add_first(Problem problem, std::string_view detail) {
  remove(problem);
  findings_.insert(findings_.begin(), {problem, clipped(detail)});
}

bool Findings::has_fault() const {
  return !findings_.empty() && describe(findings_.front().problem).is_fault();
}

void Findings::remove(Problem problem) {
  std::erase_if(findings_, [&](const Finding& finding) { return finding.problem == problem; });
}

bool Findings::has(Problem problem) const {
  return std::ranges::count(findings_, problem, &Finding::problem) != 0;
}

}  // namespace sipauth::explain
