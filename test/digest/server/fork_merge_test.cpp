#include "sipauth/merge.hpp"

#include <gtest/gtest.h>

namespace sipauth {
namespace {

TEST(Merge, KeepsEveryValueAndEachBranchsOrder) {
  const std::vector<HeaderView> first = {{"Proxy-Authenticate", "DIGEST  realm=a,algorithm=X"},
                                         {"Via", "v"},
                                         {"www-authenticate", "Bearer b"},
                                         {"Proxy-Authenticate", "broken\""}};
  const std::vector<HeaderView> second = {{"WWW-Authenticate", "Bearer b"},
                                          {"WWW-Authenticate", "Digest\r\n\trealm=c"}};
  const auto merged =
      merge_challenges(std::vector<Response>{{486, second}, {407, first}, {401, second}});
  EXPECT_EQ(merged->status, 407);
  EXPECT_EQ(merged->headers, (Headers{{"Proxy-Authenticate", "DIGEST  realm=a,algorithm=X"},
                                      {"WWW-Authenticate", "Bearer b"},
                                      {"Proxy-Authenticate", "broken\""},
                                      {"WWW-Authenticate", "Bearer b"},
                                      {"WWW-Authenticate", "Digest realm=c"}}));
}

TEST(Merge, RefusesLineBreaksAndInputPastTheLimits) {
  const auto code = [](std::size_t count, std::string_view value) {
    const std::vector<HeaderView> headers(count, {"WWW-Authenticate", value});
    return merge_challenges(std::vector<Response>{{401, headers}}).error().code;
  };
  EXPECT_EQ(code(1, "x\r\nContact: y"), Errc::unsafe_value);
  EXPECT_EQ(code(257, "x"), Errc::too_large);
  EXPECT_EQ(code(1, std::string(16385, 'x')), Errc::too_large);
}

}  // namespace
}  // namespace sipauth
