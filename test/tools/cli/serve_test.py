"""`sipauth serve`, seen from the wire."""

import re
import unittest

import harness
from harness.wire import Wire, credentials, status


class Serve(harness.TestCase):
    def setUp(self):
        super().setUp()
        self.server = self.serve()
        self.wire = Wire(self, self.server.port)

    def test_bindings_are_added_listed_and_removed(self):
        def contacts(headers):
            return re.findall(r"Contact: (.*)\r", self.wire.log_in(headers))
        self.assertEqual(contacts("Contact: <sip:a@127.0.0.1>;q=0.5\r\nExpires: 60\r\n"),
                         ["<sip:a@127.0.0.1>;q=0.5;expires=60"])
        self.assertEqual(len(contacts("m: <sip:b@127.0.0.1>, <sip:c@127.0.0.1>\r\n")), 3)
        self.assertEqual(len(contacts("Contact: <sip:a@127.0.0.1>;expires=0\r\n")), 2)
        self.assertEqual(status(self.wire.log_in("Contact: *\r\n")), 400)
        self.assertEqual(contacts("Contact: *\r\nExpires: 0\r\n"), [])

    def test_methods_get_their_status_over_udp_and_tcp(self):
        for wire in (self.wire, Wire(self, self.server.port, "TCP")):
            for method, expected in (("REGISTER", 200), ("OPTIONS", 200), ("MESSAGE", 200), ("INVITE", 405)):
                self.assertEqual(status(wire.log_in(method=method)), expected)
                self.assertEqual(status(wire.log_in(method=method, password="wrong")), 401)
            self.assertEqual(status(wire.ask(method="CANCEL")), 481)

    def test_a_required_extension_is_420(self):
        response = self.wire.log_in("Require: gruu, path\r\n")
        self.assertEqual(status(response), 420)
        self.assertRegex(response, r"(?s)Unsupported: gruu.*path")

    def test_someone_elses_address_is_403(self):
        for aor in ("bob@example.com", "alice@elsewhere.example", "example.com"):
            self.assertEqual(status(self.wire.log_in(aor=aor)), 403, aor)

    def test_an_unknown_user_looks_like_a_wrong_password(self):
        def challenges(**account):
            return re.findall(r'WWW.*nonce="[^"]*"(.*)', self.wire.log_in(**account))
        self.assertEqual(challenges(user="nobody"), challenges(password="wrong"))
        self.assertIn("verdict=unknown_user", self.server.log())

    def test_a_retransmission_is_answered_alike_and_a_replay_is_stale(self):
        answer = credentials(self.wire.ask())
        request = self.wire.request(answer)
        first = self.wire.send(request)
        self.assertEqual((status(first), self.wire.send(request)), (200, first))
        self.assertIn("stale=true", self.wire.ask(answer))
        self.assertIn("stale=true", Wire(self, self.server.port, "TCP").send(request.replace("UDP", "TCP")))

    def test_malformed_credentials_are_400_and_serving_goes_on(self):
        self.wire.socket.send(b"\0\xff not SIP\r\n\r\n")
        self.assertEqual(status(self.wire.ask('Authorization: Digest realm="example.com\r\n')), 400)
        self.assertEqual(status(self.wire.log_in()), 200)

    def test_a_proxy_asks_with_407(self):
        wire = Wire(self, self.serve("--proxy").port)
        self.assertEqual((status(wire.ask()), status(wire.log_in())), (407, 200))

    def test_a_port_in_use_is_status_2_and_sigterm_is_0(self):
        result = harness.sipauth("serve", "--listen", f"127.0.0.1:{self.server.port}", "--realm", "r",
                                 "--users", self.users, timeout=20)
        self.assertEqual((result.returncode, self.server.stop()), (2, 0))


if __name__ == "__main__":
    unittest.main()
