#include "base/ip_address.hpp"

#include <arpa/inet.h>
#include <gtest/gtest.h>

#include <random>
#include <string>

namespace sipauth {
namespace {

TEST(IpAddress, ReadsWhatInetPtonReads) {
  const std::array pieces = {"0:",          "1:",       "fFfF:", "db8:",  "00a:",    ":",
                             "::",          "7",        "abcd",  "12345", "g",       "1.2.3.4",
                             "255.0.0.256", "01.2.3.4", ".",     "-1",    "1:2:3:4:"};
  std::mt19937 random(4291);
  int valid = 0;
  for (int round = 0; round < 20'000; ++round) {
    std::string text;
    for (auto count = random() % 7; count > 0; --count) text += pieces.at(random() % pieces.size());
    detail::Ipv6Address address{};
    std::optional<detail::Ipv6Address> expected;
    if (inet_pton(AF_INET6, text.c_str(), address.data()) == 1) {
      for (std::uint16_t& group : address) group = ntohs(group);
      expected = address;
      ++valid;
    }
    ASSERT_EQ(detail::parse_ipv6(text), expected) << text;
  }
  EXPECT_GT(valid, 200);
}

}  // namespace
}  // namespace sipauth
