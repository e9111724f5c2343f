"""Where a trace starts and stops is nobody's fault."""

import json
import random
import unittest

import harness
import verdicts
from crowd import Phone, as_bare_text, as_capture, as_log, merged


def good_phone(rng, number, has_mishaps):
    phone = Phone(number, rng.uniform(0, 8), rng.choice((0.01, 0.2, 1.5)), tcp=rng.random() < 0.3)
    method = rng.choice(("REGISTER", "REGISTER", "INVITE", "SUBSCRIBE", "MESSAGE"))
    phone.challenged(method=method, copies=2 if has_mishaps and not phone.tcp and rng.random() < 0.3 else 1)
    if has_mishaps and method == "REGISTER" and rng.random() < 0.3:
        phone.request(423, "Min-Expires: 600\r\n")
    phone.request(200, method=method)
    for _ in range(rng.randrange(3)):
        phone.time += rng.uniform(0, 5)
        if rng.random() < 0.7:
            phone.challenged(method=method, stale=rng.random() < 0.5)
        phone.request(200, method=method)
    return phone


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
            traffic = merged(good_phone(rng, n, False) for n in range(rng.choice((1, 3, 30))))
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
