#pragma once

#include <cstddef>
#include <optional>

#include "trace/capture/dissector.hpp"
#include "trace/log/log.hpp"
#include "trace/trace.hpp"

namespace sipauth::trace {

/// Reads the files of one trace. A connection, a datagram or a message may go on in the next file.
class Reader {
 public:
  explicit Reader(const Sink& sink) : sink_(sink), dissector_(sink), log_(sink) {}

  /// Tells gzip, pcap, pcapng and text apart by their first bytes.
  Result<void> read(const Input& input);

  /// The number of the last packet or line so far.
  [[nodiscard]] std::size_t position() const;

  Reading finish();

 private:
  Result<void> read_gzipped(const Input& input);
  Result<void> read_plain(const Input& input);

  const Sink& sink_;
  Dissector dissector_;
  Log log_;
  Reading reading_;
};

/// When the first packet of a capture was taken. It reads little more than that packet.
std::optional<Time> start_of_capture(const Input& input);

}  // namespace sipauth::trace
