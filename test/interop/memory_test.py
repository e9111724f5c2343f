"""The phones file of `serve` and its command, and the memory of the Sofia-SIP registrar."""

import re
import signal
import time
import unittest

import harness
from harness import BUILD, REALM, clients
from harness.wire import Wire, status

ANSWER_TIME = 2.1


def offered(response):
    return re.findall(r"algorithm=([\w-]+)", response)


class Serve(harness.TestCase):
    def serve_with(self, path):
        return self.serve("--algorithms", "SHA-256,MD5", "--md5-fallback", "--phones", path)

    def test_the_command_counts_and_has_phones_tried_again_while_the_server_runs(self):
        path = self.folder / "phones"
        for user in ("alice", "bob", "carol"):
            self.add_user(user)
        server = self.serve_with(path)
        wire = Wire(self, server.port)

        def offer(user):
            return offered(wire.ask(aor=f"{user}@{REALM}"))
        self.assertEqual(status(wire.log_in()), 200)
        self.assertEqual([offer("bob"), offer("carol")], [["SHA-256", "MD5"]] * 2)
        time.sleep(ANSWER_TIME)
        for user in ("bob", "carol"):
            self.assertEqual(status(wire.log_in(aor=f"{user}@{REALM}", user=user)), 200)
        self.assertEqual(self.succeed("phones", path), "sha2=1 md5_by_choice=0 md5_alone=2\n")
        server.child.send_signal(signal.SIGUSR1)
        server.wait_for("phones sha2=1 md5_by_choice=0 md5_alone=2")

        self.assertEqual(self.succeed("phones", "--realm", REALM, "--try-again", "bob", path), "tried_again=1\n")
        self.assertEqual([offer("bob"), offer("carol")], [["SHA-256", "MD5"], ["MD5"]])
        self.assertEqual(self.succeed("phones", "--try-all-again", path), "tried_again=1\n")
        self.assertEqual(offer("carol"), ["SHA-256", "MD5"])
        self.assertEqual(harness.sipauth("phones", "--try-all-again", path).returncode, 1)

    def test_a_damaged_file_is_replaced_and_a_foreign_one_is_kept(self):
        path = self.folder / "phones"
        self.serve_with(path).stop()
        for content, line in ((path.read_bytes()[:5000], "is damaged; it is replaced"), (b"notes", "is renamed")):
            path.write_bytes(content)
            self.assertEqual(harness.sipauth("phones", path).returncode, 2)
            self.assertEqual(path.read_bytes(), content)
            server = self.serve_with(path)
            self.assertEqual(server.log().count(line), 1, server.log())
            self.assertEqual(status(Wire(self, server.port).log_in()), 200)
            self.assertEqual(self.succeed("phones", path), "sha2=1 md5_by_choice=0 md5_alone=0\n")
            server.stop()
        self.assertEqual((self.folder / "phones.damaged").read_bytes(), b"notes")


class SofiaRegistrar(harness.TestCase):
    def test_sipsak_falls_back_and_a_guesser_is_stopped(self):
        self.add_user()
        port = harness.free_port()
        server = self.start(BUILD / "examples/sofia/sofia-registrar", f"sip:127.0.0.1:{port}", REALM, self.users,
                            "SHA-256,MD5")
        server.wait_for("listening")
        self.assertFalse(clients.sipsak(self, port, "alice"))
        time.sleep(ANSWER_TIME)
        self.assertTrue(clients.sipsak(self, port, "alice"))
        server.wait_for('fallback=MD5 .* user="alice" user_agent="sipsak')

        guesser = Wire(self, port, source="127.0.0.2")
        self.assertEqual([status(guesser.log_in(password="wrong")) for _ in range(22)], [401] * 20 + [500] * 2)
        self.assertRegex(guesser.log_in(), r"(?s)^SIP/2.0 500 .*Retry-After: \d+")
        self.assertEqual(server.log().count("verdict=too_many_guesses"), 1)
        self.assertEqual(status(Wire(self, port).log_in()), 200)


if __name__ == "__main__":
    unittest.main()
