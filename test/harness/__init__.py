"""What the Python suites share: the command, child processes and a registrar, all on loopback."""

import contextlib
import os
import re
import signal
import socket
import subprocess
import tempfile
import time
import unittest
from pathlib import Path

SOURCE = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("SIPAUTH_BUILD", SOURCE / "build")).resolve()
SIPAUTH = BUILD / "tools/sipauth/sipauth"
TRACES = SOURCE / "test/data/traces"

REALM = "example.com"
PASSWORD = "correct-horse"


def sipauth(*args, stdin="", password=PASSWORD, timeout=60):
    """Runs the command, without a terminal. Its output is bytes if `stdin` is."""
    env = {k: v for k, v in os.environ.items() if k != "SIPAUTH_PASSWORD"}
    if password is not None:
        env["SIPAUTH_PASSWORD"] = password
    return subprocess.run([SIPAUTH, *map(str, args)], input=stdin, env=env, capture_output=True,
                          text=isinstance(stdin, str), timeout=timeout, start_new_session=True)


def free_port():
    """A loopback port that is free for both UDP and TCP."""
    for _ in range(100):
        with socket.socket() as tcp, socket.socket(type=socket.SOCK_DGRAM) as udp:
            tcp.bind(("127.0.0.1", 0))
            with contextlib.suppress(OSError):
                udp.bind(tcp.getsockname())
                return tcp.getsockname()[1]
    raise AssertionError("no free port")


def wait_until(condition, describe, seconds=30):
    """Gives the first true value of `condition`, or fails with the text from `describe`."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise AssertionError(f"gave up after {seconds} s: {describe()}")
        time.sleep(0.02)
    return value


class Process:
    """A child in a process group of its own, with both outputs in one log."""

    def __init__(self, args, log_path, **popen):
        self.log_path = log_path
        popen.setdefault("stdin", subprocess.DEVNULL)
        with open(log_path, "wb") as log:
            # setpriv: the child also ends if the test is killed.
            self.child = subprocess.Popen(["setpriv", "--pdeathsig", "TERM", *map(str, args)], stdout=log,
                                          stderr=subprocess.STDOUT, start_new_session=True, **popen)

    def log(self):
        return self.log_path.read_text(errors="replace")

    def wait_for(self, pattern, seconds=30):
        return wait_until(lambda: re.search(pattern, self.log()),
                          lambda: f"no {pattern!r} in:\n{self.log()[-4000:]}", seconds)

    def stop(self):
        """Ends the child and its own children, and gives its exit status."""
        if self.child.poll() is None:
            self.child.terminate()
            with contextlib.suppress(subprocess.TimeoutExpired):
                self.child.wait(10)
        with contextlib.suppress(ProcessLookupError):
            os.killpg(self.child.pid, signal.SIGKILL)
        if self.child.stdin:
            with contextlib.suppress(BrokenPipeError):
                self.child.stdin.close()
        return self.child.wait()


class TestCase(unittest.TestCase):
    """Gives each test a scratch folder, and stops what the test starts."""

    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory(prefix="sipauth-")))
        self.users = self.folder / "users"

    def write(self, name, content):
        path = self.folder / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    def succeed(self, *args, **options):
        """Runs the command, expects exit status 0, and gives its standard output."""
        result = sipauth(*args, **options)
        self.assertEqual(result.returncode, 0, f"{result.stdout}\n{result.stderr}")
        return result.stdout

    def add_user(self, name="alice", *options, password=PASSWORD):
        self.succeed("passwd", "--users", self.users, "--realm", REALM, *options, name,
                     password=password)

    def start(self, *args, **popen):
        log, path = tempfile.mkstemp(".log", dir=self.folder)
        os.close(log)
        process = Process(args, Path(path), **popen)
        self.addCleanup(process.stop)
        return process

    def serve(self, *options):
        """Starts `sipauth serve`, for alice unless users were added. Its port is in `port`."""
        if not self.users.exists():
            self.add_user()
        server = self.start(SIPAUTH, "serve", "--listen", "127.0.0.1:0", "--realm", REALM,
                            "--users", self.users, *options)
        server.port = int(server.wait_for(r"listening on 127\.0\.0\.1:(\d+)")[1])

        def stops_cleanly():
            if server.child.poll() != -signal.SIGKILL:
                self.assertEqual(server.stop(), 0, server.log()[-4000:])
        self.addCleanup(stops_cleanly)
        return server
