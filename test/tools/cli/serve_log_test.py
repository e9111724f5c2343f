"""`sipauth serve` when its log cannot be written, or nobody reads it."""

import contextlib
import os
import pty
import re
import resource
import select
import socket
import subprocess
import unittest

import harness
from harness.wire import Wire, status

# A guess with this name gives a line of about 2 KB, since the log escapes each byte.
LONG_NAME = "\x85" * 250


class Log(harness.TestCase):
    def launch(self, *options, prefix=(), **popen):
        """Starts a registrar, and gives a socket to it once it answers."""
        self.add_user()
        port = harness.free_port()
        self.server = subprocess.Popen(
            ["setpriv", "--pdeathsig", "KILL", *prefix, harness.SIPAUTH, "serve", "--listen", f"127.0.0.1:{port}",
             "--realm", harness.REALM, "--users", self.users, *options], **popen)
        self.addCleanup(self.server.wait)
        self.addCleanup(self.server.kill)
        wire = Wire(self, port)

        def answers():
            with contextlib.suppress(ConnectionRefusedError):
                return wire.ask()
        harness.wait_until(answers, lambda: f"it does not answer; its status is {self.server.poll()}")
        return wire

    def launch_with_reader(self, reader, writer):
        self.addCleanup(os.close, reader)
        wire = self.launch(stderr=writer)
        os.close(writer)
        return wire

    def guess(self, wire, times):
        for _ in range(times):
            self.assertEqual(status(wire.log_in(user=LONG_NAME)), 401)

    def read_until(self, reader, wanted):
        log = b""
        while not re.search(wanted, log[-200_000:]):
            self.assertTrue(select.select([reader], [], [], 30)[0], log[-2000:])
            log += os.read(reader, 100_000) or self.fail(log[-2000:])
        return log.decode()

    def test_a_stalled_reader_stops_neither_the_service_nor_sigterm(self):
        for ends in (os.pipe, pty.openpty, lambda: [end.detach() for end in socket.socketpair()]):
            wire = self.launch_with_reader(*ends())
            self.guess(wire, 300)
            self.assertEqual(status(wire.log_in()), 200)
            self.server.terminate()
            self.assertEqual(self.server.wait(20), 0)

    def test_each_line_is_either_written_or_counted(self):
        for blocking in (True, False):
            reader, writer = os.pipe()
            os.set_blocking(writer, blocking)
            wire = self.launch_with_reader(reader, writer)
            self.guess(wire, 1200)
            log = self.read_until(reader, rb"dropped \d+ lines of this log\n")
            self.assertEqual(status(wire.log_in()), 200)
            log += self.read_until(reader, rb"verdict=authenticated")
            dropped = sum(map(int, re.findall(r"dropped (\d+)", log)))
            self.assertEqual(log.count("verdict=") + dropped, 1 + 2 * 1200 + 2)

    def test_a_reader_that_keeps_up_gets_the_last_line(self):
        self.guess(self.launch(stderr=subprocess.PIPE), 100)
        self.server.terminate()
        log = self.server.communicate(timeout=20)[1].decode()
        self.assertEqual(log.count("verdict=unknown_user"), 100)
        self.assertIn("sipauth: counters", log.splitlines()[-1])

    def test_it_goes_on_when_the_reader_has_left(self):
        wire = self.launch(stderr=subprocess.PIPE)
        self.server.stderr.close()
        self.guess(wire, 10)
        self.assertEqual(status(wire.log_in()), 200)

    def test_guesses_are_logged_again_after_a_write_has_failed(self):
        log = self.folder / "log"
        # Python ignores SIGXFSZ, so that a write past the limit fails as on a full disk.
        wire = self.launch(stderr=self.enterContext(log.open("w")), restore_signals=False)
        limits = resource.prlimit(self.server.pid, resource.RLIMIT_FSIZE)
        resource.prlimit(self.server.pid, resource.RLIMIT_FSIZE, (0, limits[1]))
        self.assertEqual(status(wire.log_in()), 200)
        resource.prlimit(self.server.pid, resource.RLIMIT_FSIZE, limits)
        wire.log_in(password="guess")
        self.assertEqual(re.findall(r"verdict=\w+|dropped \d+", log.read_text()),
                         ["verdict=no_credentials", "dropped 2", "verdict=no_credentials", "verdict=wrong_password"])

    def test_no_file_or_socket_takes_the_place_of_a_closed_standard_descriptor(self):
        wire = self.launch("--replay", f"file:{self.folder}/replay", prefix=("sh", "-c", 'exec "$@" <&- >&- 2>&-', "-"))
        self.assertEqual(status(wire.log_in()), 200)
        for number in range(3):
            self.assertEqual(os.readlink(f"/proc/{self.server.pid}/fd/{number}"), "/dev/null")

    def test_a_result_for_a_closed_standard_output_is_still_an_error(self):
        self.succeed("keygen", self.folder / "key")
        result = subprocess.run(["sh", "-c", 'exec "$@" >&-', "-", harness.SIPAUTH, "challenge", "--realm", "r",
                                 "--key", self.folder / "key"], capture_output=True, text=True, timeout=60)
        self.assertEqual((result.returncode, result.stderr), (2, "sipauth: cannot write to standard output\n"))


if __name__ == "__main__":
    unittest.main()
