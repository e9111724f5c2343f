#include "dialog.hpp"

#include <sofia-sip/sip_header.h>
#include <sofia-sip/sip_status.h>
#include <sofia-sip/sip_tag.h>

#include <stdexcept>

namespace {

// RFC 3262, and RFC 4916 §4.1.
constexpr const char* extensions = "100rel, from-change";
constexpr const char* methods = "INVITE, ACK, BYE, CANCEL, PRACK, UPDATE";

std::string value_of(const void* header) {
  char* text = sip_header_as_string(nullptr, static_cast<const sip_header_t*>(header));
  std::string value = text != nullptr ? text : "";
  su_free(nullptr, text);
  return value;
}

SipMessage message_of(const sip_t* sip) {
  SipMessage message{sip->sip_cseq->cs_method_name,
                     sip->sip_status != nullptr ? sip->sip_status->st_status : 0,
                     {},
                     {}};
  const auto add = [&](const char* name, const void* header) {
    if (header != nullptr) message.headers.push_back({name, value_of(header)});
  };
  add("From", sip->sip_from);
  add("To", sip->sip_to);
  add("Date", sip->sip_date);
  add("Content-Type", sip->sip_content_type);
  add("Supported", sip->sip_supported);
  // Sofia-SIP does not know Identity.
  for (const sip_unknown_t* other = sip->sip_unknown; other != nullptr; other = other->un_next)
    message.headers.push_back({other->un_name, other->un_value});
  if (sip->sip_payload != nullptr)
    message.body.assign(sip->sip_payload->pl_data, sip->sip_payload->pl_len);
  return message;
}

}  // namespace

Dialog::Dialog(su_root_t* root, const std::string& port, const std::string& next_hop, Events events)
    : events_(std::move(events)), contact_("sip:127.0.0.1:" + port) {
  const std::string local = contact_ + ";transport=udp";
  const std::string proxy = "sip:127.0.0.1:" + next_hop;
  agent_ = nta_agent_create(root, URL_STRING_MAKE(local.c_str()), nullptr, nullptr, NTATAG_UA(1),
                            NTATAG_REL100(1), NTATAG_UDP_MTU(65535), NTATAG_CLIENT_RPORT(1),
                            NTATAG_DEFAULT_PROXY(proxy.c_str()), TAG_END());
  if (agent_ == nullptr) throw std::runtime_error("cannot bind to " + local);
  listener_ = nta_leg_tcreate(agent_, incoming, reinterpret_cast<nta_leg_magic_t*>(this),
                              NTATAG_NO_DIALOG(1), TAG_END());
}

Dialog::~Dialog() {
  for (nta_outgoing_t* transaction : sent_) nta_outgoing_destroy(transaction);
  for (nta_incoming_t* transaction : received_) nta_incoming_destroy(transaction);
  nta_leg_destroy(leg_);
  nta_leg_destroy(listener_);
  nta_agent_destroy(agent_);
}

void Dialog::open(const std::string& from, const std::string& to) {
  target_ = to;
  parties_ = {{"From", '<' + from + '>'}, {"To", '<' + to + '>'}};
  sip_call_id_t* call_id = sip_call_id_create(nullptr, nullptr);
  nta_leg_destroy(leg_);
  leg_ = nta_leg_tcreate(agent_, incoming, reinterpret_cast<nta_leg_magic_t*>(this),
                         SIPTAG_CALL_ID(call_id), SIPTAG_FROM_STR(parties_[0].value.c_str()),
                         SIPTAG_TO_STR(parties_[1].value.c_str()), TAG_END());
  su_free(nullptr, call_id);
  if (leg_ == nullptr || nta_leg_tag(leg_, nullptr) == nullptr)
    throw std::runtime_error("Sofia-SIP cannot read the URIs");
}

void Dialog::accept_dialog(nta_incoming_t* invite, const sip_t* sip) {
  invite_ = invite;
  parties_ = {{"From", value_of(sip->sip_to)}, {"To", value_of(sip->sip_from)}};
  nta_leg_destroy(leg_);
  leg_ = nta_leg_tcreate(agent_, incoming, reinterpret_cast<nta_leg_magic_t*>(this),
                         SIPTAG_CALL_ID(sip->sip_call_id), SIPTAG_FROM(sip->sip_to),
                         SIPTAG_TO(sip->sip_from), NTATAG_REMOTE_CSEQ(sip->sip_cseq->cs_seq),
                         TAG_END());
  nta_incoming_tag(invite, nta_leg_tag(leg_, nullptr));
  nta_leg_server_route(leg_, sip->sip_record_route, sip->sip_contact);
}

void Dialog::send(const char* method, const sipauth::Headers& headers, const std::string& sdp) {
  std::string lines;
  for (const auto& [name, value] : headers)
    lines.append(name).append(": ").append(value).append("\r\n");
  const bool opens = std::string_view(method) == "INVITE" && nta_leg_get_rtag(leg_) == nullptr;
  nta_outgoing_t* transaction = nta_outgoing_tcreate(
      leg_, outgoing, reinterpret_cast<nta_outgoing_magic_t*>(this), nullptr,
      sip_method_code(method), method, opens ? URL_STRING_MAKE(target_.c_str()) : nullptr,
      SIPTAG_CONTACT_STR(contact_.c_str()), SIPTAG_SUPPORTED_STR(extensions),
      SIPTAG_ALLOW_STR(methods), TAG_IF(!lines.empty(), SIPTAG_HEADER_STR(lines.c_str())),
      TAG_IF(!sdp.empty(), SIPTAG_CONTENT_TYPE_STR("application/sdp")),
      TAG_IF(!sdp.empty(), SIPTAG_PAYLOAD_STR(sdp.c_str())), TAG_END());
  if (transaction == nullptr) throw std::runtime_error(std::string("cannot send ") + method);
  sent_.push_back(transaction);
  events_.on_sent({method, 0, headers, sdp});
}

