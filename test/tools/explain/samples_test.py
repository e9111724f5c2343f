"""Each file in test/data/explain gives its right result."""

import re
import unittest

import harness
import verdicts
from harness import sipauth

SAMPLES = harness.SOURCE / "test/data/explain"
FINE = ["authenticated"]
EXPECTED = {
    "cap-exported-pdu.pcap": (0, FINE),
    "cap-gtp.pcap": (0, FINE),
    "cap-hep3.pcap": (0, FINE),
    "cap-ims-esp-null.pcap": (0, FINE),
    "cap-ipip-failure-hidden.pcap": (1, ["rejected", "wrong_password"]),
    "cap-nat-401-lost.pcap": (1, ["gave_up", "challenge_not_received"]),
    "cap-pppoe.pcap": (0, FINE),
    "cap-two-link-types.pcapng": (1, ["rejected", "wrong_password"]),
    "cap-websocket.pcap": (0, FINE),
    "log-grep-n.txt": (0, FINE),
    "log-journalctl-syslog.txt": (0, FINE),
    "log-json-lines.txt": (0, FINE),
    "log-logcat-udp-no-blank.txt": (0, FINE),
    "log-smart-quotes.txt": (0, ["authenticated", "edited_paste"]),
    "log-tcpdump-A-wrong-password.txt": (1, ["rejected", "wrong_password"]),
    "log-wireshark-export-text.txt": (0, FINE),
    "msg-indented.sip": (0, ["unanswered"]),
    "x-403-before-challenge.txt": (1, ["rejected", "refused_before_challenge"]),
    "x-403-reason.txt": (1, ["rejected", "wrong_password", "challenge_without_qop"]),
    "x-bearer.txt": (0, FINE),
    "x-chan_sip-bye.txt": (0, FINE),
    "x-nc-without-qop.sip": (0, ["unanswered"]),
    "x-nc-without-qop.txt": (0, ["authenticated", "challenge_without_qop"]),
    "x-no-response.txt": (1, ["unanswered", "no_response"]),
}
# Each has an exit status, and what the report must say, with or without the password.
REPORTS = {
    "403-error-headers.txt": (1, 'X-Twilio-Error: 32201 Source address .*; Reason: Q.850;cause=21;text="blocked"'),
    "423-before-challenge.txt": (1, "Expires is 10, and Min-Expires is 90"),
    "423-never-retried.txt": (1, "Expires is 300, and Min-Expires is 3600"),
    "answer-to-other-server.pcap": (1, "198.51.100.1:5060 challenged, and 198.51.100.2:5060 got the answer"),
    "bold-credentials.txt": (0, "1 exchange: 1 authenticated, 0 failed\nSIP"),
    "challenge-without-algorithm.txt": (1, "the challenge names no algorithm, which some devices need"),
    "database-tls-beside-login.pcap": (0, "Skipped: 1 x tls"),
    "from-blanked-once.txt": (0, "1 exchange: 1 authenticated, 0 failed\nSIP"),
    "from-is-not-user.txt": (1, "From and the login name differ"),
    "invite-over-tcp.pcap": (0, "SIP messages read: 6. Skipped: nothing"),
    "lines-doubled.txt": (0, "1 exchange: 1 authenticated, 0 failed\nSIP"),
    "retry-fragmented.pcap": (1, "only the retry is too large for one UDP packet"),
    "retry-has-old-branch.txt": (1, "the retry reuses the Via branch .* repeats its challenge"),
    "retry-has-to-tag.txt": (1, "the retry carries the To tag of the challenge"),
    "retry-never-answered.txt": (1, "got no response there .it moved to TCP"),
    "split-syslog-record.txt": (2, "1 authenticated, and no verdict: .*\nSIP"),
    "stopped-mid-login.pcap": (0, "6 authenticated, 4 cut short by the end of the trace, 0 failed\nSIP"),
}
ALONE = "request-alone-in-log.txt"
RESPOND = ("respond", "--user", "alice", "--method", "REGISTER", "--uri", "sip:example.com", "--cnonce", "c0ffee01")
# What the phone in the samples sent.
RESPONSE = 'response="9ee774be3e15c8a146298cda4d292b43"'
CHALLENGE = ('WWW-Authenticate: Digest realm="example.com", nonce="5f1c2a9be0d34471a6c8e2f07b9d1130", algorithm=MD5, '
             'qop="auth"\n')


