"""`sipauth serve`, seen from the wire."""

import email.utils
import re
import time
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

    def contacts(self, headers):
        """Those of the 200 to a REGISTER with these headers, which are then removed."""
        response = self.wire.log_in(headers)
        self.assertEqual((status(response), status(self.wire.log_in("Contact: *\r\nExpires: 0\r\n"))), (200, 200))
        return re.findall(r"Contact: (.*)\r", response)

    def test_a_contact_comes_back_as_it_was_written(self):
        for contact in ("<sip:%2B1@h>", "<sip:a%3Bb%40c@h;x=%2F?s=%26>", "<sip:a,b;c@h>", "<tel:+1;ext=2>",
                        '<sip:a@h>;+sip.instance="<urn:a;b,c>";q=0.5'):
            self.assertEqual(self.contacts(f'Contact: "A, <b>" {contact}\r\n'), [contact + ";expires=3600"])
        self.assertEqual(self.contacts("m: sip:%2B1@h ; expires = 70 ;q=1,\r\n <sip:+1@h>\r\n"),
                         ["<sip:%2B1@h>;q=1;expires=70", "<sip:+1@h>;expires=3600"])

    def test_of_a_contact_that_is_given_twice_the_later_counts(self):
        for later, expected in (("<sip:a@h>", ["<sip:a@h>;expires=3600"]), ("<sip:a@h>;expires=0", []),
                                ("<sip:%61@H>;expires=90", ["<sip:%61@H>;expires=90"])):
            for between in (", ", "\r\nContact: "):
                self.assertEqual(self.contacts(f"Contact: <sip:a@h>;expires=60{between}{later}\r\n"), expected)

    def test_a_malformed_expires_parameter_counts_as_3600(self):
        for value in ("soon", "-1", "1.5", "60s", '"Thu, 01 Dec 1994 16:00:00 GMT"', "9" * 30):
            self.assertEqual(self.contacts(f"Contact: <sip:a@h>;expires={value}\r\nExpires: 60\r\n"),
                             ["<sip:a@h>;expires=3600"], value)

    def test_a_malformed_expires_header_counts_as_3600(self):
        for value in ("soon", "-1", "1.5", "", "Thu, 01 Dec 1994 16:00:00 GMT", "9" * 30):
            self.assertEqual(self.contacts(f"Contact: <sip:a@h>\r\nExpires: {value}\r\n"),
                             ["<sip:a@h>;expires=3600"], value)

    def test_from_and_to_come_back_as_they_were_written(self):
        self.assertIn("From: <sip:%2B1@h>;tag=1\r\nTo: <sip:%2B1@h>;tag=", self.wire.ask(aor="%2B1@h"))
        request = re.sub(r"To: .*\r", 't :\t"A"\r\n <sip:%2B2@h>;tag=2 \r', self.wire.request())
        self.assertIn('\r\nTo: "A" <sip:%2B2@h>;tag=2\r\n', self.wire.send(request))

    def test_a_user_has_at_most_16_bindings_of_at_most_an_hour(self):
        for number in range(17):
            response = self.wire.log_in(f"Contact: <sip:{number}@h>\r\nExpires: 3601\r\n")
            self.assertIn(f"<sip:{number}@h>;expires=3600", response)
        self.assertEqual(response.count("Contact:"), 16)

    def test_a_nonce_from_the_challenge_command_is_stale(self):
        key = self.folder / "key"
        self.succeed("keygen", key)
        challenge = "SIP/2.0 401 Unauthorized\n" + self.succeed("challenge", "--realm", harness.REALM, "--key", key)
        self.assertIn("stale=true", Wire(self, self.serve("--key", key).port).ask(credentials(challenge)))

    def test_a_star_must_stand_alone(self):
        for contacts in ("*, <sip:a@h>", "<sip:a@h>, *", "*, *"):
            self.assertEqual(status(self.wire.log_in(f"Contact: {contacts}\r\nExpires: 0\r\n")), 400, contacts)

    def test_the_200_has_the_date(self):
        before = int(time.time()) - 1
        text = re.search(r"\nDate: (.*)\r", self.wire.log_in())[1]
        date = email.utils.parsedate_to_datetime(text)
        self.assertEqual(text, email.utils.format_datetime(date, usegmt=True))
        self.assertTrue(before <= date.timestamp() <= time.time(), text)

    def test_methods_get_their_status_over_udp_and_tcp(self):
        for wire in (self.wire, Wire(self, self.server.port, "TCP")):
            for method, expected in (("REGISTER", 200), ("OPTIONS", 200), ("MESSAGE", 200), ("INVITE", 405)):
                self.assertEqual(status(wire.log_in(method=method)), expected)
                self.assertEqual(status(wire.log_in(method=method, password="wrong")), 401)
            self.assertEqual(status(wire.ask(method="CANCEL")), 481)

    def test_a_required_extension_is_420(self):
        response = self.wire.log_in("Require: gruu, outbound\r\n")
        self.assertEqual(status(response), 420)
        self.assertRegex(response, r"(?s)Unsupported: gruu.*outbound")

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
        first, second = (re.sub("Date: .*", "", self.wire.send(request)) for _ in range(2))
        self.assertEqual((status(first), second), (200, first))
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
