#include "trace/inflater.hpp"

#define ZLIB_CONST
#include <zlib.h>

namespace sipauth::trace {
namespace {

void end_inflating(z_stream* stream) { inflateEnd(std::unique_ptr<z_stream>(stream).get()); }

}  // namespace

Inflater::Inflater(Format format) : stream_(new z_stream{}, end_inflating) {
  if (inflateInit2(stream_.get(), format == Format::gzip ? MAX_WBITS + 16 : -MAX_WBITS) != Z_OK)
    state_ = State::failed;
}

std::size_t Inflater::run(std::string_view& input, std::span<char> output) {
  if (state_ == State::between_streams) {
    // Like gzip, pass over the zeros that pad a file.
    const bool follows_stream = stream_->total_in != 0;
    while (follows_stream && input.starts_with('\0')) input.remove_prefix(1);
    if (input.empty()) return 0;
    inflateReset(stream_.get());
    state_ = State::in_stream;
  }
  if (state_ == State::failed) return 0;
  stream_->next_in = reinterpret_cast<const Bytef*>(input.data());
  stream_->avail_in = static_cast<uInt>(input.size());
  stream_->next_out = reinterpret_cast<Bytef*>(output.data());
  stream_->avail_out = static_cast<uInt>(output.size());
  const int status = inflate(stream_.get(), Z_SYNC_FLUSH);
  if (status == Z_STREAM_END) {
    state_ = State::between_streams;
  } else if (status != Z_OK && status != Z_BUF_ERROR) {
    state_ = State::failed;
  }
  input.remove_prefix(input.size() - stream_->avail_in);
  return output.size() - stream_->avail_out;
}

}  // namespace sipauth::trace
