#include "commands/commands.hpp"

namespace sipauth::tool {
namespace {

void describe(Usage& usage) {
  usage.about("SIP digest authentication with SHA-256 and SHA-512/256 (RFC 8760)",
              "sipauth verify --users users request.sip");
  add_keygen(usage);
  add_passwd(usage);
  add_import(usage);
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
  return sipauth::tool::run_command_line(argc, argv, sipauth::tool::describe);
}
