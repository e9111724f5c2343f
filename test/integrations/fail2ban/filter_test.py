"""The filter in the real fail2ban, on each form of source address."""

import re
import subprocess
import unittest

import harness
from harness.wire import Wire


class Filter(harness.TestCase):
    def test_every_form_of_source_is_found(self):
        server = self.serve()
        Wire(self, server.port).log_in(password="wrong")
        sources = {"192.0.2.7": "192.0.2.7", "[::ffff:192.0.2.8]": "192.0.2.8", "[2001:db8::7]": "2001:db8::7",
                   "[fe80::7%eth0]": "fe80::7", "[fe80::8%br-1.20]": "fe80::8", "fe80::9%2": "fe80::9"}
        log = "".join(server.log().replace("source=127.0.0.1", f"source={source}") for source in sources)
        found = subprocess.check_output(["fail2ban-regex", "--usedns=no", "-o", "ip", self.write("log", log),
                                         harness.SOURCE / "integrations/fail2ban/sipauth.conf"], text=True)
        self.assertEqual(found.split(), list(sources.values()))

    def test_of_all_verdicts_it_matches_the_two_guesses(self):
        server = self.serve()
        Wire(self, server.port).log_in(password="wrong")
        line = server.wait_for(".*verdict=wrong_password.*")[0]
        server.stop()
        reasons = re.findall(r"(\w+)=\d+", server.wait_for("counters (.*) crowded_out")[1])
        self.assertIn("too_many_guesses", reasons)
        log = "".join(line.replace("wrong_password", reason) + "\n" for reason in reasons)
        found = subprocess.check_output(["fail2ban-regex", "--usedns=no", "-o", "msg", self.write("log", log),
                                         harness.SOURCE / "integrations/fail2ban/sipauth.conf"], text=True)
        self.assertEqual(re.findall(r"verdict=(\w+)", found), ["unknown_user", "wrong_password"])


if __name__ == "__main__":
    unittest.main()
