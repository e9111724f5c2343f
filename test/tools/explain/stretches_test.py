"""Where a trace starts and stops is nobody's fault."""

import itertools
import json
import random
import unittest

import harness
import verdicts
from crowd import SERVER, Phone, Sent, as_bare_text, as_capture, as_log, merged
from scene import challenge, credentials, login, transaction


def good_phone(rng, number, is_in_crowd):
    """It may lose a packet, and in a crowd two. There it may also ask for too short a time."""
    phone = Phone(number, rng.uniform(0, 8), rng.choice((0.01, 0.2, 1.5)), tcp=rng.random() < 0.3)
    method = rng.choice(("REGISTER", "REGISTER", "INVITE", "SUBSCRIBE", "MESSAGE"))

    def copies():
        return rng.randint(2, 2 + is_in_crowd) if not phone.tcp and rng.random() < 0.3 else 1
    phone.challenged(method=method, copies=copies())
    if is_in_crowd and method == "REGISTER" and rng.random() < 0.3:
        phone.request(423, "Min-Expires: 600\r\n")
    phone.request(200, method=method, copies=copies())
    for _ in range(rng.randrange(3)):
        phone.time += rng.uniform(0, 5)
        if rng.random() < 0.7:
            phone.challenged(method=method, stale=rng.random() < 0.5)
        phone.request(200, method=method)
    return phone


def half_a_second_apart(messages):
    ends = ("192.0.2.7", SERVER)
    return [Sent(n / 2, *(ends[::-1] if text.startswith("SIP/") else ends), text) for n, text in enumerate(messages)]


class Stretches(verdicts.TestCase):
    def assert_no_failure(self, trace, password):
        result = harness.sipauth("explain", "--json", stdin=trace, password=password)
        summary = json.loads(result.stdout)["summary"]
        self.assertEqual((summary["failed"], summary["findings"]), (0, {}), result.stdout.decode())
        self.assertEqual(result.returncode, 2 if summary["no_verdict"] else 0)
        return summary

    def test_no_stretch_of_good_logins_holds_a_failure(self):
        for seed in range(12):
            rng = random.Random(seed)
            traffic = merged(good_phone(rng, n, False) for n in range(rng.choice((1, 2, 3, 30))))
            for _ in range(20):
                start = rng.randrange(len(traffic))
                stretch = traffic[start:start + rng.choice((1, 2, 3, rng.randint(1, len(traffic))))]
                write = rng.choice((as_capture, as_log, as_bare_text))
                with self.subTest(write.__name__, seed=seed, start=start, size=len(stretch)):
                    self.assert_no_failure(write(stretch), rng.choice((None, harness.PASSWORD)))

    def test_a_busy_stretch_is_clean_despite_lost_packets_423s_and_other_peoples_passwords(self):
        rng = random.Random(1)
        traffic = merged(good_phone(rng, n, True) for n in range(60))
        for _ in range(40):
            start = rng.randrange(len(traffic) - 120)
            write = rng.choice((as_capture, as_log))
            with self.subTest(write.__name__, start=start):
                summary = self.assert_no_failure(write(traffic[start:start + 120]), rng.choice((None, "another")))
                self.assertGreater(summary["authenticated"], 0)

    def test_no_stretch_of_one_phones_good_login_holds_a_failure(self):
        first, challenged, retry, accepted = login()
        other = login(credentials(nonce="n2"), challenge(nonce="n2"), call="2")
        for name, messages in {
                "lost requests": [first, first, challenged, retry, retry, accepted],
                "lost responses": [first, challenged, first, challenged, retry, accepted, retry, accepted],
                "overlapping": [message for pair in zip(login(), other) for message in pair]}.items():
            traffic = half_a_second_apart(messages)
            for start, end in itertools.combinations(range(len(traffic) + 1), 2):
                for write in (as_capture, as_bare_text):
                    with self.subTest(name, write=write.__name__, start=start, end=end):
                        self.assert_no_failure(write(traffic[start:end]), None)

    def test_a_phone_that_loses_two_packets_in_a_row_is_not_just_unlucky(self):
        trace = as_capture(half_a_second_apart(login()[:1] * 3))
        self.assertEqual(self.outcomes(trace, 1), [["unanswered", "no_response"]])

    def test_a_sim_needs_time_to_answer_too(self):
        messages = transaction(1, "", 401, challenge("AKAv1-MD5", "A" * 43 + "="))
        self.assert_no_failure(as_capture(half_a_second_apart(messages)), None)
        self.assert_no_failure("".join(login(call="2") + messages).encode(), None)
        self.assertEqual(self.outcomes(messages, 1), [["gave_up", "aka_not_answered"]])

    def test_a_challenge_at_the_end_gets_a_hint_at_what_silences_clients(self):
        for offer, hint in ((challenge() + challenge("MD5"), "several challenges"), (challenge(), "only MD5"),
                            (challenge().replace(", algorithm=SHA-256", ""), "names no algorithm")):
            trace = transaction(1, "", 401, offer, device="baresip v1.0.0")
            self.assertIn(hint, self.report(trace, 2)["summary"]["no_verdict"])

    def test_one_users_logins_may_overlap(self):
        traffic = merged(Phone(n, n * 0.0007, 0.01, user="alice", address="192.0.2.7").login() for n in range(30))
        for start in (0, 41):
            for end in range(start + 1, len(traffic), 5):
                self.assert_no_failure(as_capture(traffic[start:end]), None)

    def test_a_phone_that_starts_over_has_given_up_though_the_trace_stops_there(self):
        tries = merged(Phone(n, 1.5 * n, user="alice", address="192.0.2.7").challenged() for n in range(2))
        for write in (as_capture, as_log, as_bare_text):
            self.assertEqual(self.outcomes(write(tries), 1), [["gave_up", "client_gave_up"]] * 2)

    def test_a_phone_that_had_time_to_answer_has_given_up(self):
        for write in (as_capture, as_log):
            for later, status, verdict in ((3, 0, "challenged"), (5, 1, "gave_up")):
                report = self.report(write(merged([Phone(1).challenged(), Phone(2, later).login()])), status)
                silent = report["exchanges"][-1]
                self.assertEqual((silent["verdict"], silent["cut_short"]), (verdict, status == 0))

    def test_without_times_a_phone_that_was_overtaken_has_no_verdict_until_many_have(self):
        for others, status in ((1, 2), (40, 1)):
            phones = [Phone(0).challenged(), *(Phone(n + 1, n + 1).login() for n in range(others))]
            self.report(as_bare_text(merged(phones)), status)

    def test_a_login_that_is_cut_short_is_no_clean_bill_by_itself(self):
        for size in (2, 3):
            summary = self.report(as_capture(Phone(1).login().sent[:size]), 2)["summary"]
            self.assertEqual(summary["cut_short"], 1)

    def test_a_firmwares_date_or_a_mac_address_is_no_clock(self):
        phone = Phone(1, device="Box (Dec 1 2026 09:00:00)").challenged()
        trace = as_bare_text(phone.sent) + b"link up 00:11:22:33:44:55\nlink up 00:12:22:33:44:55\n"
        self.report(trace + as_bare_text(Phone(2, device="Box (Dec 1 2026 11:00:00)").challenged().sent), 2)


if __name__ == "__main__":
    unittest.main()
