#pragma once

#include <optional>
#include <set>
#include <string>
#include <string_view>
#include <vector>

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

  /// The file's packets are numbered on from `position`.
  void begin_file(std::size_t position) { file_start_ = position_ = position; }
  void add(unsigned link_type, std::string_view frame, std::optional<Time> time);

  /// For a file that cannot be read to its end. `cause` is Skip::cut_off or Skip::damaged.
  void break_off(Skip cause, std::string_view problem);

  [[nodiscard]] std::size_t position() const { return position_; }
  /// How many files broke off.
  [[nodiscard]] std::size_t breaks() const { return breaks_.size(); }

  void finish(Reading& reading);

 private:
  void on_stream_message(std::string_view message, const Ends& ends, const Place& place);
  void deliver(const Packet& packet, const Place& place);
  void deliver_message(const Packet& packet, const Place& place, bool was_fragmented);

  const Sink& sink_;
  Fragments fragments_;
  Streams streams_;
  std::set<unsigned> unknown_links_;
  std::size_t packets_ = 0;
  std::size_t position_ = 0;
  std::size_t file_start_ = 0;
  std::vector<std::string> breaks_;
};

Result<void> read_pcap(const Input& input, Dissector& dissector);
Result<void> read_pcapng(const Input& input, Dissector& dissector);

/// None if it is before 1970 or after 9998.
std::optional<Time> capture_time(std::int64_t seconds, std::int64_t milliseconds);

/// "cannot read the link type 802.11".
std::string unknown_link_text(unsigned link_type);

}  // namespace sipauth::trace
