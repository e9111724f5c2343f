#include "cli/output.hpp"

#include <unistd.h>

#include <iostream>

#include "base/text.hpp"

namespace sipauth::tool {

void complain(std::string_view message) {
  std::cerr << "sipauth: " + detail::printable(message) + '\n';
}

std::string in_quotes(std::string_view text) { return '"' + detail::printable(text) + '"'; }

std::string lines_of(const Headers& headers) {
  std::string lines;
  for (const auto& [name, value] : headers)
    lines.append(name).append(": ").append(value).append("\r\n");
  return lines;
}

void print_message(std::string_view text) {
  if (isatty(STDOUT_FILENO) != 1) return (void)(std::cout << text);
  for (detail::Lines lines(text); lines.next();)
    std::cout << detail::printable(lines.line()) << '\n';
}

void print_headers(const Headers& headers) {
  const bool terminal = isatty(STDOUT_FILENO) == 1;
  for (const auto& [name, value] : headers) {
    std::cout << name << ": " << (terminal ? detail::printable(value) : value) << '\n';
  }
}

}  // namespace sipauth::tool
