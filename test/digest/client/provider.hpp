#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "digest/client/scene.hpp"
#include "harness/oracle.hpp"

// Servers that react, with the habits of real ones. They check digests with the OpenSSL oracle.
namespace sipauth {

struct Reply {
  int status = 200;
  Headers headers{};
};

/// What a server does about a nonce that it no longer takes.
enum class OnDeadNonce { stale, challenge, bare, bad_request, server_error, forbid };
/// Which header a server judges: its own, or any of one kind if there is one.
enum class Judges { own, authorization_first, proxy_authorization_first };

/// A proxy or a registrar.
struct Hop {
  /// Its challenge or refusal. With none it lets the request on, without its own credentials.
  std::optional<Reply> inspect(const OutgoingRequest& request, Headers& headers) {
    const auto chosen = header_to_judge(headers);
    if (chosen == headers.end()) return challenge();
    const Credentials given = *parse_credentials(chosen->value);
    const auto nonce = uses.find(given.nonce);
    if (nonce == uses.end() || (one_time && nonce->second > 0)) return refuse_nonce();
    if (name(given.algorithm.value_or(Algorithm::md5)) != algorithm) return challenge();
    const oracle::Answer right{.algorithm = algorithm,
                               .user = user,
                               .realm = realm,
                               .password = password,
                               .method = std::string(request.method),
                               .uri = std::string(request.uri),
                               .nonce = given.nonce,
                               .nc = std::string(given.nonce_count.value_or(NonceCount(1)).text()),
                               .cnonce = given.cnonce.value_or("")};
    if (given.response != right.response()) {
      ++wrong_guesses;
      return challenge();
    }
    ++nonce->second;
    headers.erase(chosen);
    return std::nullopt;
  }

  void expire_nonces() { uses.clear(); }

  HeaderKind kind = HeaderKind::www;
  std::string realm = "example.com";
  std::string algorithm = "MD5";
  std::string password = "pw";
  OnDeadNonce on_dead_nonce = OnDeadNonce::challenge;
  Judges judges = Judges::own;
  bool one_time = false;
  /// Every challenge has the same nonce.
  bool one_nonce = false;
  std::string user = "alice";

  int wrong_guesses = 0;
  int issued = 0;
  std::map<std::string, int> uses{};

 private:
  Headers::iterator header_to_judge(Headers& headers) const {
    if (judges != Judges::own) {
      const auto first = std::ranges::find(
          headers, judges == Judges::authorization_first ? "Authorization" : "Proxy-Authorization",
          &Header::name);
      if (first != headers.end()) return first;
    }
    return std::ranges::find_if(headers, [&](const Header& header) {
      return header.name == credentials_header(kind) &&
             parse_credentials(header.value)->realm == realm;
    });
  }

  Reply challenge(const std::string& more = "") {
    const std::string nonce =
        std::to_string(challenge_status(kind)) + realm + std::to_string(one_nonce ? 0 : ++issued);
    uses.emplace(nonce, 0);
    return {challenge_status(kind),
            {asks(nonce, "qop=\"auth\", algorithm=" + algorithm + more, realm, kind)}};
  }

  Reply refuse_nonce() {
    if (on_dead_nonce == OnDeadNonce::bare) return {challenge_status(kind)};
    if (on_dead_nonce == OnDeadNonce::bad_request) return {400};
    if (on_dead_nonce == OnDeadNonce::server_error) return {500};
    if (on_dead_nonce == OnDeadNonce::forbid) return {403};
    return challenge(on_dead_nonce == OnDeadNonce::stale ? ", stale=true" : "");
  }
};

inline Hop proxy_hop(std::string realm = "edge.example.com") {
  return {.kind = HeaderKind::proxy, .realm = std::move(realm)};
}

/// One request on its way through some hops.
class Journey {
 public:
  Journey(Client& client, std::vector<Hop*> hops, OutgoingRequest request = registration)
      : exchange(client.begin()), hops_(std::move(hops)), request_(request) {}

  Journey(Exchange begun, std::vector<Hop*> hops, OutgoingRequest request)
      : exchange(std::move(begun)), hops_(std::move(hops)), request_(request) {}

  /// Sends one try, and takes its response.
  Journey& once() {
    arrived = tries.emplace_back(*exchange.authorize(request_));
    std::optional<Reply> reply;
    for (Hop* hop : hops_) {
      if (!reply) reply = hop->inspect(request_, arrived);
    }
    if (!reply) reply = Reply();
    statuses.push_back(reply->status);
    const std::vector<HeaderView> views(reply->headers.begin(), reply->headers.end());
    step = exchange.on_response({reply->status, views});
    return *this;
  }

  Journey& finish() {
    while (once().step.retry()) {
    }
    return *this;
  }

  [[nodiscard]] bool succeeded() const { return statuses.back() == 200 && !step.gave_up(); }

  Exchange exchange;
  Step step;
  std::vector<Headers> tries;
  std::vector<int> statuses;
  /// What was left of the last try's credentials behind the hops.
  Headers arrived;

 private:
  std::vector<Hop*> hops_;
  OutgoingRequest request_;
};

using Statuses = std::vector<int>;

inline Statuses statuses_of(Client& client, std::vector<Hop*> hops,
                            OutgoingRequest request = registration) {
  return Journey(client, std::move(hops), request).finish().statuses;
}

inline constexpr OutgoingRequest call_bob{.method = "INVITE", .uri = "sip:bob@example.com"};
inline constexpr OutgoingRequest call_carol{.method = "INVITE", .uri = "sip:carol@example.net"};
inline constexpr OutgoingRequest watch_bob{.method = "SUBSCRIBE", .uri = "sip:bob@example.com"};

}  // namespace sipauth
