#pragma once

#include <sofia-sip/nta.h>

#include <functional>
#include <sipauth/header.hpp>
#include <string>
#include <vector>

/// A request or a response.
struct SipMessage {
  /// Of a response, the method that it answers.
  std::string method;
  int status = 0;
  /// Those that a Call reads.
  sipauth::Headers headers;
  std::string body;
};

/// One SIP dialog over UDP on loopback, through Sofia-SIP's transaction layer.
class Dialog {
 public:
  struct Events {
    /// Unless it is an ACK, it must be answered with reply() or, the first INVITE, with progress().
    std::function<void(const SipMessage&)> on_request;
    /// A reliable provisional response has its PRACK, and a 2xx to an INVITE its ACK.
    std::function<void(const SipMessage&)> on_response;
    std::function<void(const SipMessage&)> on_sent;
  };

  /// Every request goes to `next_hop`, a port on loopback.
  Dialog(su_root_t* root, const std::string& port, const std::string& next_hop, Events events);
  Dialog(const Dialog&) = delete;
  Dialog& operator=(const Dialog&) = delete;
  ~Dialog();

  /// For the caller. The callee's dialog is opened by the INVITE.
  void open(const std::string& from, const std::string& to);
  /// From and To, as our requests will have them.
  [[nodiscard]] const sipauth::Headers& parties() const { return parties_; }

  void send(const char* method, const sipauth::Headers& headers = {}, const std::string& sdp = {});
  /// To the request that on_request was last given.
  void reply(int status, std::string_view phrase, const std::string& sdp = {});
  /// A reliable 183.
  void progress(const std::string& sdp);
  /// The final response to the first INVITE, unless it has one.
  void answer(int status);

 private:
  int on_incoming(nta_incoming_t* transaction, const sip_t* sip);
  void on_outgoing(nta_outgoing_t* transaction, const sip_t* sip);
  void accept_dialog(nta_incoming_t* invite, const sip_t* sip);
  static int incoming(nta_leg_magic_t* self, nta_leg_t* leg, nta_incoming_t* transaction,
                      const sip_t* sip);
  static int outgoing(nta_outgoing_magic_t* self, nta_outgoing_t* transaction, const sip_t* sip);

  Events events_;
  std::string contact_;
  std::string target_;
  sipauth::Headers parties_;
  nta_agent_t* agent_ = nullptr;
  nta_leg_t* listener_ = nullptr;
  nta_leg_t* leg_ = nullptr;
  nta_incoming_t* invite_ = nullptr;
  std::vector<nta_incoming_t*> received_;
  std::vector<nta_outgoing_t*> sent_;
};
