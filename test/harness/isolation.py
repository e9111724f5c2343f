"""A network of its own for a suite, since Twinkle cannot be bound to one address."""

import os
import socket
import subprocess
import sys
import unittest

from . import SOURCE


def is_isolated():
    return [name for _, name in socket.if_nameindex()] == ["lo"]


def main():
    """In place of unittest.main: installs the peers from npm, and runs the tests where there is only loopback."""
    if "SIPAUTH_ISOLATED" not in os.environ:
        subprocess.run([SOURCE / "scripts/lib/npm-peers.sh"], check=True)
        as_root = ["--map-root-user"] if os.geteuid() != 0 else []
        os.execvpe("unshare", ["unshare", "--net", *as_root, sys.executable, *sys.argv],
                   os.environ | {"SIPAUTH_ISOLATED": "1", "PATH": os.environ["PATH"] + ":/usr/sbin"})
    subprocess.run(["ip", "link", "set", "lo", "up"], check=True)
    unittest.main()
