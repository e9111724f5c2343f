"""Logins that fail though the password is right, and pastes that only look as if they had."""

import re
import unittest

import verdicts
from packets import pcap, tcp, udp
from scene import challenge, credentials, login, then_silence, transaction
from tunnels import capture, ethernet
from verdicts import BAD, GOOD

METHODS = ("REGISTER", "INVITE", "SUBSCRIBE", "MESSAGE")


def retried(method, status, old="", new=""):
    """A login whose retry, and the response to that, have `new` in place of `old`."""
    messages = login(credentials(method=method), status=status, method=method)
    return messages[:2] + [m.replace(old, new) for m in messages[2:]]


class Outcomes(verdicts.TestCase):
    def test_a_423_fails_unless_the_client_asks_again(self):
        brief = transaction(2, credentials() + "Expires: 900\r\nContact: <sip:a@b;expires=1>;expires=30\r\n", 423,
                            "Min-Expires: 60\r\n")
        self.assertEqual(self.outcomes(pcap(udp(GOOD[:2] + brief)), 1), [["rejected", "interval_too_brief"]])
        self.assertIn("Expires is 30, and Min-Expires is 60", self.text(GOOD[:2] + brief))
        for call in ("call-1", "call-2"):
            again = transaction(3, credentials(nc=2), 200, call=call)
            self.assertEqual(self.outcomes(GOOD[:2] + brief + again, 0), [["authenticated"]])
        self.assertEqual(self.outcomes(transaction(1, "", 423) + transaction(2, "", 200), 0), [])

    def test_so_does_one_to_a_subscription(self):
        for method in ("SUBSCRIBE", "PUBLISH"):
            at_once = transaction(1, "", 423, method=method)
            for trace in (retried(method, 423), at_once):
                self.assertEqual(self.outcomes(trace, 1), [["rejected", "interval_too_brief"]])
            self.assertEqual(self.outcomes(at_once + transaction(2, "", 200, method=method), 0), [])

    def test_a_register_has_worked_only_if_it_ends_in_2xx(self):
        for trace in (login(status=302), transaction(1, "", 301), login(status=100)):
            self.assertEqual(self.report(trace, 2)["summary"]["authenticated"], 0)
        self.assertEqual(self.outcomes(transaction(0, "", 302) + GOOD, 0), [["authenticated"]])

    def test_a_481_to_the_retry_is_no_success(self):
        for method in METHODS:
            self.assertEqual(self.outcomes(retried(method, 481), 1)[0][0], "rejected")
        bye = [m.replace("com>\r\nCall", "com>;tag=2\r\nCall") for m in retried("BYE", 481)]
        self.assertEqual(self.outcomes(bye, 2), [["inconclusive"]])

    def test_a_retry_without_a_response_has_no_verdict_though_another_login_worked(self):
        self.assertEqual(self.outcomes(then_silence(login(credentials(nonce="n2"), challenge(nonce="n2"), call="2")
                                                    + GOOD[:3]), 2), [["authenticated"], ["unanswered"]])

    def test_over_tcp_it_fails_once_the_client_has_timed_out(self):
        trace = then_silence([m.replace("/UDP", "/TCP") for m in GOOD[:3]])
        self.assertEqual(self.outcomes(trace, 1), [["unanswered", "no_response"]])


