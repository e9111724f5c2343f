#include "base/uri.hpp"

#include <gtest/gtest.h>

namespace sipauth {
namespace {

TEST(Uri, ComparesAsRfc3261Section19_1_4) {
  struct Pair {
    const char* a;
    const char* b;
    bool equivalent;
  };
  for (const auto& [a, b, equivalent] : std::initializer_list<Pair>{
           {"sip:%61lice@atlanta.com;transport=TCP", "sip:alice@AtLanTa.CoM;Transport=tcp", true},
           {"sip:carol@chicago.com;newparam=5", "sip:carol@chicago.com;security=on", true},
           {"sip:biloxi.com;transport=tcp;method=REGISTER?to=sip:bob%40biloxi.com",
            "sip:biloxi.com;method=REGISTER;transport=tcp?to=sip:bob%40biloxi.com", true},
           {"sip:alice@atlanta.com?subject=project%20x&priority=urgent",
            "sip:alice@atlanta.com?priority=urgent&subject=project%20x", true},
           {"sip:[2001:db8::9:1]", "sip:[2001:DB8:0::9:01]", true},
           {"tel:+1", "TEL:+1", true},
           {"SIP:ALICE@AtLanTa.CoM;Transport=udp", "sip:alice@AtLanTa.CoM;Transport=UDP", false},
           {"sip:bob@biloxi.com", "sip:bob@biloxi.com:5060", false},
           {"sip:bob@biloxi.com", "sip:bob@biloxi.com;transport=udp", false},
           {"sip:carol@chicago.com", "sip:carol@chicago.com?Subject=next%20meeting", false},
           {"sip:carol@chicago.com;security=on", "sip:carol@chicago.com;security=off", false},
           {"sip:a@b", "sips:a@b", false},
           {"sip:a@b", "sip:a:p@b", false},
           {"sip:a;x@b", "sip:a%3Bx@b", false},
           {"sip:b", "sip:b;maddr=c", false},
           {"sip:[::1", "sip:[::1]", false},
           {"tel:+1", "tel", false}}) {
    EXPECT_EQ(detail::uris_equivalent(a, b), equivalent) << a << ' ' << b;
    EXPECT_EQ(detail::uris_equivalent(b, a), equivalent) << b << ' ' << a;
  }
}

TEST(Uri, PastItsLimitsMatchesOnlyAnIdenticalOne) {
  std::string many;
  for (int i = 0; i < 65; ++i) many.append(";p").append(std::to_string(i));
  for (const std::string& tail : {many, std::string(";p=").append(1024, 'v')}) {
    EXPECT_TRUE(detail::uris_equivalent("sip:host" + tail, "sip:host" + tail));
    EXPECT_FALSE(detail::uris_equivalent("sip:host" + tail, "sip:HOST" + tail));
  }
}

}  // namespace
}  // namespace sipauth
