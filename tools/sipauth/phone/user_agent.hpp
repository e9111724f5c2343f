#pragma once

#include <chrono>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "cli/values.hpp"
#include "phone/link.hpp"
#include "sipauth/header.hpp"

namespace sipauth::tool {

enum class SipTransport : std::uint8_t { udp, tcp, tls };

/// "udp", "tcp" or "tls".
std::string_view name(SipTransport transport);

/// Sends the REGISTER requests of one registration, one at a time.
class UserAgent {
 public:
  struct Settings {
    Address server;
    SipTransport transport = SipTransport::udp;
    /// For TLS: whom to trust in place of the system's authorities.
    std::optional<std::string> ca_path;
    /// A SIP or SIPS URI.
    std::string address_of_record;
    std::string request_uri;
    std::chrono::seconds timeout;
  };

  /// It does not touch the network yet. Throws Trouble if it cannot read `ca_path`.
  explicit UserAgent(Settings settings);
  ~UserAgent();

  /// The text of the final response. Throws Failure if none comes. Without `expires` the request
  /// has no Contact, and only asks for the bindings (RFC 3261 §10.2.3).
  std::string send_register(const Headers& credentials,
                            std::optional<std::chrono::seconds> expires);

 private:
  void connect(Deadline deadline);
  std::string transact(const Headers& credentials, std::optional<std::chrono::seconds> expires,
                       Deadline deadline);
  [[nodiscard]] std::string request(const std::string& branch, const Headers& more) const;

  Settings settings_;
  std::string call_id_;
  std::string from_tag_;
  std::uint32_t cseq_ = 0;
  /// Made for the first link, and kept, so that a new connection refreshes the same binding.
  std::string contact_;
  std::unique_ptr<TlsClient> tls_;
  std::unique_ptr<Link> link_;
};

}  // namespace sipauth::tool
