#include "media/tls/gate.hpp"

#include <poll.h>

#include <list>
#include <memory>
#include <new>
#include <string>

#include "media/openssl.hpp"

namespace sipauth::detail {
namespace {

struct Gate {
  Owned<BIO, BIO_free_all> output;
  bool is_closed = true;
  /// Each write by itself, so that datagrams stay apart.
  std::list<std::string> kept{};

  /// As BIO_write: positive once all that was kept has gone.
  int send_kept() {
    while (!kept.empty()) {
      std::string& first = kept.front();
      const int count = BIO_write(output.get(), first.data(), static_cast<int>(first.size()));
      if (count <= 0) return count;
      if (first.erase(0, static_cast<std::size_t>(count)).empty()) kept.pop_front();
    }
    return 1;
  }
};

/// One stands before the connection's input, and one before its output.
struct GateSide {
  std::shared_ptr<Gate> gate;
  bool is_output;
};

GateSide& side_in(BIO* filter) { return *static_cast<GateSide*>(BIO_get_data(filter)); }

// The application's socket may be a blocking one, and it must get its turn to open the gate.
bool would_block(BIO* input) {
  pollfd socket{-1, POLLIN, 0};
  return BIO_pending(input) <= 0 && BIO_get_fd(input, &socket.fd) >= 0 && socket.fd >= 0 &&
         poll(&socket, 1, 0) == 0;
}

// False, with the filter's retry flags set, while an open gate has something left to send.
bool catch_up(BIO* filter, Gate& gate) {
  if (gate.is_closed || gate.send_kept() > 0) return true;
  if (BIO_should_retry(gate.output.get())) BIO_set_retry_write(filter);
  return false;
}

// An application with memory BIOs writes to SSL_get_rbio and reads from SSL_get_wbio. That passes.
int read_gate(BIO* filter, char* bytes, int size) {
  BIO_clear_retry_flags(filter);
  const GateSide& side = side_in(filter);
  if (!side.is_output && !catch_up(filter, *side.gate)) return -1;
  if (!side.is_output && side.gate->is_closed && would_block(BIO_next(filter))) {
    BIO_set_retry_read(filter);
    return -1;
  }
  const int count = BIO_read(BIO_next(filter), bytes, size);
  BIO_copy_next_retry(filter);
  return count;
}

int write_gate(BIO* filter, const char* bytes, int size) try {
  BIO_clear_retry_flags(filter);
  const GateSide& side = side_in(filter);
  if (side.is_output && side.gate->is_closed) {
    if (size > 0) side.gate->kept.emplace_back(bytes, static_cast<std::size_t>(size));
    return size;
  }
  if (side.is_output && !catch_up(filter, *side.gate)) return -1;
  const int count = BIO_write(BIO_next(filter), bytes, size);
  BIO_copy_next_retry(filter);
  return count;
} catch (const std::bad_alloc&) {
  return -1;
}

struct GateMethod {
  GateMethod() noexcept {
    if (method == nullptr) return;
    BIO_meth_set_destroy(method, [](BIO* filter) {
      delete static_cast<GateSide*>(BIO_get_data(filter));
      return 1;
    });
    BIO_meth_set_read(method, read_gate);
    BIO_meth_set_write(method, write_gate);
    BIO_meth_set_ctrl(method, [](BIO* filter, int command, long number, void* pointer) {
      return BIO_ctrl(BIO_next(filter), command, number, pointer);
    });
  }

  const int type = BIO_get_new_index() | BIO_TYPE_FILTER;
  /// Never freed, as a connection may outlive this object.
  BIO_METHOD* const method = BIO_meth_new(type, "sipauth gate");
};

const GateMethod& gate_method() {
  static const GateMethod method;
  return method;
}

bool is_gate(const BIO* bio) {
  return bio != nullptr && BIO_method_type(bio) == gate_method().type;
}

BIO* another_reference_to(BIO* bio) {
  allocated(bio != nullptr ? BIO_up_ref(bio) : 0);
  return bio;
}

BIO* filter_before(BIO* own, GateSide side) {
  Owned<BIO, BIO_free_all> filter(allocated(BIO_new(allocated(gate_method().method))));
  BIO_set_data(filter.get(), new GateSide(std::move(side)));
  BIO_set_init(filter.get(), 1);
  // BIO_push would also point the application's BIO back at the filter.
  BIO_set_next(filter.get(), another_reference_to(own));
  return filter.release();
}

BIO* take_from_behind(BIO* filter) {
  BIO* own = BIO_next(filter);
  BIO_set_next(filter, nullptr);
  return own;
}

}  // namespace

bool close_gate(SSL* connection) noexcept try {
  BIO* output = SSL_get_wbio(connection);
  if (is_gate(output)) {
    side_in(output).gate->is_closed = true;
    return true;
  }
  // The kernel would encrypt the kept flight a second time.
  SSL_clear_options(connection, SSL_OP_ENABLE_KTLS);
  const auto gate = std::make_shared<Gate>();
  gate->output.reset(another_reference_to(output));
  SSL_set0_wbio(connection, filter_before(output, {gate, true}));
  SSL_set0_rbio(connection, filter_before(SSL_get_rbio(connection), {gate, false}));
  return true;
} catch (const std::bad_alloc&) {
  return false;
}

void open_gate(SSL* connection) noexcept {
  BIO* output = SSL_get_wbio(connection);
  if (!is_gate(output)) return;
  const ErrorScope errors;
  Gate& gate = *side_in(output).gate;
  gate.is_closed = false;
  if (gate.send_kept() <= 0) return;
  SSL_set0_wbio(connection, take_from_behind(output));
  if (BIO* input = SSL_get_rbio(connection); is_gate(input))
    SSL_set0_rbio(connection, take_from_behind(input));
}

}  // namespace sipauth::detail
