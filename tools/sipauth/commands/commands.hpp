#pragma once

#include "cli/command.hpp"

// Each adds its command to the command line.
namespace sipauth::tool {

void add_keygen(Usage& usage);
void add_passwd(Usage& usage);
void add_import(Usage& usage);
void add_ephemeral(Usage& usage);
void add_challenge(Usage& usage);
void add_respond(Usage& usage);
void add_verify(Usage& usage);
void add_merge(Usage& usage);
void add_serve(Usage& usage);
void add_phones(Usage& usage);
void add_register(Usage& usage);
void add_explain(Usage& usage);
void add_fingerprint(Usage& usage);
void add_identity(Usage& usage);

}  // namespace sipauth::tool
