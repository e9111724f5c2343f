#pragma once

#include <chrono>
#include <deque>
#include <sipauth/media/call.hpp>
#include <sipauth/media/signer.hpp>

#include "audio.hpp"
#include "dialog.hpp"
#include "loop.hpp"

/// What a caller can do in a call, each with a re-INVITE.
enum class Change : std::uint8_t { hold, resume, restart_ice, new_certificate };

struct PhoneSettings {
  media::Side side = media::Side::caller;
  std::string uri{}, key_file{}, certificate_file{};
  std::string peer_uri{}, peer_certificate_file{};
  std::string port{}, next_hop{};
  /// How many a caller wants echoed, at first and after each change.
  int packets = 50;
  std::deque<Change> changes{};
  /// The longest wait for signatures, or for media.
  std::chrono::seconds timeout{32};
  media::PassportForm form = media::PassportForm::full;
  /// To show the guards at work.
  bool present_another_certificate = false;
  int withdraw_consent_after = -1;
};

/// One call under the mandatory policy of RFC 8862, from INVITE to BYE. The callee answers each
/// packet with one of its own.
class Phone {
 public:
  explicit Phone(const PhoneSettings& settings);

  /// True if the call was confidential to its end, and the packets came.
  bool run();

 private:
  void obey(const media::MediaStep& step);
  std::string draft();
  void send_offer(const char* method);
  void answer_offer(const SipMessage& request);
  void end(const std::string& why);

  void on_request(const SipMessage& request);
  void on_response(const SipMessage& response);
  void on_sent(const SipMessage& message);
  media::MediaStep tell_received(const SipMessage& message);

  void on_packet();
  void send_packet();
  void make_next_change();

  PhoneSettings settings_;
  bool is_caller_;
  media::Signer signer_;
  media::Verifier verifier_;
  media::Call call_;
  Loop loop_;
  Audio audio_;
  Dialog dialog_;
  Timer call_timer_{loop_, [this] { obey(call_.on_timer()); }};
  Timer packet_timer_{loop_, [this] { send_packet(); }};
  Timer change_timer_{loop_, [this] { make_next_change(); }};
  Timer stop_timer_{loop_, [this] { loop_.stop(); }};

  /// Of our last offer.
  const char* method_ = "INVITE";
  int sdp_version_ = 0;
  bool has_prack_ = false;
  bool answered_ = false;
  bool on_hold_ = false;
  bool is_changing_ = false;
  bool ending_ = false;
  media::CallState shown_ = media::CallState::pending;

  int sent_ = 0;
  int received_ = 0;
  /// How many a caller must have received before it goes on.
  int goal_;
  /// A change of path or keys may lose packets, so a caller then sends until it has its goal.
  bool may_have_lost_ = false;
};
