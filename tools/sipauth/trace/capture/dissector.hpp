#pragma once

#include <optional>
#include <set>
#include <string>
#include <string_view>

#include "trace/capture/fragments.hpp"
#include "trace/capture/streams.hpp"
#include "trace/trace.hpp"

namespace sipauth::trace {

/// Takes the frames of a capture, of any file format, and finds the SIP in them.
class Dissector {
 public:
  explicit Dissector(const Sink& sink);
  Dissector(const Dissector&) = delete;
  Dissector& operator=(const Dissector&) = delete;

  void add(unsigned link_type, std::string_view frame, std::optional<Time> time);

  /// For a file that cannot be read to its end. `cause` is Skip::cut_off or Skip::damaged.
  void break_off(Skip cause, std::string_view problem);

  Reading finish();

 private:
  void on_stream_message(std::string_view message, const Ends& ends, const Place& place);
  void deliver(const Packet& packet, const Place& place);

  const Sink& sink_;
  Fragments fragments_;
  Streams streams_;
  std::set<unsigned> unknown_links_;
  Reading reading_{.is_capture = true};
};

/// None if it is before 1970 or after 9998.
std::optional<Time> capture_time(std::int64_t seconds, std::int64_t milliseconds);

/// "cannot read the link type 802.11".
std::string unknown_link_text(unsigned link_type);

}  // namespace sipauth::trace
