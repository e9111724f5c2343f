"""The first release's examples/kamailio, which its users have copied, on today's module."""

import contextlib
import hashlib
import os
import re
import sqlite3
import subprocess
import unittest

import harness
from harness import PASSWORD, REALM, phones
from harness.wire import Wire, credentials, status

COLUMNS = {"ha1": "md5", "ha1_sha256": "sha256", "ha1_sha512t256": "sha512_256"}


class Kamailio(harness.TestCase):
    def sql(self, statement, *values):
        with contextlib.closing(sqlite3.connect(self.folder / "db", timeout=20)) as database, database:
            database.execute(statement, values)

    def subscribe(self, user, *columns):
        ha1s = [hashlib.new(function, f"{user}:{REALM}:{PASSWORD}".encode()).hexdigest()
                if column in columns else "" for column, function in COLUMNS.items()]
        self.sql("REPLACE INTO subscriber VALUES (?, ?, ?, ?, ?)", user, REALM, *ha1s)

    def setUp(self):
        super().setUp()
        for name in ("kamailio.cfg", "routes.lua", "subscriber.sql"):
            self.write(name, subprocess.check_output(["git", "show", f"c208cba:examples/kamailio/{name}"],
                                                     cwd=harness.SOURCE))
        self.sql((self.folder / "subscriber.sql").read_text())
        self.subscribe("alice", *COLUMNS)
        self.succeed("keygen", self.folder / "key")
        self.port = harness.free_port()
        self.proxy = self.start(
            "/usr/sbin/kamailio", "-DD", "-E", "-T", "-Y", self.folder, "-f", self.folder / "kamailio.cfg",
            "-l", f"udp:127.0.0.1:{self.port}", f'-ASCRIPT="{self.folder}/routes.lua"',
            f'-ADATABASE="subscribers=>sqlite://{self.folder}/db"',
            env=os.environ | {"LUA_CPATH": f"{harness.BUILD}/integrations/lua/5.1/?.so",
                              "SIPAUTH_KEY_FILE": f"{self.folder}/key",
                              "SIPAUTH_REPLAY_FILE": f"{self.folder}/replay"})
        self.wire = Wire(self, self.port)

        def answers():
            with contextlib.suppress(ConnectionRefusedError):
                return self.wire.ask()
        self.assertEqual(status(harness.wait_until(answers, self.proxy.log, 15)), 401, self.proxy.log())

    def test_linphone_sipp_and_our_client_register(self):
        linphone = phones.linphone(self, self.port, PASSWORD)
        harness.wait_until(lambda: phones.linphone_is_registered(linphone), self.proxy.log)
        linphone.stop()
        self.succeed("register", "--server", f"127.0.0.1:{self.port}", "--count", 12,
                     "--algorithms", "SHA-512-256", "sip:alice@example.com")
        self.subscribe("alice", "ha1")
        self.assertEqual(phones.sipp(self, self.port, PASSWORD, "-auth_uri", REALM).child.wait(40), 0)
        self.assertEqual(set(re.findall(r"verdict=authenticated .* algorithm=(\S+)", self.proxy.log())),
                         {"SHA-256", "SHA-512-256", "MD5"})

    def test_a_replay_is_refused_whichever_worker_gets_it(self):
        answer = credentials(self.wire.ask())
        self.assertEqual(status(self.wire.ask(answer)), 200)

        def every_worker_refused():
            for _ in range(20):
                self.wire.socket.send(self.wire.request(answer).encode())
            for _ in range(20):
                self.assertIn("stale=true", self.wire.receive())
            return len(set(re.findall(r"\((\d+)\).*verdict=replay", self.proxy.log()))) == 4
        harness.wait_until(every_worker_refused, lambda: self.proxy.log()[-2000:])

    def test_a_retransmission_does_not_restore_a_removed_binding(self):
        request = self.wire.request(credentials(self.wire.ask()) + "m: <sip:a@127.0.0.1:9>\r\n")
        for _ in range(2):
            self.assertIn("Contact: <sip:a@127.0.0.1:9>", self.wire.send(request))
        self.assertEqual(status(self.wire.log_in("Contact: *\r\nExpires: 0\r\n")), 200)
        self.assertEqual(status(self.wire.send(request)), 200)
        self.assertNotIn("Contact", self.wire.log_in())

    def test_a_malformed_request_is_400(self):
        self.assertEqual(status(self.wire.ask("Subject: a\rb\r\n")), 400)

    def register_bob(self):
        self.subscribe("bob", "ha1_sha256")
        bob = Wire(self, self.port)
        bob.contact = f"sip:line1@127.0.0.1:{bob.socket.getsockname()[1]}"
        self.assertEqual(status(bob.log_in(f"Contact: <{bob.contact}>\r\n", aor="bob@example.com", user="bob")), 200)
        return bob

    def test_requests_in_a_dialog_reach_a_registered_contact_and_no_other(self):
        bob = self.register_bob()

        def send(method, target):
            headers = "" if method == "ACK" else self.succeed(
                "respond", "--user", "alice", "--method", method, "--uri", target,
                stdin=self.wire.ask(method=method)).strip() + "\r\n"
            request = self.wire.request(headers, method).replace("sip:example.com", target, 1)
            self.wire.socket.send(request.replace("To: <sip:alice", "To: <sip:bob").encode())
        send("BYE", bob.contact)
        self.assertTrue(bob.receive().startswith(f"BYE {bob.contact} "))
        for other in (f"sip:line1@127.0.0.1:{self.wire.socket.getsockname()[1]}", bob.contact.replace("line1", "0900")):
            send("BYE", other)
            self.assertEqual(status(self.wire.receive()), 404)
        self.sql("DROP TABLE subscriber")
        send("ACK", bob.contact)
        self.assertTrue(bob.receive().startswith(f"ACK {bob.contact} "))

    def test_the_proxy_strips_its_own_credentials_and_no_others(self):
        bob = self.register_bob()
        target = "sip:bob@example.com"
        challenge = self.wire.ask(method="MESSAGE")
        answer = self.succeed("respond", "--user", "alice", "--method", "MESSAGE", "--uri", target,
                              stdin=challenge).strip() + "\r\n"
        other = 'Proxy-Authorization: Digest username="a", realm="next", nonce="n", uri="u", response=""\r\n'
        request = self.wire.request(answer + other + "Subject: a\r\n \r\n" + answer, "MESSAGE").replace("sip:example.com", target, 1)
        self.wire.socket.send(request.encode())
        self.assertEqual(re.findall(r"Proxy-Authorization.*\n", bob.receive()), [other])

    def test_wrong_passwords_other_addresses_and_a_lost_table_are_refused(self):
        self.assertEqual(status(self.wire.log_in(password="wrong")), 401)
        self.assertEqual(status(self.wire.log_in(aor="bob@example.com")), 403)
        self.assertEqual(status(self.wire.log_in(user="' OR ''='$rU")), 401)
        self.assertIn("verdict=unknown_user", self.proxy.log())
        self.sql("DROP TABLE subscriber")
        self.assertEqual(status(self.wire.ask()), 503)


if __name__ == "__main__":
    unittest.main()