class Retries(verdicts.TestCase):
    def assert_cause(self, trace, cause):
        for password in ({}, {"password": None}):
            exchange, = self.report(trace, 1, **password)["exchanges"]
            self.assertEqual(exchange["cause"], cause)
            self.assertNotIn("credentials_refused", [finding["name"] for finding in exchange["findings"]])

    def test_an_old_branch(self):
        for method in METHODS:
            same = retried(method, 401, "call-1-2", "call-1-1")
            for trace in (same, same[:3] + same[1:2], [m.replace("CSeq: 2", "CSeq: 1") for m in same]):
                self.assert_cause(trace, "retry_reuses_branch")
                self.assert_cause(pcap(udp(trace)), "retry_reuses_branch")

    def test_a_blanked_branch_is_not_an_old_one(self):
        trace = [re.sub("z9hG4bK.*\r", "z9hG4bKxxxx\r", m) for m in login(status=401)]
        self.assertEqual(self.outcomes(trace, 1), [["rejected", "correct_digest_rejected"]])

    def test_an_old_cseq(self):
        for method in METHODS:
            for status in (401, 482, 500):
                self.assert_cause(retried(method, status, "CSeq: 2", "CSeq: 1"), "retry_reuses_cseq")

    def test_a_to_tag(self):
        for method in METHODS:
            self.assert_cause(retried(method, 481, "com>\r\nCall", "com>;tag=t\r\nCall"), "retry_has_to_tag")

    def test_what_the_server_puts_up_with_is_no_fault(self):
        for change in (("call-1-2", "call-1-1"), ("CSeq: 2", "CSeq: 1"), ("com>\r\nCall", "com>;tag=t\r\nCall"),
                       ("/UDP", "/TCP")):
            for method, status in (("REGISTER", 200), ("INVITE", 486)):
                self.assertEqual(self.outcomes(retried(method, status, *change), 0), [["authenticated"]])

    def test_another_server(self):
        def log(messages):
            return [f"message {'from' if n % 2 else 'to'} UDP 198.51.100.{n // 2}:5060\n{m}"
                    for n, m in enumerate(messages)]
        for status in (401, 403):
            self.assert_cause(log(login(status=status)), "retry_to_other_server")
        self.assert_cause(log(login(status=401) + transaction(3, "", 401, challenge())), "retry_to_other_server")
        self.assertEqual(self.outcomes(log(GOOD), 0), [["authenticated"]])
        self.assertEqual(self.report(log(BAD), 1)["exchanges"][0]["cause"], "wrong_password")

    def test_a_retry_that_is_too_large(self):
        large = GOOD[2].replace("User-Agent", f"Subject: {'s' * 1200}\r\nUser-Agent")
        self.assert_cause(GOOD[:2] + [large] * 3, "retry_too_large")
        for version in (4, 6):
            self.assert_cause(pcap([*udp(GOOD[:2], version), *udp([GOOD[2]] * 3, version, 400)]), "retry_too_large")
        self.assertIn("only the retry is too large", self.report(GOOD[:2] + [large], 2)["summary"]["no_verdict"])

    def test_a_retry_whose_later_fragments_never_arrive(self):
        firsts = list(udp([GOOD[2]] * 3, fragment_size=400))[1::2]
        self.assert_cause(pcap([*udp(GOOD[:2]), *firsts]), "retry_too_large")
        self.assertIn("too large", self.report(pcap([*udp(GOOD[:2]), firsts[0]]), 2)["summary"]["no_verdict"])
        self.assertEqual(self.outcomes(pcap([*udp(GOOD[:2]), *firsts, *udp(GOOD[3:])]), 2), [["authenticated"]])

    def test_a_retry_that_moves_to_tcp(self):
        moved = retried("INVITE", None, "/UDP", "/TCP")
        self.assert_cause(then_silence(moved), "retry_changed_transport")
        self.assertIn("moved to TCP", self.report(moved, 2)["summary"]["no_verdict"])

    def test_a_connection_for_it_that_does_not_open(self):
        syn, accepted, reset = tcp(0, "", flags=2), tcp(0, "", True, flags=18), tcp(0, "", True, flags=20)
        for packets, cause in (([syn] * 3, "retry_changed_transport"), ([syn, reset], "retry_changed_transport"),
                               ([syn, accepted], "client_gave_up")):
            self.assert_cause(capture(map(ethernet, [*udp(GOOD[:2]), *packets]), step=2000), cause)


