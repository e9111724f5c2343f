#pragma once

#include <openssl/types.h>

#include <string>
#include <vector>

namespace sipauth::tool {

/// Whether it is for this SIP domain, by the rules of RFC 5922 §7, which allow no wildcard.
bool certifies_domain(X509& certificate, const std::string& domain);

/// Whether it is for this host name or IP address, as a web server's would be.
bool certifies_host(X509& certificate, const std::string& host);

/// The names that it has, for people to read.
std::vector<std::string> names_in(X509& certificate);

}  // namespace sipauth::tool
