#!/usr/bin/python3
"""Checks that includes point one way, as docs/architecture.md describes."""

import re
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

LAYERS = ("base/", "os/")
ENGINE = (*LAYERS, "digest/hash/", "digest/grammar/", "digest/engine/")
C_BRIDGE = ("digest/c/bridge.hpp", "digest/c/phones.hpp", "digest/c/values.hpp", "digest/c/verdict.hpp")
COMMAND = (*LAYERS, "cli/", "commands/", "phone/", "registrar/", "sims/")

# The private headers that a file may include. The longest prefix of its path decides.
ALLOWED: dict[str, tuple[str, ...]] = {
    "include/": (),
    "src/": (),
    "src/base/": ("base/",),
    "src/os/": LAYERS,
    "src/digest/hash/": (*LAYERS, "digest/hash/"),
    "src/digest/grammar/": (*LAYERS, "digest/grammar/"),
    "src/digest/engine/": ENGINE,
    "src/digest/client/": (*ENGINE, "digest/client/"),
    "src/digest/ephemeral/": (*ENGINE, "digest/ephemeral/"),
    "src/digest/server/": (*ENGINE, "digest/ephemeral/", "digest/server/"),
    "src/digest/aka/": (*ENGINE, "digest/aka/"),
    "src/digest/aka/client": (*ENGINE, "digest/aka/", "digest/client/"),
    "src/digest/aka/server": (*ENGINE, "digest/aka/", "digest/server/"),
    "src/digest/phones/": (*ENGINE, "digest/phones/", "digest/server/"),
    "src/digest/users/": (*ENGINE, "digest/users/"),
    "src/digest/replay/": (*LAYERS, "digest/replay/"),
    "src/digest/c/": (*LAYERS, "digest/"),
    "src/media/": (*LAYERS, *C_BRIDGE, "media/"),
    "src/redis/": (*LAYERS, *C_BRIDGE, "redis/"),
    # People copy these, so they may use nothing that a copy could not.
    "examples/": (),
    "integrations/": (),
    # A library with a C interface of its own.
    "integrations/sofia/": C_BRIDGE,
    "tools/sipauth/cli/": COMMAND,
    "tools/sipauth/commands/register": COMMAND,
    "tools/sipauth/commands/serve": COMMAND,
    "tools/sipauth/phone/": COMMAND,
    "tools/sipauth/registrar/": COMMAND,
    "tools/sipauth/sims/": COMMAND,
}

# Besides the C++ standard library, whose headers have no suffix, these may include only this.
PORTABLE: dict[str, tuple[str, ...]] = {
    "include/": ("stddef.h", "stdint.h"),
    "src/base/": ("sodium/",),
    "src/digest/": ("sodium/", "cryptopp/", "emmintrin.h"),
    "src/os/random": ("sodium/",),
}


def rule_for(path: str, rules: dict[str, tuple[str, ...]]) -> tuple[str, ...] | None:
    prefixes = [prefix for prefix in rules if path.startswith(prefix)]
    return rules[max(prefixes, key=len)] if prefixes else None


def may_include(path: str, header: str, quoted: bool) -> bool:
    if header.startswith("sipauth/"):
        return True
    is_private = quoted or Path("src", header).is_file()
    # A name without a folder is that of a file beside this one, or of the standard library.
    if not re.search("/" if is_private else r"[./]", header):
        return True
    rule = rule_for(path, ALLOWED if is_private else PORTABLE)
    return rule is None or header.startswith(rule)


def faults(path: str) -> Iterator[str]:
    for number, line in enumerate(Path(path).read_text().splitlines(), 1):
        include = re.match(r'\s*#\s*include\s*([<"])([^>"]+)', line)
        if include and not may_include(path, include[2], quoted=include[1] == '"'):
            yield f"{path}:{number}: may not include {include[2]}; see docs/architecture.md"


def main() -> int:
    paths = subprocess.check_output(["git", "ls-files", "*.c", "*.cpp", "*.h", "*.hpp"], text=True)
    found = [fault for path in paths.splitlines() for fault in faults(path)]
    for fault in found:
        print(fault, file=sys.stderr)
    return 1 if found else 0


if __name__ == "__main__":
    sys.exit(main())