class Refusals(verdicts.TestCase):
    def test_a_from_that_is_not_the_login_name(self):
        def sent_by(uri, trace):
            return [m.replace("From: <sip:alice@example.com>", f"From: <{uri}>") for m in trace]
        for uri in ("sip:+15550100@example.com", "tel:+15550100"):
            refused = sent_by(uri, login(status=403))
            self.assertEqual(self.outcomes(refused, 1), [["rejected", "from_is_not_user", "correct_digest_rejected"]])
            self.assertEqual(self.outcomes(refused, 1, password=None),
                             [["rejected", "credentials_refused", "from_is_not_user"]])
            self.assertEqual(self.outcomes(sent_by(uri, BAD), 1), [["rejected", "wrong_password"]])
            self.assertEqual(self.outcomes(sent_by(uri, GOOD), 0), [["authenticated"]])
        for trace in (sent_by("sip:xxxx@example.com", login(status=403)),
                      login(credentials(user="alice@example.com"), status=403)):
            self.assertEqual(self.outcomes(trace, 1), [["rejected", "correct_digest_rejected"]])

    def test_the_headers_that_tell_of_an_error_are_shown_as_text(self):
        said = {"Reason": "SIP;cause=403", "X-Asterisk-HangupCause": "Call\x07Rejected", "ms-diagnostics": "1000"}
        headers = "".join(f"{name}: {value}\r\n" for name, value in said.items())
        trace = GOOD[:2] + transaction(2, credentials(), 403, headers + "X-Other: 1\r\n")
        self.assertEqual(self.report(trace, 1)["exchanges"][0]["requests"][1]["error_headers"],
                         [{"name": name, "value": value} for name, value in said.items()])
        self.assertRegex(self.text(trace), "Reason: SIP;cause=403; X-Asterisk-HangupCause: Call[^\x07]+Rejected")

    def test_without_a_password_the_advice_starts_with_the_password(self):
        for status in (401, 403, 404):
            trace = login(credentials(qop=""), challenge(more=""), status)
            first = self.report(trace, 1, password=None)["exchanges"][0]["findings"][0]
            self.assertTrue(first["advice"].startswith("check the password"), first)


class Pastes(verdicts.TestCase):
    def assert_blames_nobody(self, trace):
        for password in ({}, {"password": None}):
            status, report = self.any_report(trace, **password)
            faults = [f["name"] for e in report["exchanges"] for f in e["findings"] if f["severity"] == "fault"]
            self.assertEqual((status in (0, 2), faults), (True, []), trace)

    def test_emphasis_on_any_line_or_a_part_of_it(self):
        marks = [("**", "**"), ("*", "*"), ("***", "***"), ("__", "__"), ("`", "`"), ("<b>", "</b>"), ("[b]", "[/b]")]
        places = [r"(?m)^.*Digest.*(?=\r)", r"(?m)^[\w-]+:(?= Digest)", r"(?m)^(SIP/|REGISTER).*(?=\r)",
                  r"(?m)^\w.*(?=\r)"]
        cases = [(mark, place) for mark in marks for place in places]
        cases += [(marks[0], place) for place in ('nonce="n1"', '(?<=username=")alice', "40. Reason|200 Reason",
                                                  r"(?s)Call-ID.*Length: 0")]
        for (start, end), place in cases:
            with self.subTest(place, mark=start):
                self.assert_reads(lambda messages: [re.sub(place, lambda m: start + m[0] + end, m) for m in messages])

    def test_asterisks_that_were_sent_stay(self):
        uri = "sip:**21**@example.com"
        trace = [m.replace("sip:example.com SIP", uri + " SIP") for m in login(credentials(uri=uri))]
        self.assertEqual(self.outcomes(trace, 0), [["authenticated"]])

    def test_a_from_that_is_blanked_in_any_one_message(self):
        for blank in ("sip:xxxxx@example.com", "sip:***@***", "sip:user@example.org", "redacted"):
            for place in range(4):
                with self.subTest(blank, place=place):
                    self.assert_reads(lambda messages: then_silence(
                        m.replace("sip:alice@example.com", blank) if n == place else m for n, m in enumerate(messages)))

    def test_lines_that_stand_several_times(self):
        for prefixes in (("", ""), ("I/app: ", "I/belle-sip: "), ("10:00:00 a[1]: ", "", "10:00:00 b[22]: ")):
            with self.subTest(prefixes):
                self.assert_reads(lambda messages: [f"{prefix}{line}\n" for line in "".join(messages).splitlines()
                                                    for prefix in prefixes])

    def test_a_record_that_is_split_anywhere(self):
        for line_end, suffix in (("#012", " [Time:03-03@10:00:00.100]"), ("#015#012", ""), ("\n", "")):
            for place in (1, 2):
                for at in range(7, len(GOOD[place]), 29):
                    parts = [*GOOD[:place], GOOD[place][:at], GOOD[place][at:], *GOOD[place + 1:]]
                    heads = ["" if n == place + 1 else "SIP message:\r\n" for n in range(5)]
                    with self.subTest(line_end, place=place, at=at):
                        self.assert_blames_nobody("".join(
                            f"Mar  3 10:00:00 sbc [S={n}] " + (head + part).replace("\r\n", line_end) + suffix + "\n"
                            for n, (head, part) in enumerate(zip(heads, parts))))


if __name__ == "__main__":
    unittest.main()
