"""The choices of `sipauth register`, and Authentication-Info, against Kamailio's auth module."""

import unittest
from pathlib import Path

import harness
from register_test import register


class Habits(harness.TestCase):
    def kamailio(self, *defines):
        self.port = harness.free_port()
        server = self.start("/usr/sbin/kamailio", "-DD", "-E", "-Y", self.folder, *defines,
                            "-f", Path(__file__).with_name("habits.cfg"), "-l", f"udp:127.0.0.1:{self.port}")
        harness.wait_until(lambda: register(self.port)[1]["reason"] != "unreachable", server.log)

    def run_as(self, user, *options):
        report = register(self.port, *options, aor=f"sip:{user}@example.com")[1]
        return report, [exchange["status"] for exchange in report["exchanges"]]

    def test_sending_ahead_can_be_turned_off(self):
        self.kamailio()
        self.assertEqual(self.run_as("alice", "--count", 2)[1], [401, 200, 200])
        self.assertEqual(self.run_as("alice", "--count", 2, "--no-send-ahead")[1], [401, 200, 401, 200])

    def test_a_new_nonce_without_stale_is_retried_on_request(self):
        self.kamailio()
        report, statuses = self.run_as("balanced")
        self.assertEqual((report["reason"], statuses), ("wrong_password", [401, 401]))
        self.assertIn("the nonce had changed", report["message"])
        self.assertEqual(self.run_as("balanced", "--retry-on-new-nonce")[1], [401, 401, 200])

    def test_authentication_info_is_read_with_and_without_qop(self):
        for algorithm in ("MD5", "SHA-256"):
            self.kamailio(f'-AINFO_ALGORITHM="{algorithm}"')
            for user in ("alice", "without-qop"):
                with self.subTest(algorithm=algorithm, user=user):
                    report, statuses = self.run_as(user, "--count", 2, "--mutual")
                    self.assertEqual((report["reason"], statuses), (None, [401, 200, 200]))


if __name__ == "__main__":
    unittest.main()
