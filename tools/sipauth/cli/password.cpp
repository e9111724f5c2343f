#include "cli/password.hpp"

#include <fcntl.h>
#include <sodium/utils.h>
#include <termios.h>

#include <array>
#include <csignal>
#include <cstdlib>

#include "base/ascii.hpp"
#include "base/text.hpp"
#include "cli/input.hpp"
#include "os/descriptor.hpp"

namespace sipauth::tool {
namespace {

Password read_password_file(const std::string& path) {
  detail::WipedText text = read_input(path);
  // A password may be any bytes, so only a byte-order mark shows that it is encoded.
  for (const std::string_view mark : {"\xef\xbb\xbf", "\xff\xfe", "\xfe\xff"}) {
    if (!text.view().starts_with(mark)) continue;
    text = must(detail::decode_text(text.view()));
    break;
  }
  std::string_view bytes = text.view();
  while (!bytes.empty() && detail::is_line_break(bytes.back())) bytes.remove_suffix(1);
  if (bytes.empty()) throw Trouble(input_name(path) + ": the password file is empty");
  return Password(bytes);
}

// Turns echo off. Ctrl-C interrupts the read and not the process, so that echo comes back.
class HiddenInput {
 public:
  explicit HiddenInput(int terminal) : terminal_(terminal) {
    struct sigaction interrupt {};
    interrupt.sa_handler = [](int) {};
    sigaction(SIGINT, &interrupt, &old_action_);
    tcgetattr(terminal, &old_mode_);
    termios hidden = old_mode_;
    hidden.c_lflag = (hidden.c_lflag & ~tcflag_t{ECHO}) | ECHONL;
    tcsetattr(terminal, TCSAFLUSH, &hidden);
  }
  HiddenInput(const HiddenInput&) = delete;
  HiddenInput& operator=(const HiddenInput&) = delete;
  ~HiddenInput() {
    tcsetattr(terminal_, TCSANOW, &old_mode_);
    sigaction(SIGINT, &old_action_, nullptr);
  }

 private:
  int terminal_;
  termios old_mode_{};
  struct sigaction old_action_ {};
};

Password prompt(std::string_view question) {
  const detail::Descriptor terminal(open("/dev/tty", O_RDWR | O_CLOEXEC));
  if (!terminal) throw Trouble("no password: set SIPAUTH_PASSWORD, or give --password-file");
  const HiddenInput hidden(terminal.get());
  detail::WipedText answer;
  char c = 0;
  if (write(terminal.get(), question.data(), question.size()) > 0) {
    while (read(terminal.get(), &c, 1) == 1 && c != '\n') answer.push_back(c);
  }
  if (c != '\n') throw Trouble("no password was entered");
  return Password(answer.view());
}

}  // namespace

bool are_equal(std::string_view a, std::string_view b) {
  return a.size() == b.size() && (a.empty() || sodium_memcmp(a.data(), b.data(), a.size()) == 0);
}

void PasswordSource::describe(Usage& usage) {
  usage.option("--password-file FILE", file_,
               "Read the password from here, not from SIPAUTH_PASSWORD");
}

std::optional<Password> PasswordSource::given() const {
  if (file_) return read_password_file(*file_);
  const char* variable = std::getenv("SIPAUTH_PASSWORD");
  return variable != nullptr ? std::optional(Password(variable)) : std::nullopt;
}

Password PasswordSource::get() const {
  const auto password = given();
  return password ? *password : prompt("Password: ");
}

Password PasswordSource::get_new() const {
  auto password = given();
  if (!password) {
    password = prompt("New password: ");
    if (!are_equal(password->bytes(), prompt("Again: ").bytes()))
      throw Trouble("the passwords differ");
  }
  if (password->bytes().empty()) throw Trouble("the password is empty");
  // Elsewhere such bytes only fail one login. Stored, they would lock the user out.
  if (file_ && password->bytes().find_first_of("\r\n") != detail::npos)
    throw Trouble(input_name(*file_) + ": the password file has more than one line");
  return *password;
}

}  // namespace sipauth::tool
