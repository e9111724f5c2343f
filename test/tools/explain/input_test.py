"""What `sipauth explain` reads."""

import lzma
import os
import random
import subprocess
import unittest

import harness
import packets
import scene
from harness import sipauth
from packets import pcap, pcapng, tcp, udp
from scene import challenge, credentials, login

# With auth-int, a digest is right only if every byte of the body came through.
BODY = "v=0\r\ns=a.b\r\n\r\nlast\r\n"
LOGIN = login(credentials(qop="auth-int", body=BODY), challenge(more=', qop="auth-int"'), body=BODY)


class Reading(scene.TestCase):
    def assert_read(self, trace, source=None):
        exchange, = self.explain(trace)["exchanges"]
        self.assertEqual((exchange["verdict"], exchange["findings"], exchange["user_agent"]), ("authenticated", [], "Phone/1"))
        self.assertEqual([[c["digest"] for c in r["chosen"]] for r in exchange["requests"]], [[], ["right"]])
        if source:
            self.assertEqual(exchange["source"], source)


class Captures(Reading):
    def test_each_link_in_each_file_format_over_ipv4_and_ipv6(self):
        for link in packets.LINKS:
            for version, source in ((4, "192.0.2.1:4321"), (6, "[2001:db8::1]:4321")):
                with self.subTest(link, version=version):
                    self.assert_read(pcap(udp(LOGIN, version), link, "<" if version == 4 else ">"), source)
                    self.assert_read(pcapng(udp(LOGIN, version, fragment_size=96), link), source)

    def test_tcp_however_it_is_split_repeated_and_reordered(self):
        for seed in range(12):
            rng = random.Random(seed)
            segments = [tcp(-100, "", back, flags=2) for back in (False, True)]
            sent = {False: "", True: ""}
            for message in LOGIN:
                back = message.startswith("SIP/")
                start, sent[back] = len(sent[back]), sent[back] + "\r\n\r\n" + message
                step = rng.choice((1, 7, 200))
                parts = [tcp(at - 99, sent[back][at:at + step + rng.randrange(3)], back) for at in range(start, len(sent[back]), step)]
                segments += rng.sample(parts, len(parts)) + rng.sample(parts, 1)
            with self.subTest(seed):
                self.assert_read(pcap(segments))

    def test_tcp_with_joined_messages_from_mid_stream(self):
        other = login(credentials(nonce="n2"), challenge(nonce="n2"), call="2")
        turns = ["end of a body\r\n" + LOGIN[0] + other[0], LOGIN[1] + other[1], LOGIN[2] + other[2], LOGIN[3] + other[3]]
        capture = pcap(tcp(len(turns[i - 2]) if i > 1 else 0, turn, i % 2 == 1, version=6) for i, turn in enumerate(turns))
        self.assertEqual(self.outcomes(capture), [["authenticated"]] * 2)

    def test_tcp_goes_on_past_a_segment_that_the_capture_missed(self):
        later = len(LOGIN[0]) + 500
        capture = pcap([tcp(0, LOGIN[0]), tcp(0, LOGIN[1], True), tcp(later, LOGIN[2]),
                        tcp(len(LOGIN[1]), LOGIN[3], True, flags=24, acknowledged=later + len(LOGIN[2]))])
        self.assert_read(capture)
        self.assertIn("incomplete", self.explain(capture)["warnings"][0])

    def test_a_cut_off_file_gives_what_it_holds_and_a_warning(self):
        for write in (pcap, pcapng):
            capture = write(udp(LOGIN + login(call="2")[:3]))[:-20]
            self.assertEqual(self.outcomes(capture), [["authenticated"], ["challenged"]])
            self.assertIn(b"warning: the capture is cut off", sipauth("explain", stdin=capture).stderr)

    def test_what_the_capture_lost_is_named(self):
        for capture, cause in ((pcap(udp(LOGIN), snap=200), "snapshot length"), (pcap([]), "no SIP"),
                               (pcap(list(udp(LOGIN[:1], fragment_size=96))[1:]), "lack a fragment")):
            self.assertIn(cause, self.explain(capture)["warnings"][0])

    def test_other_input_is_status_2_with_the_cause(self):
        for data, cause in ((b"", b"no SIP"), (b"hello\n", b"no SIP"), (lzma.compress(pcap([])), b"compressed"),
                            (pcap([])[:10], b"truncated"), (pcap([])[:20] + b"\x69\0\0\0", b"802.11")):
            result = sipauth("explain", "--json", stdin=data)
            self.assertEqual((result.returncode, result.stdout), (2, b""))
            self.assertIn(cause, result.stderr)


