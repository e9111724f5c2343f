"""Logins that fail on the way or before the password, and those that only look as if they failed."""

import unittest

import verdicts
from packets import ip, pcap, udp
from scene import challenge, credentials, login, then_silence, transaction
from tunnels import capture, datagram, ethernet
from verdicts import BAD, GOOD

PROXY = "Via: SIP/2.0/UDP 192.0.2.2;branch=z9hG4bKp\r\n"

# Traffic that is no login, and shows that the trace goes on.
LATER = transaction(1, "", 200, call="ping", method="OPTIONS") * 10


def timed(messages, step):
    return capture(map(ethernet, udp(messages)), step=step)


class Silence(verdicts.TestCase):
    def test_a_challenge_that_does_not_arrive(self):
        lost = [["gave_up", "challenge_not_received"]]
        new_nonces = [m for n in range(4) for m in transaction(1, "", 401, challenge(nonce=f"n{n}"))]
        starting_over = [m for n in range(4) for m in transaction(n, "", 401, challenge()) * 3]
        old_nonce = transaction(7, credentials(nonce="old"), 401, challenge())
        for trace in (GOOD[:2] * 3, new_nonces, starting_over, old_nonce * 3):
            self.assertEqual(self.outcomes(trace, 1), lost)
        misrouted = [datagram(m.encode(), 5062, 5060, True) if m.startswith("SIP/") else datagram(m.encode(), 5060)
                     for n in range(3) for m in transaction(n, "", 401, challenge())]
        self.assertEqual(self.outcomes(pcap(misrouted), 1), lost)

    def test_one_copy_is_enough_where_no_answer_follows(self):
        for trace in (timed(GOOD[:2] * 2 + LATER, 250), then_silence([*GOOD[:2], "10:00:00.500\n", *GOOD[:2]])):
            self.assertEqual(self.outcomes(trace, 1), [["gave_up", "challenge_not_received"]])
        for trace in (GOOD[:2] * 2, timed(GOOD[:2] * 2, 250)):
            self.assertIn("may not arrive", self.report(trace, 2)["summary"]["no_verdict"])
        on_two_interfaces = [f"10:00:00.00{n}\n{m}" for n, m in enumerate(GOOD[:2] * 2)]
        self.assertEqual(self.outcomes(then_silence(on_two_interfaces), 1), [["gave_up", "client_gave_up"]])

    def test_100_trying_is_no_response_to_a_register(self):
        self.assertEqual(self.outcomes(transaction(1, "", 100) * 3, 1), [["unanswered", "no_response"]])
        self.assertEqual(self.outcomes(transaction(1, "", 100) * 3 + GOOD[1:], 0), [["authenticated"]])

    def test_copies_that_are_no_sign_of_it(self):
        self.assertEqual(self.outcomes(GOOD[:2] * 3 + GOOD[2:], 0), [["authenticated"]])
        self.assertEqual(self.outcomes(then_silence([GOOD[0]] * 3 + [GOOD[1]] * 3), 1),
                         [["gave_up", "client_gave_up"]])

    def test_no_response(self):
        anew = [m for n in range(4) for m in transaction(n, "", None, call=str(n))]
        for trace in ([GOOD[0]] * 3, anew, sorted(anew * 2), GOOD[:2] + [GOOD[2]] * 3,
                      timed([GOOD[0]] * 2 + LATER, 500)):
            self.assertEqual(self.outcomes(trace, 1), [["unanswered", "no_response"]])

    def test_one_register_without_a_response_is_no_clean_bill(self):
        for trace in (GOOD[:1], pcap(udp(GOOD[:1])), transaction(1, "", 100)):
            summary = self.report(trace, 2)["summary"]
            self.assertEqual((summary["no_verdict"], summary["findings"]),
                             ("a REGISTER has no response in the trace", {}))
            self.assertNotIn("0 failed", self.text(trace))
        self.assertEqual(self.report(GOOD + transaction(1, "", None, call="2"), 0)["warnings"],
                         ["REGISTERs that have no response in the trace: 1"])
        self.assertIn("0 authenticated, 1 with no response", self.text(GOOD[2:3]))

    def test_two_copies_in_a_log_that_goes_on(self):
        self.assertEqual(self.outcomes([GOOD[0]] * 2 + LATER * 5, 1), [["unanswered", "no_response"]])
        self.assertEqual(self.outcomes([GOOD[0]] * 2, 2), [])

    def test_one_request_that_icmp_sends_back(self):
        def bounced(code, after=()):
            request, = udp(GOOD[:1])
            return pcap([request, ip(4, 1, bytes([3, code]) + bytes(6) + request[:-9], True), *udp(after)])
        self.assertEqual(self.outcomes(bounced(3), 1), [["unanswered", "no_response"]])
        self.assertIn("ICMP says", self.text(bounced(3)))
        self.assertEqual(self.outcomes(bounced(4), 2), [])
        self.assertEqual(self.outcomes(bounced(1, GOOD), 0), [["authenticated"]])

    def test_what_is_not_silence(self):
        for trace in (GOOD[:1], timed([GOOD[0]] * 2, 1)):
            self.assertEqual(self.outcomes(trace, 2), [])
        for trace in ([GOOD[0]] * 3 + transaction(1, "", 200), transaction(1, "", None, method="OPTIONS") * 5):
            self.assertEqual(self.outcomes(trace, 0), [])

    def test_a_refusal_before_any_challenge(self):
        for status in (400, 403, 404, 503, 603):
            self.assertEqual(self.outcomes(transaction(1, "", status), 1), [["rejected", "refused_before_challenge"]])
        self.assertEqual(self.outcomes(transaction(1, "", 403)[1:], 1), [["rejected"]])
        self.assertEqual(self.outcomes(transaction(1, "", 404, method="INVITE"), 0), [])


