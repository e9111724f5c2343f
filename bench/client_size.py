"""Prints how many bytes the static library adds to a stripped C program that is a client."""

import argparse
import subprocess
import tempfile
from pathlib import Path

SOURCE = Path(__file__).resolve().parents[1]


def client_bytes(libraries: Path) -> int:
    """The program with libsipauth.a, less the same with libsipauth.so. The dependencies stay shared."""
    flags = subprocess.check_output(["pkg-config", "--libs", "libsodium", "libcrypto++"], text=True).split()
    with tempfile.TemporaryDirectory() as folder:
        program = Path(folder, "client")

        def size_with(library: str) -> int:
            # --undefined: the example has no use for the client with state, which is to count too.
            subprocess.check_call(["cc", "-O2", "-s", f"-I{SOURCE}/include", f"{SOURCE}/examples/answer.c",
                                   "-Wl,--undefined=sipauth_client_new", str(libraries / library), *flags,
                                   "-lstdc++", "-lm", "-o", str(program)])
            return program.stat().st_size
        return size_with("libsipauth.a") - size_with("libsipauth.so")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("libraries", type=Path, help="the folder with libsipauth.a and libsipauth.so")
    print(client_bytes(parser.parse_args().libraries))
