"""`sipauth serve` as an operator runs it: shared file, reloads, and a fleet moving off MD5."""

import json
import re
import signal
import unittest

import harness
from harness.wire import Wire, credentials, status


class Operation(harness.TestCase):
    def setUp(self):
        super().setUp()
        self.key = self.folder / "key"
        self.succeed("keygen", self.key)

    def reload(self, server):
        before = server.log().count(" keys")
        server.child.send_signal(signal.SIGHUP)
        harness.wait_until(lambda: server.log().count(" keys") > before, server.log)

    def test_processes_share_a_file_and_outlast_a_kill(self):
        options = ("--key", self.key, "--replay", f"file:{self.folder}/replay")
        first = self.serve(*options)
        one, two = Wire(self, first.port), Wire(self, self.serve(*options).port)
        challenge = one.ask()
        self.assertEqual(status(two.ask(credentials(challenge))), 200)
        self.assertIn("stale=true", one.ask(credentials(challenge)))
        first.child.kill()
        first.child.wait()
        three = Wire(self, self.serve(*options).port)
        self.assertIn("stale=true", three.ask(credentials(challenge)))
        self.assertEqual(status(three.ask(credentials(challenge, nc=2))), 200)

    def test_a_retransmission_is_applied_once_on_each_node_that_gets_it(self):
        options = ("--key", self.key, "--replay", f"file:{self.folder}/replay")
        wire = Wire(self, self.serve(*options).port)
        request = wire.request(credentials(wire.ask()) + "Contact: <sip:a@127.0.0.1>\r\n")
        self.assertIn("Contact:", wire.send(request))
        wire.socket.connect(("127.0.0.1", self.serve(*options).port))
        self.assertIn("Contact:", wire.send(request))
        wire.log_in("Contact: *\r\nExpires: 0\r\n")
        self.assertNotIn("Contact:", wire.send(request))

    def test_sighup_rotates_keys_and_adds_users_without_a_failed_login(self):
        server = self.serve("--key", self.key)
        wire = Wire(self, server.port)
        challenge = wire.ask()
        self.succeed("keygen", "--rotate", self.key)
        self.add_user("bob")
        self.reload(server)
        self.assertEqual(status(wire.ask(credentials(challenge))), 200)
        self.assertEqual(status(wire.log_in(aor="bob@example.com", user="bob")), 200)
        self.succeed("keygen", "--rotate", self.key)
        self.reload(server)
        self.assertIn("stale=true", wire.ask(credentials(challenge, nc=2)))

    def test_sighup_keeps_the_old_files_if_the_new_are_bad(self):
        server = self.serve("--key", self.key)
        wire = Wire(self, server.port)
        challenge = wire.ask()
        self.users.write_text("broken\n")
        self.key.write_text("broken\n")
        self.reload(server)
        self.assertEqual(status(wire.ask(credentials(challenge))), 200)
        self.assertRegex(server.log(), "keeping the old users: .*line 1")
        server.child.send_signal(signal.SIGUSR1)
        server.wait_for("counters authenticated=1 .*no_credentials=1 ")

    def test_each_user_is_offered_only_what_they_have_an_ha1_for(self):
        self.add_user("old", "--algorithms", "MD5")
        self.add_user("new", "--algorithms", "SHA-256")
        wire = Wire(self, self.serve("--algorithms", "SHA-256,MD5").port)
        for user, offered in (("old", ["MD5"]), ("new", ["SHA-256"]), ("nobody", ["SHA-256", "MD5"])):
            aor = f"{user}@example.com"
            self.assertEqual(re.findall(r"algorithm=([\w-]+)", wire.ask(aor=aor)), offered)
            self.assertEqual(status(wire.log_in(aor=aor, user=user)), 401 if user == "nobody" else 200)
        downgraded = credentials(wire.ask(aor="old@example.com"), user="new")
        self.assertEqual(status(wire.ask(downgraded, aor="new@example.com")), 401)

    def test_our_client_checks_rspauth_and_follows_nextnonce(self):
        report = json.loads(self.succeed(
            "register", "--server", f"127.0.0.1:{self.serve('--nextnonce').port}", "--count", 3,
            "--mutual", "--json", "sip:alice@example.com"))
        self.assertEqual([(e["status"], e["credentials"][0]["nc"]) for e in report["exchanges"][1:]],
                         [(200, 1)] * 3)


if __name__ == "__main__":
    unittest.main()