class Logs(Reading):
    def test_each_tools_log_with_either_line_end(self):
        def sngrep(message, back):
            return f"2026/01/05 10:00:00.123456 {'192.0.2.2:5060 -> 198.51.100.7:9' if back else '198.51.100.7:9 -> 192.0.2.2:5060'}\n{message}\n\n"

        def asterisk(message, back):
            verb = "Transmitting SIP response (9 bytes) to" if back else "Received SIP request (9 bytes) from"
            return f"[Jan  5 10:00:00] VERBOSE[7] res_pjsip_logger.c: <--- {verb} UDP:198.51.100.7:9 --->\n{message}\n  == noise\n"

        def chan_sip(message, back):
            return f"\n<--- {'Transmitting (NAT) to ' if back else 'SIP read from UDP:'}198.51.100.7:9 --->\n{message}<------------->\n"

        def pjsip(message, back):
            return (f"\x1b[0;37m10:00:00.123   pjsua_core.c  .{'TX' if back else 'RX'} 9 bytes Request msg REGISTER/cseq=1 (rdata0x1) "
                    f"{'to' if back else 'from'} UDP 198.51.100.7:9:\n{message}\n--end msg--\x1b[0m\n")

        for tool in (sngrep, asterisk, chan_sip, pjsip):
            text = "".join(tool(message, message.startswith("SIP/")) for message in LOGIN)
            for saved in (text, text.replace("\r\n", "\n"), text.replace("\r\n", "\n").replace("\n", "\r\n")):
                with self.subTest(tool.__name__):
                    self.assert_read(saved, "198.51.100.7:9")

    def test_text_as_people_paste_and_save_it(self):
        text = "".join(LOGIN)
        lines = text.splitlines()
        for name, saved in {"indented": "".join(f"    {line}".rstrip() + "\n" for line in lines).encode(),
                            "quoted": "".join(f"> {line}".rstrip() + "\n" for line in lines).encode(),
                            "timed": "".join(f"[10:00:{n:02}] {line}\n" for n, line in enumerate(lines)).encode(),
                            "double-spaced": text.replace("\r\n", "\n\n").encode(),
                            "wrapped": text.replace('response="', 'respo\nnse="').encode(),
                            "syslog": "".join("host k[1]: " + m.replace("\r\n", "#015#012") + "\n" for m in LOGIN).encode(),
                            "CR": text.replace("\n", "").encode(),
                            "marked": text.encode("utf-8-sig"),
                            "UTF-16": ("x" + "\N{TELEPHONE RECEIVER}" * 40_000 + "\n" + text).encode("utf-16"),
                            "UTF-16 without a mark": text.encode("utf-16-be")}.items():
            with self.subTest(name):
                self.assert_read(saved)

    def test_a_log_without_its_empty_lines(self):
        self.assert_read("".join(f"2026/01/05 10:00:00.1 192.0.2.1:9 -> 192.0.2.2:9\n{m.rstrip()}\n    -- noise\n" for m in login()))

    def test_headers_that_are_cut_off_give_a_warning_and_no_fault(self):
        text = "".join(login())
        report = self.explain(text[:text.index(", cnonce")])
        self.assertEqual((report["summary"]["findings"], report["warnings"]), ({}, ["the last message looks cut off"]))

    def test_a_body_that_is_cut_off_is_not_blamed_on_the_password(self):
        self.assertEqual(self.outcomes(LOGIN[2][:-9]), [["unanswered", "body_missing"]])


class Ngrep(Reading):
    def test_each_form_that_ngrep_prints(self):
        for capture in (self.write("udp", pcap(udp(LOGIN))),
                        self.write("tcp", pcap(tcp(0, m, m.startswith("SIP/")) for m in LOGIN))):
            for options in ("-W byline", "-W byline -q -t", "-W single", "-W none", "-q", "-c 61", "-c 83"):
                with self.subTest(options):
                    text = subprocess.check_output(["ngrep", "-I", capture, *options.split()], stdin=subprocess.DEVNULL)
                    self.assert_read(text, "192.0.2.1:4321")
                    self.assert_read(b"\n".join(line.rstrip(b" ") for line in text.split(b"\n")))

    def test_two_messages_in_one_segment(self):
        turns = login()
        turns[3] = turns[3].replace("200", "100", 1) + turns[3]
        capture = self.write("tcp", pcap(tcp(0, m, m.startswith("SIP/")) for m in turns))
        self.assert_read(subprocess.check_output(["ngrep", "-I", capture], stdin=subprocess.DEVNULL))

    def test_dots_that_may_be_line_ends_are_not_blamed_on_the_password(self):
        capture = self.write("udp", pcap(udp(login(credentials(qop="auth-int", body="a..b"), body="a..b")[2:3])))
        text = subprocess.check_output(["ngrep", "-I", capture], stdin=subprocess.DEVNULL)
        self.assertEqual(self.outcomes(text), [["unanswered", "body_missing"]])


class Load(scene.TestCase):
    def test_memory_is_bounded_though_no_exchange_ends(self):
        def peak_kib(count):
            trace = self.write("trace", pcap(udp(
                m for n in range(count) for m in login(credentials(nonce=f"n{n}"), challenge(nonce=f"n{n}"), 401, call=str(n)))))
            with open(self.folder / "out", "w") as out:
                status = subprocess.run(["time", "-qf", "%M", harness.SIPAUTH, "explain", trace], stdout=out, stderr=subprocess.PIPE,
                                        env={"PATH": os.environ["PATH"]})
            self.assertIn(f"{count} exchanges: 0 authenticated, {count} failed", (self.folder / "out").read_text())
            return int(status.stderr)
        self.assertLess(peak_kib(100_000), peak_kib(25_000) * 1.1)


if __name__ == "__main__":
    unittest.main()
