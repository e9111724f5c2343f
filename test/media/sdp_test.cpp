#include "sipauth/media/sdp.hpp"

#include <gtest/gtest.h>

namespace sipauth::media {
namespace {

// RFC 8122 §3.4.
const std::string figure_1 =
    "m=image 54111 TCP/TLS t38\r\nc=IN IP4 192.0.2.2\r\na=setup:passive\r\na=connection:new\r\n"
    "a=fingerprint:sha-256 "
    "12:DF:3E:5D:49:6B:19:E5:7C:AB:4A:AD:B9:B1:3F:82:18:3B:54:02:12:DF:3E:5D:49:6B:19:E5:7C:AB:4A:"
    "AD\r\n"
    "a=fingerprint:sha-1 4A:AD:B9:B1:3F:82:18:3B:54:02:12:DF:3E:5D:49:6B:19:E5:7C:AB\r\n";

MediaDescription fax(std::optional<Setup> setup, Connection connection = Connection::fresh) {
  MediaDescription media = parse_sdp(figure_1)->media.at(0);
  media.setup = setup;
  media.connection = connection;
  return media;
}

TEST(Sdp, WritesAndReadsTheRfcsExample) {
  EXPECT_EQ(*write_offer(fax(media::Setup::passive)), figure_1);
  EXPECT_EQ(Fingerprint::parse("SHA-1 4a:ad")->text(), "sha-1 4A:AD");
}

TEST(Sdp, TakesFromTheSessionLevelWhatAMediaDescriptionLacks) {
  const auto sdp = parse_sdp(
      "v=0\nc=IN IP6 2001:db8::1\na=setup:ACTPASS\na=fingerprint:md5 00\nm=audio 5004/2 "
      "UDP/TLS/RTP/SAVP 0 8\n" +
      figure_1 + "a=connection:existing\n");
  EXPECT_EQ(sdp->media.at(0), (MediaDescription{"audio",
                                                5004,
                                                "UDP/TLS/RTP/SAVP",
                                                "0 8",
                                                "2001:db8::1",
                                                media::Setup::actpass,
                                                Connection::fresh,
                                                {*Fingerprint::parse("md5 00")}}));
  EXPECT_EQ(sdp->media.at(1), fax(media::Setup::passive, Connection::existing));
  EXPECT_EQ(sdp->all_fingerprints.size(), 3U);
}

TEST(Sdp, NamesTheBadLineAndKeepsToItsLimits) {
  for (const char* bad : {"a=fingerprint:sha-256", "a=fingerprint:sha-256 A:B",
                          "a=fingerprint:sha-256 AB:", "a=setup:maybe", "a=connection:old",
                          "m=audio 65536 x 0", "c=IN IP4", "hello", "a=x\ra=fingerprint:md5 00"})
    EXPECT_EQ(parse_sdp(std::string("v=0\n") + bad).error().line, 2U) << bad;
  for (const auto& [line, most] : {std::pair<std::string, int>("m=a 1 b\n", 256),
                                   {"a=fingerprint:x 00\n", 64},
                                   {std::string(1024, '\n'), 256}}) {
    std::string text;
    for (int i = 0; i < most; ++i) text += line;
    EXPECT_TRUE(parse_sdp(text));
    EXPECT_EQ(parse_sdp(text + line).error().code, Errc::too_large);
  }
}

// RFC 4145 §4.1. The columns are an answer of active, passive, actpass, holdconn and none.
TEST(Sdp, FollowsTheTableOfRoles) {
  const std::vector<std::optional<media::Setup>> setups = {
      media::Setup::active, media::Setup::passive, media::Setup::actpass, media::Setup::holdconn,
      std::nullopt};
  const std::vector<std::string> table = {"-O-NO", "A--N-", "AO-NO", "---N-", "-O-NO"};
  for (std::size_t row = 0; row < setups.size(); ++row) {
    for (std::size_t column = 0; column < setups.size(); ++column) {
      const auto opener = who_connects(fax(setups[row]), fax(setups[column]));
      EXPECT_EQ(opener ? "OAN"[static_cast<int>(*opener)] : '-', table[row][column])
          << row << column;
      EXPECT_EQ(!!write_answer(fax(setups[row]), fax(setups[column])), opener || !setups[column]);
    }
  }
  EXPECT_TRUE(
      write_answer(fax(media::Setup::actpass), fax({}))
          ->starts_with("m=image 9 TCP/TLS t38\r\nc=IN IP4 192.0.2.2\r\na=setup:active\r\n"));
  EXPECT_FALSE(write_answer(fax(media::Setup::actpass), fax({}, Connection::existing)));
  EXPECT_EQ(
      *who_connects(fax({}, Connection::existing), fax(media::Setup::active, Connection::existing)),
      Opener::nobody);
}

TEST(Sdp, TakesNoAnswerThatIsPlainOrOfAnotherType) {
  const auto offer = parse_sdp("m=audio 9 UDP/TLS/RTP/SAVP 0\na=setup:actpass")->media.at(0);
  for (const auto& [answer, fits] : {std::pair("m=audio 9 RTP/SAVP 0", true),
                                     {"m=audio 9 RTP/AVP 0", false},
                                     {"m=video 9 UDP/TLS/RTP/SAVP 0", false}})
    EXPECT_EQ(!!who_connects(offer, parse_sdp(answer)->media.at(0)), fits) << answer;
}

TEST(Sdp, AnswersWithTheOffersMediaAndProto) {
  const MediaDescription offer =
      parse_sdp("m=audio 5004 UDP/TLS/RTP/SAVP 0\na=setup:holdconn")->media.at(0);
  EXPECT_TRUE(
      write_answer(offer, {.formats = "0"})->starts_with("m=audio 0 UDP/TLS/RTP/SAVP 0\r\n"));
  EXPECT_FALSE(write_answer(offer, fax({})));
  MediaDescription refused = fax({});
  refused.port = 0;
  EXPECT_FALSE(write_answer(refused, fax({})));
}

TEST(Sdp, OffersDtlsAsActpassWithoutConnection) {
  MediaDescription media = fax({});
  media.proto = "UDP/TLS/RTP/SAVP";
  EXPECT_NE(write_offer(media)->find("a=setup:actpass\r\na=fingerprint"), std::string::npos);
  media.setup = media::Setup::active;
  EXPECT_FALSE(write_offer(media));
}

TEST(Sdp, IgnoresTheConnectionAttributeOffTcp) {
  const std::string head = "m=audio 9 UDP/TLS/RTP/SAVPF 0\na=fingerprint:sha-256 00\n";
  for (const char* offered : {"", "a=connection:new", "a=connection:existing"}) {
    const auto offer = parse_sdp(head + "a=setup:actpass\n" + offered)->media.at(0);
    const auto answer = parse_sdp(head + "a=setup:passive\na=connection:existing")->media.at(0);
    EXPECT_EQ(*who_connects(offer, answer), Opener::offerer) << offered;
    EXPECT_EQ(write_answer(offer, answer)->find("a=connection"), std::string::npos);
  }
}

TEST(Sdp, WritesNoStreamWithoutAFingerprintAndNoLineThatAValueCouldSplit) {
  for (const auto member : {&MediaDescription::media, &MediaDescription::proto,
                            &MediaDescription::formats, &MediaDescription::address}) {
    MediaDescription media = fax({});
    media.*member += "\r\nk=clear:x";
    EXPECT_FALSE(write_offer(media));
  }
  MediaDescription media = fax({});
  media.fingerprints.clear();
  EXPECT_EQ(write_offer(media).error().code, Errc::missing_parameter);
}

}  // namespace
}  // namespace sipauth::media
