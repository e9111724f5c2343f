#include "base/text.hpp"

#include <gtest/gtest.h>

namespace sipauth {
namespace {

TEST(Text, DecodesUtf16WithOrWithoutAMark) {
  using namespace std::string_view_literals;
  EXPECT_EQ(detail::decode_text("\xff\xfe\xe4\0\xac\x20\x3d\xd8\x00\xde"sv)->view(), "ä€😀");
  EXPECT_EQ(detail::decode_text("\0h\0i"sv)->view(), "hi");
  EXPECT_FALSE(detail::decode_text("\xfe\xff\xd8\x3d"sv));
  EXPECT_FALSE(detail::decode_text("\xfe\xff\0"sv));
}

TEST(Text, EscapesWhatCouldSteerATerminal) {
  EXPECT_EQ(detail::printable("ä\x1b[0m\n\\\xc2\x9b\xff\xe2\x80\xa8"),
            R"(ä\x1b[0m\x0a\\\xc2\x9b\xff\xe2\x80\xa8)");
}

}  // namespace
}  // namespace sipauth
