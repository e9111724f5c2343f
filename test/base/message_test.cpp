#include "base/message.hpp"

#include <gtest/gtest.h>

namespace sipauth {
namespace {

using detail::Origin;

TEST(Message, FromTheWireEndsItsHeadersOnlyAtAnEmptyLine) {
  const std::string_view text = "BYE sip:b SIP/2.0\r\nTo: a\r\n \r\nAuthorization: x\r\n\r\n";
  EXPECT_EQ(detail::parse_message(text, Origin::wire)->find("Authorization"), "x");
  EXPECT_EQ(detail::parse_message(text, Origin::saved)->body, "Authorization: x\r\n\r\n");
  for (const char* bad :
       {"To: a\rAuthorization: x\r\n\r\n", "To: a\r\n\r\r\nTo: b\r\n\r\n", " \r\nTo: a\r\n\r\n"}) {
    EXPECT_FALSE(detail::parse_message(std::string("BYE sip:b SIP/2.0\r\n") + bad, Origin::wire));
  }
}

TEST(Message, TakesFoldsCompactNamesAndEitherLineEnd) {
  const auto message = detail::parse_message(
      "\r\n\nMESSAGE sip:b SIP/2.0\nT :\r\n a\n\tb \r\nl: 2\n\nbody", Origin::saved);
  EXPECT_EQ(message->method, "MESSAGE");
  EXPECT_EQ(detail::unfold(message->find("To").value()), "a b");
  EXPECT_EQ(message->body, "bo");
}

TEST(Message, NamesTheBadLine) {
  for (const char* bad : {"no colon", "Content-Length: -1", "Content-Length: 2"}) {
    EXPECT_EQ(detail::parse_message(std::string("SIP/2.0 200 OK\nl: 1\n") + bad, Origin::saved)
                  .error()
                  .line,
              3U);
  }
  EXPECT_FALSE(detail::parse_message("\n", Origin::saved));
}

TEST(Message, FindsTheUriOfAnAddress) {
  EXPECT_EQ(detail::address_uri(R"("\"<sip:eve@x>" <sip:a@b;lr>;tag=1)"), "sip:a@b;lr");
  EXPECT_EQ(detail::address_uri("sip:a@b;x=\"<sip:eve@x>\""), "sip:a@b");
  for (const char* bad :
       {"<sip:a@b", "<sip:a@b>, <sip:c@d>", "<sip:a@b>;tag=1,sip:c@d", "sip:a@b,sip:c@d",
        "sip:a@b <sip:c@d>", "<sip:a@b> sip:c@d", R"(x "<sip:a@b>;" <sip:c@d>)", "a;b <sip:c@d>"})
    EXPECT_EQ(detail::address_uri(bad), std::nullopt) << bad;
}

}  // namespace
}  // namespace sipauth
