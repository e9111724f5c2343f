#pragma once

#include <cstdint>
#include <optional>

#include "sipauth/media/call.hpp"

namespace sipauth::detail {

/// What a final response to a request of ours comes to.
enum class Reply : std::uint8_t {
  accepted,
  repeat,  ///< It says nothing of our signature, and SIP has the request sent again.
  retry_full,
  ends_dialog,
  declined,
};

/// An INVITE or UPDATE of ours.
struct OwnRequest {
  enum class Stage : std::uint8_t {
    closed,
    open_full,  ///< Or not signed at all.
    open_compact,
    /// A caller has had no INVITE with signed SDP sent, and none accepted. If one is open, it is
    /// the first.
    bare,
  };

  Stage stage = Stage::closed;
  bool is_retry = false;

  [[nodiscard]] bool is_open() const {
    return stage == Stage::open_full || stage == Stage::open_compact;
  }

  void open(std::optional<media::PassportForm> form) {
    stage = form == media::PassportForm::compact ? Stage::open_compact : Stage::open_full;
  }

  Reply close(media::SignedMethod method, int status) {
    const bool was_compact = stage == Stage::open_compact;
    stage = Stage::closed;
    // For 500, see RFC 3311 §5.2.
    if (status == 401 || status == 407 || status == 422 || status == 491 ||
        (status == 500 && method == media::SignedMethod::update))
      return Reply::repeat;
    // RFC 8224 §6.1.1.
    is_retry = status == 438 && was_compact && !is_retry;
    if (is_retry) return Reply::retry_full;
    // RFC 8862 §4.3, and RFC 3261 §12.2.1.2.
    if (status == 428 || (status >= 436 && status <= 438) || status == 408 || status == 481)
      return Reply::ends_dialog;
    return status < 300 ? Reply::accepted : Reply::declined;
  }

  bool operator==(const OwnRequest&) const = default;
};

}  // namespace sipauth::detail
