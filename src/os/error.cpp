#include "os/error.hpp"

#include <cerrno>
#include <system_error>

namespace sipauth::detail {

Error errno_error(std::string_view what) {
  const int number = errno;
  Errc code = Errc::io;
  if (number == ENOENT) code = Errc::not_found;
  if (number == EEXIST) code = Errc::already_exists;
  return {code, std::string(what) + ": " + std::generic_category().message(number)};
}

}  // namespace sipauth::detail
