"""The phone and the proxy in C, with `sipauth serve` and a bare socket as their peers."""

import os
import re
import socket
import subprocess
import unittest

import harness
from harness import BUILD, PASSWORD, REALM, SOURCE, wire


def register(port, *users, password=PASSWORD):
    """The phone's exit status, and its line for each response."""
    env = {name: value for name, value in os.environ.items() if name != "SIPAUTH_PASSWORD"}
    result = subprocess.run([BUILD / "examples/phone", "127.0.0.1", str(port), REALM, *users], text=True, timeout=60,
                            env=env | ({"SIPAUTH_PASSWORD": password} if password else {}), capture_output=True)
    return result.returncode, result.stdout.splitlines()


class Phone(harness.TestCase):
    def test_two_lines_register_each_under_its_own_name_and_algorithm(self):
        self.add_user("alice")
        self.add_user("bob", "--algorithms", "MD5")
        server = self.serve("--algorithms", "SHA-256,MD5")
        self.assertEqual(register(server.port, "alice", "bob"),
                         (0, ["alice: 401 retry", "alice: 200 done", "bob: 401 retry", "bob: 200 done"]))
        server.wait_for('verdict=authenticated .* algorithm=SHA-256 user="alice"')
        server.wait_for('verdict=authenticated .* algorithm=MD5 user="bob"')

    def test_a_wrong_password_costs_one_guess_and_an_unset_one_none(self):
        server = self.serve()
        self.assertEqual(register(server.port, "alice", password=None), (1, ["alice: 401 missing_secret"]))
        self.assertEqual(register(server.port, "alice", password="wrong"),
                         (1, ["alice: 401 retry", "alice: 401 wrong_password"]))
        server.wait_for("verdict=wrong_password")
        self.assertEqual(server.log().count("verdict=wrong_password"), 1)

    def test_a_name_cannot_add_a_header(self):
        self.assertEqual(register(harness.free_port(), "alice\r\nX: y"), (2, []))


class Proxy(harness.TestCase):
    def proxy(self, next_port):
        port = harness.free_port()
        self.process = self.start(BUILD / "examples/proxy", REALM, self.users, "127.0.0.1", port,
                                  "127.0.0.1", next_port)
        self.process.wait_for("listening")
        return port

    def between_sockets(self):
        """A phone in front of the proxy, and the socket behind it."""
        self.add_user()
        behind = self.enterContext(socket.socket(type=socket.SOCK_DGRAM))
        behind.bind(("127.0.0.1", 0))
        behind.settimeout(20)
        return wire.Wire(self, self.proxy(behind.getsockname()[1])), behind

    def test_the_phone_registers_through_it_with_a_registrar_of_another_realm(self):
        self.add_user()
        self.succeed("passwd", "--users", self.users, "--realm", "inner", "alice")
        server = self.start(harness.SIPAUTH, "serve", "--listen", "127.0.0.1:0", "--realm", "inner",
                            "--users", self.users)
        port = self.proxy(server.wait_for(r"listening on 127\.0\.0\.1:(\d+)")[1])
        self.assertEqual(register(port, "alice"), (0, ["alice: 407 retry", "alice: 401 retry", "alice: 200 done"]))
        self.assertEqual(register(port, "alice", password="wrong"),
                         (1, ["alice: 407 retry", "alice: 407 wrong_password"]))
        self.process.wait_for(r"verdict=wrong_password .*source=127\.0\.0\.1")

    def test_it_forwards_a_retransmission_but_no_replay_and_no_credentials_for_its_realm(self):
        phone, behind = self.between_sockets()
        own = wire.credentials(phone.ask(method="INVITE"), "INVITE")
        foreign = own.removeprefix("Proxy-").replace(f'realm="{REALM}"', 'realm="other"')
        request = phone.request(own + own.removeprefix("Proxy-") + foreign, "INVITE")
        for _ in range(2):
            phone.socket.send(request.encode())
        (first, sender), (second, _) = behind.recvfrom(65535), behind.recvfrom(65535)
        self.assertEqual(first, second)
        self.assertEqual(re.findall(".*Authorization: .*\n", first.decode()), [foreign])
        self.assertEqual(re.findall(r"Max-Forwards: (\d+)", first.decode()), ["69"])

        behind.sendto(b"SIP/2.0 486 Busy Here\r\n" + first.split(b"\r\n", 1)[1], sender)
        response = phone.receive()
        self.assertEqual((wire.status(response), re.findall("Via: .*", response)),
                         (486, re.findall("Via: .*", request)))
        self.assertEqual(wire.status(phone.ask(own, "INVITE")), 407)
        self.process.wait_for("verdict=replay")

    def test_it_lets_nobody_use_anothers_address(self):
        phone, _ = self.between_sockets()
        alice, bob = f"sip:alice@{REALM}", f"sip:bob@{REALM}"
        for address in (f"<{bob}>", f'"<{alice}>" <{bob}>', f'tel:1;x="<{alice}>"', f"<{alice}>\r\nf: <{bob}>"):
            request = phone.request(wire.credentials(phone.ask(method="INVITE"), "INVITE"), "INVITE")
            self.assertEqual(wire.status(phone.send(request.replace(f"From: <{alice}>", f"From: {address}"))), 403)
        self.assertEqual(wire.status(phone.log_in(aor=f"bob@{REALM}")), 403)

    def test_it_keeps_the_ack_for_its_own_refusal_and_passes_a_cancel(self):
        phone, behind = self.between_sockets()
        to = re.search("To: .*", phone.ask(method="INVITE"))[0]
        phone.socket.send(re.sub("To: .*", to, phone.request(method="ACK")).encode())
        phone.socket.send(phone.request(method="CANCEL").encode())
        self.assertTrue(behind.recv(65535).startswith(b"CANCEL "))


class Guide(unittest.TestCase):
    def test_the_server_guides_c_is_part_of_an_example(self):
        examples = "".join("".join(path.read_text() for path in SOURCE.glob("examples/*.c")).split())
        for snippet in re.findall("```c\n(.*?)```", (SOURCE / "docs/server.md").read_text(), re.DOTALL):
            self.assertIn("".join(snippet.split()), examples)


if __name__ == "__main__":
    unittest.main()
