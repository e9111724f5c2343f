#include "media/call/exchange.hpp"

#include <utility>

namespace sipauth::detail {

OfferAnswer::Outcome OfferAnswer::note(const DialogMessage& message) {
  return message.status == 0 ? note_request(message) : note_response(message);
}

bool OfferAnswer::is_in(Sender requester, DialogMethod method) const {
  if (offer_) return offer_->requester() == requester && offer_->method == method;
  return asker_ == requester && method == DialogMethod::invite;
}

OfferAnswer::Outcome OfferAnswer::note_request(const DialogMessage& request) {
  const bool is_ack = request.method == DialogMethod::ack;
  const bool may_answer = (is_ack || request.method == DialogMethod::prack) && offer_ &&
                          offer_->status != 0 && offer_->sender != request.sender;
  if (may_answer && request.sdp) return {std::exchange(offer_, std::nullopt)};
  // A PRACK without the answer may be for an earlier response.
  if (may_answer) return {.is_out_of_order = is_ack};
  if (is_ack || (!request.sdp && request.method != DialogMethod::invite)) return {};
  if (!is_idle()) return {.is_out_of_order = true};
  if (request.sdp) {
    offer_ = request;
  } else {
    asker_ = request.sender;
  }
  return {};
}

OfferAnswer::Outcome OfferAnswer::note_response(const DialogMessage& response) {
  if (!is_in(response.requester(), response.method)) return {};
  const bool is_final = response.status >= 200;
  if (response.status >= 300) {
    *this = {};
  } else if (asker_) {
    if (response.sdp) offer_ = response;
    if (response.sdp || is_final) asker_.reset();
  } else if (offer_ && offer_->status == 0) {
    if (response.sdp) return {std::exchange(offer_, std::nullopt)};
    return {.is_out_of_order = is_final};
  }
  return {};
}

}  // namespace sipauth::detail
