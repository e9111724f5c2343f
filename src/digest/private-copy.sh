#!/usr/bin/env bash
# private-copy.sh NM OBJCOPY CLIENT.o SERVER.o OUTPUT.o
# Both objects were compiled with the hash, grammar and engine sources. This makes the server's copy
# of them local, so that the two link together, and so that a client never draws the server in.
set -eu
"$1" --defined-only --extern-only --portability "$3" >"$5.all"
# Weak symbols stay: they are templates and inline functions, of which the linker keeps one.
sed -n 's/ [BDRT] .*//p' "$5.all" >"$5.local"
"$2" --localize-symbols="$5.local" "$4" "$5"
