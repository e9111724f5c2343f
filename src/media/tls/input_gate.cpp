#include "media/tls/input_gate.hpp"

namespace sipauth::detail {
namespace {

int read_nothing(BIO* gate, char* /*bytes*/, int /*size*/) {
  BIO_set_retry_read(gate);
  return -1;
}

// An application with a memory BIO feeds it through SSL_get_rbio, so all but reading passes.
struct GateMethod {
  GateMethod() noexcept {
    if (method == nullptr) return;
    BIO_meth_set_read(method, read_nothing);
    BIO_meth_set_write(method, [](BIO* gate, const char* bytes, int size) {
      return BIO_write(BIO_next(gate), bytes, size);
    });
    BIO_meth_set_ctrl(method, [](BIO* gate, int command, long number, void* pointer) {
      return BIO_ctrl(BIO_next(gate), command, number, pointer);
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

}  // namespace

bool is_input_closed(const SSL* connection) noexcept {
  const BIO* input = SSL_get_rbio(connection);
  return input != nullptr && BIO_method_type(input) == gate_method().type;
}

bool close_input(SSL* connection) noexcept {
  BIO* input = SSL_get_rbio(connection);
  if (is_input_closed(connection)) return true;
  BIO* gate = gate_method().method != nullptr ? BIO_new(gate_method().method) : nullptr;
  if (gate == nullptr || input == nullptr || BIO_up_ref(input) != 1) {
    BIO_free(gate);
    return false;
  }
  BIO_set_init(gate, 1);
  // BIO_push would also point the application's BIO back at the gate.
  BIO_set_next(gate, input);
  SSL_set0_rbio(connection, gate);
  return true;
}

void open_input(SSL* connection) noexcept {
  if (!is_input_closed(connection)) return;
  BIO* gate = SSL_get_rbio(connection);
  BIO* input = BIO_next(gate);
  BIO_set_next(gate, nullptr);
  SSL_set0_rbio(connection, input);
}

}  // namespace sipauth::detail
