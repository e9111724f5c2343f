// Input: a byte of choices, then responses as SIP text, each ending in '|'. A response whose reason
// phrase is "B" is for the second of two requests in flight.
#include "sipauth/client.hpp"

#include <array>
#include <optional>

#include "base/message.hpp"
#include "digest/grammar/header_kind.hpp"
#include "sipauth/response.hpp"
#include "target.hpp"

namespace sipauth::fuzz {
namespace {

struct Choices {
  explicit Choices(unsigned flags)
      : mutual((flags & 1U) != 0),
        prefer_strongest((flags & 2U) != 0),
        always_send_qop((flags & 4U) != 0),
        send_ahead((flags & 8U) == 0),
        retry_on_new_nonce((flags & 16U) != 0),
        registers((flags & 32U) == 0),
        names_lines((flags & 64U) != 0) {}

  bool mutual, prefer_strongest, always_send_qop, send_ahead, retry_on_new_nonce, registers,
      names_lines;
};

const Password& password() {
  static const Password shared("pw");
  return shared;
}

Client make_client(const Choices& choices) {
  ClientOptions options{.require_mutual_authentication = choices.mutual, .random = fixed_bytes};
  options.policy.prefer_strongest = choices.prefer_strongest;
  options.policy.always_send_qop = choices.always_send_qop;
  Client client({{"", "bob", password()},
                 {"", "alice", password()},
                 {"sha", "bob", Password(""), Ha1(Hash::sha256, "bob", "sha", password())},
                 {"far", "secret-user", password(), {}, {"elsewhere"}}},
                options);
  client.set_send_ahead(choices.send_ahead);
  client.set_retry_on_new_nonce(choices.retry_on_new_nonce);
  return client;
}

// Whether `hex` is this user's digest for the credentials. An empty method gives the rspauth.
bool is_digest(std::string_view hex, std::string_view user, const Credentials& sent,
               std::string_view method, std::string_view body) {
  const Algorithm algorithm = sent.algorithm.value_or(Algorithm::md5);
  return compute_response(
             Ha1(hash_of(algorithm), user, sent.realm, password()),
             {algorithm, method, sent.uri, sent.nonce, sent.qop,
              sent.nonce_count.value_or(NonceCount(1)), sent.cnonce.value_or(""), body})
      ->matches(hex);
}

// The requests of one line, one after the other.
class Line {
 public:
  Line(Client& client, const Choices& choices, std::string_view user)
      : client_(client), choices_(choices), user_(user), exchange_(begin()) {
    send();
  }

  void take(const Response& response) {
    const std::vector<std::string> known = client_.sha2_realms();
    const Step step = exchange_.on_response(response);
    if (sent_) check_lessons(known, response, step);
    if (step.outcome == Outcome::provisional) return;
    if (step.retry()) {
      // With the cache, a request may start over once.
      require(++retries_ <= (choices_.send_ahead ? 17 : 8),
              "no sequence of responses makes the client loop");
      return send();
    }
    const auto before = sent_;
    exchange_ = begin();
    retries_ = 0;
    send();
    const bool forged =
        step.outcome == Outcome::bad_rspauth || step.outcome == Outcome::missing_rspauth;
    if (!forged || !before || !sent_) return;
    for (const Sent& old : *before) {
      require(std::ranges::none_of(*sent_, [&](const Sent& one) { return one.has_nonce_of(old); }),
              "a nonce whose 2xx failed the check is not sent ahead");
    }
  }

 private:
  struct Sent {
    std::optional<HeaderKind> kind;
    Credentials credentials;

    [[nodiscard]] bool has_nonce_of(const Sent& other) const {
      return kind == other.kind && credentials.realm == other.credentials.realm &&
             credentials.nonce == other.credentials.nonce;
    }
  };

  Exchange begin() { return choices_.names_lines ? client_.begin_as(user_) : client_.begin(); }