void Dialog::reply(int status, std::string_view phrase, const std::string& sdp) {
  const std::string text(phrase);
  nta_incoming_treply(received_.back(), status, text.c_str(), SIPTAG_CONTACT_STR(contact_.c_str()),
                      TAG_IF(!sdp.empty(), SIPTAG_CONTENT_TYPE_STR("application/sdp")),
                      TAG_IF(!sdp.empty(), SIPTAG_PAYLOAD_STR(sdp.c_str())), TAG_END());
  events_.on_sent({nta_incoming_method_name(received_.back()), status, {}, sdp});
}

void Dialog::progress(const std::string& sdp) {
  const auto on_prack = [](nta_reliable_magic_t* self, nta_reliable_t*, nta_incoming_t* prack,
                           const sip_t* sip) {
    if (prack == nullptr) return 0;
    return reinterpret_cast<Dialog*>(self)->on_incoming(prack, sip);
  };
  nta_reliable_treply(invite_, on_prack, reinterpret_cast<nta_reliable_magic_t*>(this),
                      SIP_183_SESSION_PROGRESS, SIPTAG_CONTACT_STR(contact_.c_str()),
                      SIPTAG_SUPPORTED_STR(extensions), SIPTAG_ALLOW_STR(methods),
                      SIPTAG_CONTENT_TYPE_STR("application/sdp"), SIPTAG_PAYLOAD_STR(sdp.c_str()),
                      TAG_END());
  events_.on_sent({"INVITE", 183, {}, sdp});
}

void Dialog::answer(int status) {
  if (invite_ == nullptr || nta_incoming_status(invite_) >= 200) return;
  nta_incoming_treply(invite_, status, sip_status_phrase(status),
                      SIPTAG_CONTACT_STR(contact_.c_str()), SIPTAG_SUPPORTED_STR(extensions),
                      TAG_END());
  events_.on_sent({"INVITE", status, {}, {}});
}

int Dialog::on_incoming(nta_incoming_t* transaction, const sip_t* sip) {
  received_.push_back(transaction);
  // Its ACK and any CANCEL end here.
  const auto on_ack = [](nta_incoming_magic_t* self, nta_incoming_t*, const sip_t* ack) {
    if (ack != nullptr && ack->sip_request->rq_method == sip_method_ack)
      reinterpret_cast<Dialog*>(self)->events_.on_request(message_of(ack));
    return 0;
  };
  if (sip->sip_request->rq_method == sip_method_invite)
    nta_incoming_bind(transaction, on_ack, reinterpret_cast<nta_incoming_magic_t*>(this));
  events_.on_request(message_of(sip));
  return 0;
}

void Dialog::on_outgoing(nta_outgoing_t* transaction, const sip_t* sip) {
  if (sip == nullptr) return;
  const int status = sip->sip_status->st_status;
  const bool in_dialog =
      sip->sip_cseq->cs_method == sip_method_invite && status > 100 && status < 300;
  if (in_dialog && nta_leg_get_rtag(leg_) == nullptr) {
    nta_leg_rtag(leg_, sip->sip_to->a_tag);
    nta_leg_client_route(leg_, sip->sip_record_route, sip->sip_contact);
    // From here on, this early dialog's responses come to a transaction of its own.
    if (status < 200)
      sent_.push_back(transaction = nta_outgoing_tagged(
                          transaction, outgoing, reinterpret_cast<nta_outgoing_magic_t*>(this),
                          sip->sip_to->a_tag, nullptr));
  }
  const bool is_reliable = in_dialog && (status >= 200 || sip->sip_rseq != nullptr);
  if (is_reliable && status < 200)
    sent_.push_back(nta_outgoing_prack(leg_, transaction, outgoing,
                                       reinterpret_cast<nta_outgoing_magic_t*>(this), nullptr, sip,
                                       TAG_END()));
  if (is_reliable && status >= 200) {
    sip_cseq_t* number = sip_cseq_create(nullptr, sip->sip_cseq->cs_seq, SIP_METHOD_ACK);
    nta_outgoing_destroy(nta_outgoing_tcreate(leg_, nullptr, nullptr, nullptr, SIP_METHOD_ACK,
                                              nullptr, SIPTAG_CSEQ(number), TAG_END()));
    su_free(nullptr, number);
  }
  events_.on_response(message_of(sip));
  if (is_reliable) events_.on_sent({status < 200 ? "PRACK" : "ACK", 0, {}, {}});
}

int Dialog::incoming(nta_leg_magic_t* self, nta_leg_t* leg, nta_incoming_t* transaction,
                     const sip_t* sip) {
  Dialog& dialog = *reinterpret_cast<Dialog*>(self);
  if (leg == dialog.listener_) {
    if (sip->sip_request->rq_method != sip_method_invite) return 481;
    const bool is_free = dialog.invite_ == nullptr ? dialog.leg_ == nullptr
                                                   : nta_incoming_status(dialog.invite_) >= 300;
    if (!is_free) return 486;
    dialog.accept_dialog(transaction, sip);
  }
  return dialog.on_incoming(transaction, sip);
}

int Dialog::outgoing(nta_outgoing_magic_t* self, nta_outgoing_t* transaction, const sip_t* sip) {
  reinterpret_cast<Dialog*>(self)->on_outgoing(transaction, sip);
  return 0;
}
