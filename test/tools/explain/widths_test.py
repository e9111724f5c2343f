"""Logs that cut, sed and fold have fitted to a width."""

import json
import subprocess
import unittest

import harness
import verdicts
from scene import challenge, credentials, login
from verdicts import BAD

OPAQUE = ', opaque="o"'
OFFER = challenge(more=', qop="auth"' + OPAQUE)
ANSWER = credentials(more=OPAQUE)
FULL = login(ANSWER, OFFER)


def through(command, messages, end):
    text = "".join(messages).replace("\r\n", end).encode()
    return subprocess.run(command.split(), input=text, capture_output=True, check=True, timeout=60).stdout


def widths():
    """Those next to the end of a parameter, where what is left is well formed, and some of the others."""
    found = {*range(26, len(ANSWER), 23), 20, 21}
    for header in (OFFER, ANSWER):
        for at in (at for at, c in enumerate(header) if c in ",\r"):
            found |= {at} if header[at - 1] == '"' else {at - 1, at, at + 1}
    return sorted(found)


class Widths(verdicts.TestCase):
    def assert_blames_nobody(self, trace):
        result = harness.sipauth("explain", "--json", stdin=trace, password=harness.PASSWORD)
        self.assertIn(result.returncode, (0, 2), result.stdout)
        if not result.stdout:
            return self.assertIn(b"no SIP request or response that can be read", result.stderr)
        report = json.loads(result.stdout)
        self.assertLessEqual(set(report["summary"]["findings"]), {"edited_paste"})
        self.assertEqual(report["summary"]["md5_devices"], [])
        if result.returncode == 0:
            self.assertEqual([exchange["verdict"] for exchange in report["exchanges"]], ["authenticated"])

    def test_cut(self):
        for width in widths():
            for end in ("\r\n", "\n"):
                with self.subTest(width=width, end=end):
                    self.assert_blames_nobody(through(f"cut -c1-{width}", FULL, end))

    def test_a_login_that_failed_still_fails_when_cut(self):
        for width in (64, 71, 80, BAD[2].splitlines()[7].index(", cnonce")):
            with self.subTest(width):
                self.assertEqual(self.outcomes(through(f"cut -c1-{width}", BAD, "\r\n"), 1),
                                 [["rejected", "credentials_refused", "edited_paste"]])

    def test_credentials_that_are_cut_and_get_no_response_have_no_verdict(self):
        for end in ("\r\n", "\n"):
            self.report(through(f"cut -c1-{ANSWER.index(', cnonce')}", FULL[:3], end), 2)

    def test_what_a_client_left_out_is_still_found_without_crs(self):
        refused = through("cat", login(credentials(), OFFER, status=403), "\n")
        finding = self.report(refused, 1)["exchanges"][0]["findings"][0]
        self.assertEqual((finding["name"], finding["detail"]),
                         ("dropped_opaque", "unless the log has cut the line short"))
        self.assertEqual(self.outcomes(through("cat", login(credentials(qop=None)), "\n"), 0),
                         [["authenticated", "qop_not_offered"]])

    def test_fold(self):
        for width in widths()[::3]:
            for command, end in (("fold", "\r\n"), ("fold", "\n"), ("fold -s", "\n")):
                with self.subTest(command, width=width, end=end):
                    self.assert_blames_nobody(through(f"{command} -w{width}", FULL, end))

    def test_fold_in_a_method_or_in_the_name_of_a_header(self):
        journal = [(harness.SOURCE / "test/data/explain/log-journalctl-syslog.txt").read_text()]
        for width in (*range(47, 54), *range(62, 70)):
            with self.subTest(width):
                self.assert_blames_nobody(through(f"fold -w{width}", journal, "\n"))

    def test_the_listing_of_sed_is_read_whole(self):
        for width in (0, 9, 33, 34, 70, 101):
            for end in ("\r\n", "\n"):
                with self.subTest(width=width, end=end):
                    self.assert_reads(lambda m: through(f"sed -n -l{width} l", m, end))

    def test_lines_that_end_in_a_backslash_of_their_own_are_kept(self):
        body = "a\\\r\nb$\r\nc\\\r\n"
        messages = login(credentials(qop="auth-int", body=body), challenge(more=', qop="auth-int"'), body=body)
        for command in ("cat", "sed -n l"):
            self.assertEqual(self.outcomes(through(command, messages, "\r\n"), 0), [["authenticated"]])


if __name__ == "__main__":
    unittest.main()