  [[nodiscard]] std::string_view user_in(const Credentials& sent) const {
    if (choices_.names_lines) return user_;
    return sent.realm == "sha" ? "bob" : "alice";
  }

  void send() {
    const OutgoingRequest request{choices_.registers ? "REGISTER" : "INVITE", "sip:bob@example.com",
                                  "body", "peer"};
    const auto headers = exchange_.authorize(request);
    sent_.reset();
    if (!headers) return;
    require_safe(*headers);
    require(choices_.send_ahead || retries_ > 0 || headers->empty(),
            "nothing is sent ahead when that is turned off");
    require(headers->size() <= 64, "a request's credentials are bounded");
    std::vector<Sent> all;
    for (const Header& header : *headers) {
      const Credentials sent = *parse_credentials(header.value);
      require(sent.username != "secret-user", "an untrusted peer gets no digest");
      require(sent.userhash || sent.username == user_in(sent), "a line sends only its own name");
      require(is_digest(sent.response, user_in(sent), sent, request.method, request.body),
              "a digest is of the line's secret, and never of an empty password beside it");
      all.push_back({detail::kind_of(header.name, credentials_header), sent});
    }
    sent_ = std::move(all);
  }

  // Whether `holds` is true of some credentials and some header of the response with an rspauth.
  template <typename Predicate>
  bool any_proof(const Response& response, Predicate holds) const {
    return std::ranges::any_of(response.headers, [&](const HeaderView& header) {
      const auto kind = detail::kind_of(header.name, info_header);
      const auto info = parse_authentication_info(header.value);
      return kind && info && info->rspauth && sent_ &&
             std::ranges::any_of(*sent_, [&](const Sent& one) { return holds(one, kind, *info); });
    });
  }

  void check_lessons(const std::vector<std::string>& known, const Response& response,
                     const Step& step) const {
    const auto is_for_us = [](const Sent& one, auto kind, const AuthenticationInfo& info) {
      // The RFC 2069 form shows no cnonce.
      return one.kind == kind ||
             (info.cnonce && (!one.credentials.cnonce || info.cnonce == one.credentials.cnonce));
    };
    require(step.outcome != Outcome::bad_rspauth || any_proof(response, is_for_us),
            "a proof that is meant for another hop fails no request");

    for (const std::string& entry : client_.sha2_realms()) {
      if (std::ranges::binary_search(known, entry)) continue;
      const auto proves_it = [&](const Sent& one, auto, const AuthenticationInfo& info) {
        const Credentials& sent = one.credentials;
        return entry.starts_with(sent.realm) &&
               is_digest(info.rspauth.value_or(""), user_in(sent), sent, "", response.body);
      };
      require(response.status / 100 == 2 && !step.gave_up() &&
                  (choices_.registers || any_proof(response, proves_it)),
              "SHA-2 is learnt only from a REGISTER's 2xx or a right rspauth");
      require(!choices_.names_lines || entry.ends_with(std::string(" as ").append(user_)),
              "a line learns only for itself");
    }
  }

  Client& client_;
  const Choices& choices_;
  std::string_view user_;
  Exchange exchange_;
  int retries_ = 0;
  /// None if the last try could not be written.
  std::optional<std::vector<Sent>> sent_;
};

}  // namespace

void run(std::string_view input) {
  const Choices choices(choice(input));
  Client client = make_client(choices);
  std::array<Line, 2> lines = {Line(client, choices, "alice"), Line(client, choices, "bob")};
  for (int count = 0; count < 40 && !input.empty(); ++count) {
    const std::string text = field(input);
    const auto response = detail::parse_message(text, detail::Origin::wire);
    if (!response) continue;
    lines[response->reason == "B" ? 1 : 0].take(
        {response->status, response->headers, response->body});
  }

  const auto elsewhere = client.begin().authorize({"INVITE", "sip:carol@example.com", "", "peer"});
  require(elsewhere->empty(), "credentials stay with their destination");
}

}  // namespace sipauth::fuzz
