#pragma once

#include <chrono>
#include <optional>
#include <sipauth/media/call.hpp>
#include <sipauth/media/signer.hpp>

#include "dialog.hpp"
#include "dtls.hpp"
#include "ice.hpp"
#include "rtp.hpp"

namespace media = sipauth::media;

struct PhoneSettings {
  media::Side side = media::Side::caller;
  std::string uri{}, key_file{}, certificate_file{};
  std::string peer_uri{}, peer_certificate_file{};
  std::string port{}, next_hop{};
  int packets = 50;
  /// How long after the INVITE both signatures must be there.
  std::chrono::seconds timeout{32};
  media::PassportForm form = media::PassportForm::full;
  /// To show the guards at work.
  bool present_another_certificate = false;
  int withdraw_consent_after = -1;
};

/// One call under the mandatory policy of RFC 8862, from INVITE to BYE.
class Phone {
 public:
  explicit Phone(const PhoneSettings& settings);

  /// True if the call was confidential, and every packet came.
  bool run();

 private:
  using Steady = std::chrono::steady_clock;

  [[nodiscard]] media::MediaDescription own_media() const;
  std::string sdp_with(const std::string& media_lines);
  void send_signed();
  void obey(const media::CallStep& step);
  void end(const std::string& why);

  void on_request(const SipMessage& request);
  void on_offer(const SipMessage& request);
  void on_response(const SipMessage& response);
  void on_packet(std::string_view packet);
  void secure_media();
  void send_media();

  PhoneSettings settings_;
  bool is_caller_;
  media::SignedMethod own_method_;
  media::Signer signer_;
  media::Verifier verifier_;
  media::Call call_;
  media::Credential dtls_credential_;
  Ice ice_;
  Dtls dtls_;
  std::optional<Rtp> rtp_;
  Dialog dialog_;

  int sdp_version_ = 0;
  bool ice_started_ = false;
  bool answered_ = false;
  int sent_ = 0;
  int received_ = 0;
  Steady::time_point next_packet_{};
  Steady::time_point signatures_due_ = Steady::time_point::max();
  Steady::time_point stop_ = Steady::now() + std::chrono::minutes(1);
  bool ending_ = false;
};