class Samples(verdicts.TestCase):
    def test_each_has_its_verdict_and_findings(self):
        self.assertEqual(sorted(path.name for path in SAMPLES.iterdir()), sorted([*EXPECTED, *REPORTS, ALONE]))
        for name, (status, outcome) in EXPECTED.items():
            with self.subTest(name):
                trace = (SAMPLES / name).read_bytes()
                self.assertEqual(self.outcomes(trace, status), [outcome])
                report = self.report(trace, 2 if name.endswith(".sip") else status, password=None)
                self.assertEqual((report["summary"]["skipped"], report["warnings"]), ({}, []))

    def test_each_report_names_the_cause(self):
        for name, (status, text) in REPORTS.items():
            for password in (harness.PASSWORD, None):
                with self.subTest(name, password=password):
                    result = sipauth("explain", SAMPLES / name, password=password)
                    self.assertRegex(result.stdout, text)
                    self.assertEqual(result.returncode, status)

    def test_a_request_alone_has_no_verdict_unless_its_digest_is_wrong(self):
        self.report((SAMPLES / ALONE).read_bytes(), 2, password=None)
        self.report((SAMPLES / ALONE).read_bytes(), 1)

    def test_each_digest_is_checked(self):
        for name, (status, _) in EXPECTED.items():
            if status == 0 and name not in ("cap-ims-esp-null.pcap", "x-bearer.txt"):
                with self.subTest(name):
                    self.assertIn("wrong_password", self.outcomes((SAMPLES / name).read_bytes(), 1, password="x")[0])

    def test_the_ports_of_a_lost_challenge_are_shown(self):
        self.assertIn("its Via says 192.0.2.7:5060, without rport; it came from 203.0.113.9:61000, but the challenge "
                      "went to 203.0.113.9:5060", self.text((SAMPLES / "cap-nat-401-lost.pcap").read_bytes()))

    def test_what_the_server_said_comes_first(self):
        lines = self.text((SAMPLES / "x-403-reason.txt").read_bytes()).splitlines()
        self.assertEqual(lines[1:3], ["  verdict  FAILED: rejected with 403 Account suspended",
                                      '  response 403 Account suspended; Warning: 399 pbx "balance is zero"'])
        self.assertIn("  server   example.com, Call-ID a84b4c76e667", lines)
        self.assertIn("SIP messages read: 4. Skipped: nothing.", lines)

    def test_a_stray_nc_is_not_called_qop_auth(self):
        self.assertIn("MD5, no qop, nc 00000001", self.text((SAMPLES / "x-nc-without-qop.txt").read_bytes()))


class Manual(harness.TestCase):
    TEXT = (harness.SOURCE / "docs/explain.md").read_text()

    def test_its_commands_on_the_test_data_work(self):
        commands = re.findall(r"^(?:\S+=\S+ )?sipauth (.*) (test/data/\S+)$", self.TEXT, re.MULTILINE)
        self.assertEqual(len(commands), 3)
        for words, path in commands:
            self.succeed(*words.split(), harness.SOURCE / path)
        reports = re.findall(r"\$ sipauth explain (\S+)\n(.*?)```", self.TEXT, re.DOTALL)
        self.assertTrue(reports)
        for path, shown in reports:
            self.assertEqual(sipauth("explain", harness.SOURCE / path, password=None).stdout, shown)

    def test_it_names_every_skipped_part(self):
        source = (harness.SOURCE / "tools/sipauth/trace/skip.cpp").read_text()
        names = re.findall(r'^  \{"(\w+)"', source, re.MULTILINE)
        self.assertGreater(len(names), 10)
        self.assertEqual([name for name in names if f"`{name}`" not in self.TEXT], [])


class OtherCommands(harness.TestCase):
    def test_they_read_what_explain_reads(self):
        for name, (status, _) in EXPECTED.items():
            if status == 0 and name.startswith(("cap-", "log-")) and "ims" not in name:
                with self.subTest(name):
                    self.assertTrue(self.succeed("verify", SAMPLES / name).startswith("authenticated"))
                    self.assertIn(RESPONSE, self.succeed(*RESPOND, SAMPLES / name))
                    self.assertEqual(self.succeed("merge", SAMPLES / name), CHALLENGE)

    def test_an_indented_request(self):
        self.succeed("verify", SAMPLES / "msg-indented.sip")
        self.assertEqual(sipauth("verify", SAMPLES / "msg-indented.sip", password="x").returncode, 1)

    def test_challenges_behind_a_prefix_with_or_without_a_status_line(self):
        proxy = CHALLENGE.replace("WWW", "Proxy")
        for prefix in ("    ", "\t", "> ", "sip-1  | "):
            for start in ([], ["SIP/2.0 401 Unauthorized\n", "CSeq: 1 REGISTER\n"]):
                text = "".join(prefix + line for line in [*start, CHALLENGE, proxy])
                with self.subTest(text):
                    self.assertEqual(self.succeed("merge", "-", stdin=text), CHALLENGE + proxy)
                    self.assertIn(RESPONSE, self.succeed(*RESPOND, stdin=text))

    def test_of_several_messages_the_last_is_taken_and_named(self):
        result = sipauth(*RESPOND, SAMPLES / "log-tcpdump-A-wrong-password.txt")
        self.assertIn('nonce="6a2d', result.stdout)
        self.assertIn("of 2 messages that fit, the last is taken, at line 38", result.stderr)

    def test_a_blanked_response_is_called_that(self):
        text = (SAMPLES / "msg-indented.sip").read_text().replace(RESPONSE, 'response="********"')
        result = sipauth("verify", stdin=text)
        self.assertEqual(result.returncode, 2)
        self.assertIn("blanked", result.stderr)


if __name__ == "__main__":
    unittest.main()