class HalfATrace(verdicts.TestCase):
    WRONG = login(credentials(password="other"), status=401)

    def test_it_does_not_pass_for_a_clean_one(self):
        requests, responses = self.WRONG[0::2], self.WRONG[1::2]
        for trace in (requests, responses, self.WRONG[:2] + self.WRONG[3:], self.WRONG[::-1], responses + requests):
            self.assertEqual(self.report(trace, 2, password=None)["summary"]["findings"], {})

    def test_one_direction_after_the_other_blames_nobody(self):
        self.assertEqual(self.outcomes(GOOD[0::2] + GOOD[1::2], 0), [["authenticated"]])
        self.assertEqual(self.outcomes(BAD[0::2] + BAD[1::2], 1), [["rejected", "wrong_password"]])


class FalseFaults(verdicts.TestCase):
    def test_ntlm_takes_several_rounds(self):
        offer = 'WWW-Authenticate: NTLM realm="SIP Communications Service", targetname="a", version=4\r\n'
        answer = 'Authorization: NTLM qop="auth", realm="SIP Communications Service", gssapi-data="{}"\r\n'
        rounds = transaction(1, "", 401, offer) + [
            m for n in (2, 3, 4) for m in transaction(n, answer.format(n), 401, offer)]
        self.assertEqual(self.outcomes(rounds + transaction(5, answer.format(5), 200), 0), [["authenticated"]])
        self.assertEqual(self.outcomes(rounds[:4], 1), [["rejected"]])

    def test_basic_gets_its_warning_though_it_was_offered(self):
        trace = login("Authorization: Basic YTpi\r\n", 'WWW-Authenticate: Basic realm="r"\r\n')
        self.assertEqual(self.outcomes(trace, 0), [["authenticated", "other_scheme"]])

    def test_asterisks_bye_is_no_login_but_a_challenged_one_is(self):
        unasked = credentials(nonce="", qop="", header="Proxy-Authorization", method="BYE", password="")
        self.assertEqual(self.outcomes(GOOD + transaction(102, unasked, 200, method="BYE"), 0), [["authenticated"]])
        challenged = login(credentials(method="BYE", password="x"), status=403, method="BYE")
        self.assertEqual(self.outcomes(challenged, 1), [["rejected", "wrong_password"]])

    def test_a_login_is_one_whichever_hops_a_proxy_logs(self):
        def hops(*picks):
            def trace(near):
                far = [m.replace("Via:", PROXY + "Via:").replace("sip:example.com SIP", "sip:192.0.2.9 SIP")
                       for m in near]
                return [(near, far)[side][start + part] for start in (0, 2) for side, part in picks]
            return trace
        for picks in (((0, 0), (1, 0), (1, 1), (0, 1)), ((0, 0), (1, 1)), ((0, 0), (1, 0), (1, 1)),
                      ((0, 0), (1, 1), (0, 1)), ((0, 0), (1, 0), (0, 1))):
            with self.subTest(picks):
                self.assert_reads(hops(*picks))

    def test_a_proxy_that_tries_another_server(self):
        first, second = (transaction(2, credentials(), status, via=PROXY.replace("Kp", f"K{status}"))
                         for status in (503, 200))
        self.assertEqual(self.outcomes(GOOD[:3] + first + second + GOOD[3:], 0), [["authenticated"]])

    def test_the_rfc_2069_form_with_stray_parameters(self):
        for stray in (", nc=00000001", ', cnonce="c1"', ', nc=00000001, cnonce="c1"'):
            trace = login(credentials(qop="", more=stray), challenge(more=""))
            choice, = self.report(trace, 0)["exchanges"][0]["requests"][1]["chosen"]
            self.assertEqual((choice["qop"], choice["digest"]), (None, "right"))


class Output(verdicts.TestCase):
    def test_a_client_that_knows_only_md5_is_to_get_it_alone(self):
        both = challenge() + challenge("MD5")
        for trace in (transaction(1, "", 401, both) + transaction(2, "", 401, both),
                      login(credentials(function="MD5"), both, 401)):
            self.assertRegex(self.text(trace), "offer it MD5 alone, or .*--md5-fallback.*SIPAUTH_MD5_FALLBACK")

    def test_a_warning_is_shown_once_for_each_server(self):
        trace = [m.replace("sip:example.com", f"sip:{'ab'[n % 2]}.example.com") for n in range(6)
                 for m in login(credentials(qop=""), challenge(more=""), call=str(n))]
        shown = self.text(trace, "--user", "nobody")
        self.assertEqual(shown.count("the challenge has no qop"), 2)
        self.assertIn("6 x challenge_without_qop", shown)

    def test_an_unknown_user_who_is_in_another_realm(self):
        self.succeed("passwd", "--users", self.users, "--realm", "elsewhere", "alice")
        finding, = self.report(BAD, 1, "--users", self.users, password=None)["exchanges"][0]["findings"]
        self.assertEqual(finding["detail"], '"alice" exists under the realm "elsewhere"')

    def test_the_reason_and_warning_are_in_the_json_and_escaped_in_text(self):
        trace = [m.replace("403 Reason", '403 No\x07\r\nWarning: 399 a "b"') for m in BAD]
        request = self.report(trace, 1)["exchanges"][0]["requests"][1]
        self.assertEqual((request["reason"], request["warning"]), ("No\x07", '399 a "b"'))
        self.assertNotIn("\x07", self.text(trace))


if __name__ == "__main__":
    unittest.main()
