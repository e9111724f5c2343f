#include "media/tls/input_gate.hpp"

#include <poll.h>

#include <list>
#include <new>
#include <string>

namespace sipauth::detail {
namespace {

// Room for a datagram, and for a client's flight with the longest chain that OpenSSL takes.
constexpr int largest_read = 1 << 15;
constexpr std::size_t most_kept = std::size_t{1} << 18U;

struct Gate {
  bool is_closed = true;
  /// Each read by itself, so that datagrams stay apart.
  std::list<std::string> kept{};
  std::size_t bytes_taken = 0;
};

Gate& gate_in(BIO* filter) { return *static_cast<Gate*>(BIO_get_data(filter)); }

// The application's socket may be a blocking one, and it must get its turn to open the gate.
bool would_block(BIO* input) {
  pollfd socket{-1, POLLIN, 0};
  return BIO_pending(input) <= 0 && BIO_get_fd(input, &socket.fd) >= 0 && socket.fd >= 0 &&
         poll(&socket, 1, 0) == 0;
}

int read_through(BIO* filter, char* bytes, int size) {
  const int count = BIO_read(BIO_next(filter), bytes, size);
  BIO_copy_next_retry(filter);
  return count;
}

int keep_input(BIO* filter) try {
  Gate& gate = gate_in(filter);
  while (!would_block(BIO_next(filter))) {
    std::string bytes(largest_read, 0);
    const int count = read_through(filter, bytes.data(), largest_read);
    if (count <= 0) return count;
    gate.kept.emplace_back(bytes, 0, static_cast<std::size_t>(count));
    gate.bytes_taken += gate.kept.back().size();
    if (gate.bytes_taken > most_kept) return -1;
  }
  BIO_set_retry_read(filter);
  return -1;
} catch (const std::bad_alloc&) {
  return -1;
}

int read_gate(BIO* filter, char* bytes, int size) {
  BIO_clear_retry_flags(filter);
  Gate& gate = gate_in(filter);
  if (gate.is_closed) return gate.bytes_taken > most_kept ? -1 : keep_input(filter);
  if (gate.kept.empty()) return read_through(filter, bytes, size);
  std::string& first = gate.kept.front();
  const std::size_t count = first.copy(bytes, static_cast<std::size_t>(size));
  if (first.erase(0, count).empty()) gate.kept.pop_front();
  return static_cast<int>(count);
}

// An application with a memory BIO feeds it through SSL_get_rbio, so all but reading passes.
struct GateMethod {
  GateMethod() noexcept {
    if (method == nullptr) return;
    BIO_meth_set_create(method, [](BIO* filter) {
      BIO_set_data(filter, new (std::nothrow) Gate);
      BIO_set_init(filter, 1);
      return BIO_get_data(filter) != nullptr ? 1 : 0;
    });
    BIO_meth_set_destroy(method, [](BIO* filter) {
      delete &gate_in(filter);
      return 1;
    });
    BIO_meth_set_read(method, read_gate);
    BIO_meth_set_write(method, [](BIO* filter, const char* bytes, int size) {
      return BIO_write(BIO_next(filter), bytes, size);
    });
    BIO_meth_set_ctrl(method, [](BIO* filter, int command, long number, void* pointer) {
      return BIO_ctrl(BIO_next(filter), command, number, pointer);
    });
  }

  const int type = BIO_get_new_index() | BIO_TYPE_FILTER;
  /// Never freed, as a connection may outlive this object.
  BIO_METHOD* const method = BIO_meth_new(type, "sipauth input gate");
};

const GateMethod& gate_method() {
  static const GateMethod method;
  return method;
}

// Null if the connection has no gate.
BIO* filter_of(const SSL* connection) {
  BIO* input = SSL_get_rbio(connection);
  return input != nullptr && BIO_method_type(input) == gate_method().type ? input : nullptr;
}

}  // namespace

bool close_input(SSL* connection) noexcept {
  if (BIO* filter = filter_of(connection)) {
    gate_in(filter).is_closed = true;
    return true;
  }
  BIO* input = SSL_get_rbio(connection);
  BIO* filter = gate_method().method != nullptr ? BIO_new(gate_method().method) : nullptr;
  if (filter == nullptr || input == nullptr || BIO_up_ref(input) != 1) {
    BIO_free(filter);
    return false;
  }
  // BIO_push would also point the application's BIO back at the gate.
  BIO_set_next(filter, input);
  SSL_set0_rbio(connection, filter);
  return true;
}

void open_input(SSL* connection) noexcept {
  if (BIO* filter = filter_of(connection)) gate_in(filter).is_closed = false;
  remove_gate(connection);
}

void remove_gate(SSL* connection) noexcept {
  BIO* filter = filter_of(connection);
  if (filter == nullptr || gate_in(filter).is_closed || !gate_in(filter).kept.empty()) return;
  BIO* input = BIO_next(filter);
  BIO_set_next(filter, nullptr);
  SSL_set0_rbio(connection, input);
}

}  // namespace sipauth::detail
