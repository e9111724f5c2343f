#pragma once

#include <stdexcept>
#include <string>
#include <string_view>

namespace sipauth::tool {

/// Why a registration failed. It ends `register` with exit status 1.
class Failure : public std::runtime_error {
 public:
  /// `reason` is the stable name that the JSON has, and must outlive this.
  Failure(std::string_view reason, const std::string& message)
      : std::runtime_error(message), reason_(reason) {}

  [[nodiscard]] std::string_view reason() const { return reason_; }

 private:
  std::string_view reason_;
};

}  // namespace sipauth::tool
