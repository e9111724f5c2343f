#include <fcntl.h>
#include <unistd.h>

#include "commands/commands.hpp"

namespace sipauth::tool {
namespace {

// Or the next file or socket would take the number of a closed one, and get what is meant for that.
// Each is opened the wrong way round, so that using it still fails.
bool occupy_standard_descriptors() {
  for (const int number : {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO}) {
    if (fcntl(number, F_GETFD) >= 0) continue;
    if (open("/dev/null", number == STDIN_FILENO ? O_WRONLY : O_RDONLY) != number) return false;
  }
  return true;
}

void describe(Usage& usage) {
  usage.about("SIP digest authentication with SHA-256 and SHA-512/256 (RFC 8760)",
              "sipauth verify --users users request.sip");
  add_keygen(usage);
  add_passwd(usage);
  add_import(usage);
  add_ephemeral(usage);
  add_challenge(usage);
  add_respond(usage);
  add_verify(usage);
  add_merge(usage);
  add_serve(usage);
  add_phones(usage);
  add_register(usage);
  add_explain(usage);
#ifdef SIPAUTH_WITH_MEDIA
  add_fingerprint(usage);
  add_identity(usage);
#endif
}

}  // namespace
}  // namespace sipauth::tool

int main(int argc, char** argv) {
  if (!sipauth::tool::occupy_standard_descriptors()) return 2;
  return sipauth::tool::run_command_line(argc, argv, sipauth::tool::describe);
}
