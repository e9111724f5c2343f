"""The two Sofia-SIP examples against real servers and phones, and the guide that quotes them."""

import itertools
import os
import re
import socket
import subprocess
import unittest

import harness
from harness import BUILD, PASSWORD, REALM, SOURCE, phones, wire

ALGORITHMS = [name + form for name in wire.HASHES for form in ("", "-sess")]


def register(port, password=PASSWORD, more_users=()):
    """The exit status of the nua phone, and the final statuses that nua reported to it."""
    result = subprocess.run([BUILD / "examples/sofia/sofia-phone", "alice", REALM, f"sip:127.0.0.1:{port}",
                             *more_users],
                            env=os.environ | {"SIPAUTH_PASSWORD": password}, capture_output=True, text=True,
                            timeout=60)
    return result.returncode, [int(status) for status in result.stdout.split()]


class Phone(harness.TestCase):
    def test_it_registers_with_serve_under_each_algorithm_and_tries_a_wrong_password_once(self):
        for algorithm, (challenge, options) in itertools.product(
                ALGORITHMS, {401: (), 407: ("--proxy", "--qop", "auth-int")}.items()):
            with self.subTest(algorithm=algorithm, challenge=challenge):
                server = self.serve("--algorithms", algorithm, *options)
                self.assertEqual(register(server.port, "wrong"), (1, [challenge, challenge, 904]))
                self.assertEqual(register(server.port), (0, [challenge, 200]))
                server.wait_for(f"verdict=authenticated .* algorithm={algorithm} ")
                self.assertEqual(server.log().count("verdict=wrong_password"), 1)

    def test_it_answers_the_topmost_of_several_challenges(self):
        for order in ("MD5,SHA-256", "SHA-512-256,SHA-256,MD5"):
            server = self.serve("--algorithms", order)
            self.assertEqual(register(server.port), (0, [401, 200]))
            server.wait_for(f"verdict=authenticated .* algorithm={order.split(',')[0]} ")

    def test_a_line_with_md5_registers_after_one_with_sha_256(self):
        self.add_user("alice")
        self.add_user("bob", "--algorithms", "MD5")
        server = self.serve("--algorithms", "SHA-256,MD5")
        self.assertEqual(register(server.port, more_users=["bob"]), (0, [401, 200, 401, 200]))
        server.wait_for('verdict=authenticated .* algorithm=SHA-256 user="alice"')
        server.wait_for('verdict=authenticated .* algorithm=MD5 user="bob"')

    def test_it_registers_with_kamailio_under_sha_256_and_stops_after_a_wrong_password(self):
        for kind, challenge in (("www", 401), ("proxy", 407)):
            port = harness.free_port()
            names = {"ALGORITHM": '"SHA-256"', "LIFETIME": 300, "QOP_FLAG": 1, "STALE_FLAG": 16,
                     "AUTHENTICATE": f"pv_{kind}_authenticate", "CHALLENGE": f"{kind}_challenge"}
            server = self.start("/usr/sbin/kamailio", "-DD", "-E", "-Y", self.folder,
                                "-f", SOURCE / "test/digest/client/kamailio.cfg", "-l", f"udp:127.0.0.1:{port}",
                                *(f"-A{name}={value}" for name, value in names.items()))
            harness.wait_until(lambda: register(port) == (0, [challenge, 200]), server.log)
            self.assertEqual(register(port, "wrong"), (1, [challenge, challenge, 904]))


class Registrar(harness.TestCase):
    def registrar(self, algorithms="SHA-256,SHA-512-256"):
        self.add_user()
        port = harness.free_port()
        server = self.start(BUILD / "examples/sofia/sofia-registrar", f"sip:127.0.0.1:{port}", REALM, self.users,
                            algorithms)
        server.wait_for("listening")
        return server, port

    def test_linphone_registers_and_a_wrong_password_is_logged(self):
        server, port = self.registrar()
        phone = phones.linphone(self, port, PASSWORD)
        harness.wait_until(lambda: phones.linphone_is_registered(phone), lambda: server.log() + phone.log())
        server.wait_for(r'verdict=authenticated .*source=127\.0\.0\.1:\d+ .*algorithm=SHA-256 user="alice"')
        phones.linphone(self, port, "wrong")
        server.wait_for("verdict=wrong_password")

    def test_a_replay_is_refused_but_a_retransmission_is_not(self):
        server, port = self.registrar()
        client = wire.Wire(self, port)
        challenge = client.ask()
        self.assertEqual(re.findall(r"algorithm=([\w-]+)", challenge), ["SHA-256", "SHA-512-256"])
        credentials = wire.credentials(challenge)
        request = client.request(credentials)
        self.assertEqual([wire.status(client.send(request)) for _ in range(2)], [200, 200])
        refusal = client.ask(credentials)
        self.assertEqual((wire.status(refusal), "stale=true" in refusal), (401, True))
        server.wait_for("verdict=replay")
        self.assertEqual(wire.status(client.log_in(aor=f"bob@{REALM}")), 403)

    def test_no_nonce_goes_to_another_address_than_the_source(self):
        _, port = self.registrar()
        client = wire.Wire(self, port)
        elsewhere = self.enterContext(socket.socket(type=socket.SOCK_DGRAM))
        elsewhere.bind(("127.0.0.3", client.socket.getsockname()[1]))
        elsewhere.settimeout(20)
        client.socket.send(client.request().replace(";branch=", ";maddr=127.0.0.3;branch=").encode())
        response = elsewhere.recv(65535).decode()
        self.assertEqual((wire.status(response), "nonce" in response), (400, False))

    def test_the_two_plug_ins_get_on(self):
        _, port = self.registrar("SHA-512-256-sess")
        self.assertEqual(register(port), (0, [401, 200]))


class Guide(unittest.TestCase):
    def test_every_snippet_is_part_of_an_example(self):
        examples = " ".join("".join(path.read_text() for path in SOURCE.glob("examples/sofia/*.c")).split())
        snippets = re.findall("```c\n(.*?)```", (SOURCE / "docs/sofia.md").read_text(), re.DOTALL)
        self.assertTrue(snippets)
        for part in "\n\n".join(snippets).split("\n\n"):
            self.assertIn(" ".join(part.split()), examples)


if __name__ == "__main__":
    unittest.main()
