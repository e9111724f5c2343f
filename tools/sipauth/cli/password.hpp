#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "cli/command.hpp"
#include "sipauth/secret.hpp"

namespace sipauth::tool {

/// Compares secrets in constant time.
bool are_equal(std::string_view a, std::string_view b);

/// Where a password comes from: --password-file, else SIPAUTH_PASSWORD, else the terminal.
class PasswordSource {
 public:
  void describe(Usage& usage);

  /// Without asking.
  [[nodiscard]] std::optional<Password> given() const;
  [[nodiscard]] Password get() const;
  /// For setting a password: asks twice, and refuses one that is empty or a file of several lines.
  [[nodiscard]] Password get_new() const;

 private:
  std::optional<std::string> file_;
};

}  // namespace sipauth::tool
