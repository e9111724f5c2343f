#pragma once

#include <gtest/gtest.h>

#include <span>
#include <string>
#include <vector>

#include "digest/c/sized.hpp"
#include "harness/oracle.hpp"

#include "sipauth/sipauth.h"

/// A server for example.com behind the C interface.
class CRealm : public testing::Test {
 protected:
  void SetUp() override {
    options.realm = sipauth_text("example.com");
    options.algorithms = sipauth_text("SHA-256,SHA-512-256,MD5-sess");
    request.method = sipauth_text("REGISTER");
    request.uri = sipauth_text("sip:example.com");
    ASSERT_EQ(sipauth_verdict_new(&verdict, nullptr), SIPAUTH_OK);
    start();
  }

  void TearDown() override {
    sipauth_verdict_free(verdict);
    sipauth_server_free(server);
  }

  /// Makes the server anew from `options`.
  void start() {
    sipauth_server_free(server);
    ASSERT_EQ(sipauth_server_new(&options, &server, nullptr), SIPAUTH_OK);
  }

  /// What goes with the verdict on the wire.
  std::string reply() {
    sipauth_headers* headers = nullptr;
    EXPECT_EQ(sipauth_server_challenge(server, &request, verdict, &headers, nullptr), SIPAUTH_OK);
    return std::to_string(sipauth_verdict_status(verdict)) + take_lines(headers);
  }

  std::string nonce() {
    sipauth_server_verify(server, carrying({}), nullptr, verdict, nullptr);
    const std::string text = reply();
    return text.substr(text.find("nonce=\"") + 7, 64);
  }

  /// Fills in a new nonce unless the answer has one.
  std::string header(oracle::Answer answer = {}) {
    if (answer.nonce.empty()) answer.nonce = nonce();
    return answer.header();
  }

  const sipauth_request* carrying(std::vector<std::string> values) {
    values_ = std::move(values);
    headers_.clear();
    for (const std::string& value : values_)
      headers_.push_back({sipauth_text("Authorization"), {value.data(), value.size()}});
    request.headers = headers_.data();
    request.header_count = headers_.size();
    return &request;
  }

  /// The reason, or the message of an error.
  std::string judge(std::vector<std::string> values, sipauth_str password = sipauth_text("pw")) {
    sipauth_error error;
    const bool failed =
        sipauth_server_verify(server, carrying(std::move(values)), nullptr, verdict, &error) ||
        (sipauth_verdict_decision(verdict) == SIPAUTH_SECRET_NEEDED &&
         sipauth_server_finish_with_password(server, &request, password, verdict, &error));
    return failed ? error.message : sipauth_verdict_reason(verdict);
  }

  /// Frees the headers.
  static std::string take_lines(sipauth_headers* headers) {
    std::string lines;
    for (const sipauth_header& one :
         std::span(sipauth_headers_items(headers), sipauth_headers_count(headers)))
      lines += '\n' + text_of(one.name) + ": " + text_of(one.value);
    sipauth_headers_free(headers);
    return lines;
  }

  sipauth_server_options options = sized<sipauth_server_options>();
  sipauth_request request = sized<sipauth_request>();
  sipauth_server* server = nullptr;
  sipauth_verdict* verdict = nullptr;

 private:
  std::vector<std::string> values_;
  std::vector<sipauth_header> headers_;
};
