#include "scaling.hpp"

#include <benchmark/benchmark.h>

#include "base/message.hpp"
#include "sipauth/grammar.hpp"
#include "sipauth/merge.hpp"
#include "sipauth/users.hpp"

namespace sipauth::bench {
namespace {

// `make` builds the input of a size, and `read` is timed on it.
template <typename Make, typename Read>
void add_sizes(const std::string& label, std::initializer_list<std::size_t> sizes, Make make,
               Read read) {
  for (const std::size_t size : sizes) {
    benchmark::RegisterBenchmark((label + '/' + std::to_string(size)).c_str(),
                                 [=](benchmark::State& state) {
                                   const auto input = make(size);
                                   for ([[maybe_unused]] auto iteration : state)
                                     benchmark::DoNotOptimize(read(input));
                                 });
  }
}

// An escape takes it past the short cut, and has the scanner copy the rest.
std::string header_of_size(std::size_t size) {
  std::string header = "Digest nonce=n, realm=r, x=\"\\a";
  header.resize(size - 1, ' ');
  return header + '"';
}

std::string numbered_lines(std::size_t count, const std::string& rest) {
  std::string text;
  for (std::size_t i = 0; i < count; ++i) text.append(std::to_string(i)).append(rest);
  return text;
}

}  // namespace

void add_scaling() {
  add_sizes("header-bytes", {300, 3000, 16384, 163840}, header_of_size, parse_challenge);

  static const std::string usual = header_of_size(300);
  add_sizes(
      "merge-headers", {2, 20, 256, 2560},
      [](std::size_t count) {
        return std::vector<HeaderView>(count, {"WWW-Authenticate", usual});
      },
      [](const std::vector<HeaderView>& headers) {
        const Response branch{401, headers};
        return merge_challenges({&branch, 1});
      });
  add_sizes(
      "message-headers", {20, 200, 4096, 40960},
      [](std::size_t count) { return numbered_lines(count, ": value\r\n"); },
      [](const std::string& text) { return detail::parse_message(text, detail::Origin::wire); });
  add_sizes(
      "users", {1000, 10000},
      [](std::size_t count) {
        return numbered_lines(count, ":r:0123456789abcdef0123456789abcdef\n");
      },
      Users::parse);
}

}  // namespace sipauth::bench
