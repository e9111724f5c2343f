"""What a support desk needs: one customer out of many, a short summary, a live pipe and rotated files."""

import gzip
import json
import subprocess
import unittest

import harness
import verdicts
from crowd import Phone, as_capture, as_file, as_log, merged, minute
from packets import pcap, udp
from tunnels import capture, ethernet, segments
from verdicts import BAD, GOOD

MINUTE = as_capture(minute(1200, 150))


class Match(verdicts.TestCase):
    def test_it_finds_a_customer_by_user_address_call_id_or_device(self):
        for text, status in (("user1100", 1), ("10.0.4.76", 1), ("call-1100", 1), ("0004F200044C", 1), ("user1101", 0)):
            with self.subTest(text):
                report = self.report(MINUTE, status, "--match", text, password=None)
                self.assertEqual([exchange["user"] for exchange in report["exchanges"]], [f"user{1101 - status}"])
                self.assertEqual((report["summary"]["exchanges"], report["summary"]["failed"]), (1, status))

    def test_no_match_is_no_verdict(self):
        self.assertEqual(self.report(GOOD, 2, "--match", "bob")["summary"]["no_verdict"], 'no login matches "bob"')


class Summary(verdicts.TestCase):
    def summary(self, trace, status=1):
        report = self.report(trace, status, "--summary", password=None)
        self.assertEqual(report["exchanges"], [])
        return report["summary"]

    def test_scanners_are_told_apart_from_customers(self):
        summary = self.summary(MINUTE)
        self.assertEqual(summary["causes"], [{"cause": "credentials_refused", "failed": 312, "by_scanners": 300}])
        self.assertEqual([(row["address"], row["failed"], row["users"]) for row in summary["scanners"]],
                         [("203.0.113.5", 150, 150), ("203.0.113.6", 150, 1)])
        self.assertEqual({row["user"] for row in summary["users"]}, {f"user{n}" for n in range(0, 1200, 100)})
        self.assertEqual(len(summary["addresses"]), 12)
        self.assertEqual([row["exchanges"] for row in summary["md5_models"]], [400] * 3)

    def test_an_office_or_a_phone_that_keeps_trying_is_no_scanner(self):
        office = [Phone(n, password="typo") for n in range(40)]
        for phone in office:
            phone.address = "203.0.113.9"
        patient = [Phone(100 + n, 30 * n, user="bob", address="203.0.113.8", password="typo") for n in range(80)]
        summary = self.summary(as_capture(merged(phone.login() for phone in office + patient)))
        self.assertEqual((summary["scanners"], [row["failed"] for row in summary["addresses"]]), ([], [80, 40]))
        self.assertEqual(summary["users"][0], {"user": "bob", "failed": 80, "cause": "credentials_refused"})

    def test_models_are_grouped_without_their_serial_numbers(self):
        models = {"Yealink SIP-T46S 66.86.0.15": " 80:5e:c0:00:00:0{}", "snom370/8.7": "",
                  "Grandstream HT802 1.0.29.8": " MAC=000b82aabbc{}",
                  "Cisco/SPA504G-7.6.2": " (0011AA00000{0})(CBT123{0}AB1Z)", "Gateway/2.1": " SN:A1B{}",
                  "PolycomVVX-VVX_411-UA/5.9.0.9373": "_0004f2abcde{}", "Cisco-CP8841/11.3": " SEP00AABBCCDDE{}",
                  "App/3.0 (Mac 14.1)": " 123e4567-e89b-12d3-a456-42661417400{}"}
        devices = [model + serial.format(n) for model, serial in models.items() for n in range(3)]
        summary = self.summary(as_capture(merged(Phone(n, device=d).login() for n, d in enumerate(devices))), 0)
        self.assertEqual({row["model"]: row["exchanges"] for row in summary["md5_models"]}, dict.fromkeys(models, 3))

    def test_it_fits_two_screens_and_the_json_has_the_rest(self):
        phones = [Phone(n, device=f"Model{n % 50} \x1b", password="typo").login() for n in range(2000, 2300)]
        phones += [Phone(3000 + n, device="friendly-scanner").challenged().challenged() for n in range(20)]
        trace = MINUTE + as_capture(merged(phones))[24:]
        shown = self.text(trace, "--summary")
        self.assertLessEqual(len(shown.splitlines()), 48)
        self.assertNotRegex(shown, "\x1b|verdict")
        self.assertGreater(len(self.summary(trace)["users"]), 300)


class Live(verdicts.TestCase):
    def test_a_wrong_password_shows_while_the_pipe_is_open(self):
        for write in (as_capture, as_log):
            explain = self.start(harness.SIPAUTH, "explain", "--failed", stdin=subprocess.PIPE)
            explain.child.stdin.write(write(Phone(1, password="typo").login().sent))
            explain.child.stdin.flush()
            explain.wait_for("FAILED: rejected with 401")
            explain.child.stdin.close()
            self.assertEqual(explain.child.wait(30), 1)
            self.assertIn("1 exchange: 0 authenticated, 1 failed", explain.log())

    def test_a_sniffer_that_holds_its_output_back_fails_nobody(self):
        slow = Phone(1).login().sent
        explain = self.start(harness.SIPAUTH, "explain", stdin=subprocess.PIPE)
        explain.child.stdin.write(as_capture(slow[:2] + Phone(2, password="typo").login().sent))
        explain.child.stdin.flush()
        explain.wait_for("FAILED")
        explain.child.stdin.write(as_capture(slow[2:])[24:])
        explain.child.stdin.close()
        explain.wait_for("2 exchanges: 1 authenticated, 1 failed")


class Files(verdicts.TestCase):
    def read(self, *files):
        result = harness.sipauth("explain", "--json", *(self.write(name, data) for name, data in files))
        return result.returncode, json.loads(result.stdout)

    def test_a_connection_goes_on_through_rotated_files_in_the_shells_order(self):
        packets = list(segments(((m.startswith("SIP/"), m.encode()) for m in BAD), 100))
        whole = capture(map(ethernet, packets), step=1)
        files, at = [], 24
        for number, packet in enumerate(packets):
            record = whole[at:at + 30 + len(packet)]
            files.append((f"sip.pcap{number}", (gzip.compress if number % 2 else bytes)(whole[:24] + record)))
            at += len(record)
        status, report = self.read(*sorted(files + [("sip.pcap99", b""), ("sip.pcap98", as_file([]))]))
        exchange, = report["exchanges"]
        self.assertEqual((status, exchange["cause"], report["summary"]["skipped"]), (1, "wrong_password", {}))
        first = exchange["requests"][0]
        self.assertEqual((first["file"], first["packet"]), (str(self.folder / f"sip.pcap{len(BAD[0]) // 100}"), 1))

    def test_a_message_goes_on_in_the_next_log(self):
        text = "".join(GOOD)
        at = text.index("Authorization")
        status, report = self.read(("sip.log.1", text[:at]), ("sip.log", text[at:]))
        self.assertEqual((status, report["exchanges"][0]["requests"][1]["chosen"][0]["digest"]), (0, "right"))

    def test_a_file_that_cannot_be_read_is_named(self):
        result = harness.sipauth("explain", self.write("good", pcap(udp(GOOD))), self.folder / "missing")
        self.assertEqual(result.returncode, 2)
        self.assertIn("missing: No such file", result.stderr)


if __name__ == "__main__":
    unittest.main()
