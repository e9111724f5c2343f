#pragma once

#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "sipauth/algorithm.hpp"
#include "sipauth/export.h"
#include "sipauth/grammar.hpp"
#include "sipauth/header.hpp"
#include "sipauth/result.hpp"
#include "sipauth/secret.hpp"

// Choosing and answering challenges, without state. Client builds on this, and is what a phone
// wants.
namespace sipauth {

/// Who we are towards a realm.
struct Account {
  /// Empty for any realm. An account that names the realm goes before one that does not.
  std::string realm{};
  std::string username{};
  /// An empty one counts as none if the account has HA1s or a SIM.
  std::optional<Password> password{};
  /// Used where there is no password. Only challenges for their hash functions can be answered.
  Ha1Set ha1s{};
  /// The peers that may challenge for this secret, as OutgoingRequest::peer spells them, in any
  /// letter case. Empty for all: then any stranger can name the realm and get a digest to crack.
  std::vector<std::string> peers{};
};

/// Which challenges a client answers, and how.
struct ClientPolicy {
  /// Empty for all, since most servers offer MD5 alone. The order does not matter.
  std::vector<Algorithm> algorithms{};
  /// Take the strongest hash function on offer, not the topmost.
  bool prefer_strongest = false;
  /// The qops that may be used, the most preferred first.
  std::vector<Qop> qops = detail::list_of(Qop::auth, Qop::auth_int);
  /// Never use the RFC 2069 form, even when a challenge has no qop (RFC 8760 §2.6 item 8).
  bool always_send_qop = false;
  /// Send a name that is not ASCII as `username*`. SIP allows UTF-8 in `username`, and few servers
  /// know the other form.
  bool extended_username = false;
};

/// A request that is about to be sent.
struct OutgoingRequest {
  std::string_view method{};
  /// The Request-URI, byte for byte.
  std::string_view uri{};
  std::string_view body{};
  /// The next hop, in any spelling that is the same each time, such as "proxy.example.com:5061".
  std::string_view peer{};
};

struct SelectedChallenge {
  HeaderKind kind = HeaderKind::www;
  Challenge challenge{};
};

/// Says whether there is a secret for this challenge's realm and hash function.
using CanAnswer = std::function<bool(HeaderKind, const Challenge&)>;

/// For each header kind and realm, the topmost challenge that is understood, that policy allows
/// and that `can_answer`, if given, agrees to (RFC 8760 §2.4). The others are ignored, malformed
/// ones too. With none left, the error says why.
SIPAUTH_API Result<std::vector<SelectedChallenge>> select_challenges(
    const Response& response, const ClientPolicy& policy = {}, const CanAnswer& can_answer = {});

struct AnswerOptions {
  /// Left empty, it is random hex.
  std::string cnonce{};
  NonceCount nonce_count{1};
};

/// The credentials for one challenge. A challenge without qop is answered in the RFC 2069 form if
/// it is for MD5, and with qop=auth otherwise.
SIPAUTH_API Result<Header> answer_challenge(const SelectedChallenge& selected,
                                            const Account& account, const OutgoingRequest& request,
                                            const ClientPolicy& policy = {},
                                            const AnswerOptions& options = {});

}  // namespace sipauth
