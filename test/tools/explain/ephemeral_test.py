"""Time-limited credentials. The names and passwords are those that Kamailio's auth_ephemeral was given."""

import base64
import hmac
import json
import unittest

import harness
import verdicts
from packets import pcap, udp
from scene import challenge, credentials, login, transaction

VECTORS = json.loads((harness.SOURCE / "test/data/ephemeral-vectors.json").read_text())
SECRET = VECTORS[0]["secret"]
# The captures are of this time.
NOW = 1_800_000_000


def signed(name):
    return base64.b64encode(hmac.digest(SECRET.encode(), name.encode(), "sha1")).decode()


def attempt(name, status=401, password=None):
    return login(credentials(user=name, password=password or signed(name)), status=status)


class Ephemeral(verdicts.TestCase):
    def setUp(self):
        super().setUp()
        self.secrets = self.write("secrets", "#sipauth-secrets 1\nsha256:a newer one\n" + "".join(
            sorted({f"{vector['hmac']}:{vector['secret']}\n" for vector in VECTORS})))

    def checked(self, trace, status, *options):
        return self.outcomes(trace, status, "--ephemeral", self.secrets, *options, password=None)

    def test_what_kamailio_accepted_is_right_under_any_of_the_secrets(self):
        accepted = [v for v in VECTORS if v["kamailio"].endswith("200 OK") and v["username"].split(":")[0].isdigit()]
        self.assertGreater(len(accepted), 2)
        for vector in accepted:
            with self.subTest(vector["case"]):
                trace = login(vector["authorization"] + "\r\n", challenge(vector["digest"]))
                exchange, = self.report(trace, 0, "--ephemeral", self.secrets, password=None)["exchanges"]
                self.assertEqual(exchange["requests"][1]["chosen"][0]["digest"], "right")

    def test_the_name_alone_tells_three_causes(self):
        for name, cause in ((f"{NOW}:alice", "expired_credentials"), (f"{NOW + 60}000:alice", "expiry_in_milliseconds"),
                            (f"{NOW + 60}:alice@example.org", "name_for_other_domain")):
            for status in (401, 403):
                with self.subTest(name, status=status):
                    trace = pcap(udp(attempt(name, status)))
                    self.assertEqual(self.outcomes(trace, 1, password=None), [["rejected", cause]])
                    self.assertEqual(self.checked(trace, 1), [["rejected", cause]])
            self.assertEqual(self.checked(pcap(udp(attempt(name, 200))), 0), [["authenticated"]])

    def test_expiry_goes_by_the_capture_and_in_a_log_by_todays_clock(self):
        self.assertEqual(self.checked(pcap(udp(attempt(f"{NOW + 1}:alice", 403))), 1),
                         [["rejected", "correct_digest_rejected"]])
        self.assertIn("ended at 2001-09-09T01:46:40Z; that is by today's clock",
                      self.text(attempt("1000000000:alice"), "--ephemeral", self.secrets))

    def test_an_old_log_that_stops_at_a_refresh_holds_no_failure(self):
        name = "1000000000:alice"
        refresh = transaction(3, credentials(nc=2, user=name, password=signed(name)), None)
        self.assertEqual(self.checked(attempt(name, 200) + refresh, 0), [["authenticated"], ["unanswered"]])
        self.assertEqual(self.checked(refresh, 1), [["unanswered", "expired_credentials"]])

    def test_missing_padding_and_another_secret(self):
        name = f"{NOW + 60}:alice"
        for password, cause in ((signed(name).rstrip("="), "password_without_padding"), ("other", "wrong_password")):
            self.assertEqual(self.checked(pcap(udp(attempt(name, 401, password))), 1), [["rejected", cause]])

    def test_from_is_held_against_the_user_in_the_name(self):
        self.assertEqual(self.checked(pcap(udp(attempt(f"{NOW + 60}:bob", 403))), 1),
                         [["rejected", "from_is_not_user", "correct_digest_rejected"]])

    def test_it_works_beside_a_users_file_and_prints_no_secret(self):
        self.add_user()
        name = f"{NOW + 60}:alice"
        trace = attempt(name, 200) + login(credentials(nonce="n2"), challenge(nonce="n2"), call="2")
        options = ("--ephemeral", self.secrets, "--users", self.users)
        summary = self.report(trace, 0, *options, password=None)["summary"]
        self.assertEqual((summary["authenticated"], summary["unchecked"], summary["findings"]), (2, 0, {}))
        for secret in (SECRET, signed(name)):
            self.assertNotIn(secret, self.text(trace, *options, "--show-secrets"))


if __name__ == "__main__":
    unittest.main()
