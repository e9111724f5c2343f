"""What tcpdump, Wireshark's tools and journalctl write."""

import contextlib
import re
import ssl
import struct
import subprocess
import unittest

import harness
import verdicts
from packets import ip, pcap, udp
from scene import credentials, login
from tunnels import ENDS, ON_LINK, capture, datagram, segments, websocket
from verdicts import BAD, GOOD


def run(*args, stdin=b""):
    return subprocess.run(args, input=stdin, capture_output=True, check=True, timeout=120).stdout


def on_5060(messages):
    """From 10.0.2.1, whose first byte tcpdump -A prints as a line end."""
    return pcap(datagram(m.encode(), 5060, 5060, m.startswith("SIP/")).replace(b"\xc0\0\2", b"\x0a\0\2")
                for m in messages)


def over_tcp(messages, size=1400):
    return pcap(segments(((m.startswith("SIP/"), m.encode()) for m in messages), size))


def to_port(port, packets):
    """The server's, in packets of IPv4."""
    return (p[:20] + p[20:24].replace(struct.pack("!H", 7777), struct.pack("!H", port)) + p[24:] for p in packets)


def over_tls(messages, key_log, record_size=4000):
    """A session of OpenSSL's, in memory, on port 5061."""
    client, server = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    client.check_hostname, client.verify_mode, client.keylog_filename = False, ssl.CERT_NONE, key_log
    server.load_cert_chain(*(harness.SOURCE / "test/data/pki" / name for name in ("alice.pem", "leaf.key")))
    sent = [ssl.MemoryBIO(), ssl.MemoryBIO()]
    peers = [client.wrap_bio(sent[1], sent[0]), server.wrap_bio(sent[0], sent[1], server_side=True)]
    turns = []
    for back in (False, True, False, True):
        with contextlib.suppress(ssl.SSLWantReadError):
            peers[back].do_handshake()
        turns.append((back, sent[back].read()))
        sent[back].write(turns[-1][1] if len(turns) < 4 else b"")
    for message in messages:
        back = message.startswith("SIP/")
        for at in range(0, len(message), record_size):
            peers[back].write(message[at:at + record_size].encode())
            turns.append((back, sent[back].read()))
    return pcap(to_port(5061, segments(turns)))


ENDS_ON_5060 = ("10.0.2.1:5060", "10.0.2.2:5060")


class Tcpdump(verdicts.TestCase):
    def test_each_form_that_shows_the_messages(self):
        for options in ("-A", "-A -q -tttt", "-A -e -t", "-v", "-vv -A", "-v -X"):
            with self.subTest(options):
                self.assert_reads(lambda m: run("tcpdump", "-nr", "-", *options.split(), stdin=on_5060(m)),
                                  ends=ENDS_ON_5060)

    def test_ipv6_and_tcp_on_another_port(self):
        def without_options(packet):
            return packet[:4] + struct.pack("!HB", len(packet) - 48, 17) + packet[7:40] + packet[48:]
        self.assert_reads(lambda m: run("tcpdump", "-nAr", "-", stdin=pcap(map(without_options, udp(m, 6)))),
                          ends=("[2001:db8::1]:4321", "[2001:db8::2]:7777"))
        self.assert_reads(lambda m: run("tcpdump", "-nAr", "-", stdin=over_tcp(m)), ends=ENDS)

    def test_a_message_in_two_segments_is_not_blamed_on_its_sender(self):
        self.assert_no_verdict(run("tcpdump", "-nAr", "-", stdin=over_tcp(GOOD[:3], 400)), "message_in_pieces")

    def test_forms_that_do_not_show_them_are_status_2(self):
        for options in ("-nr", "-nXr"):
            result = harness.sipauth("explain", stdin=run("tcpdump", options, "-", stdin=on_5060(BAD)))
            self.assertEqual((result.returncode, result.stdout), (2, b""))

    def test_those_forms_are_counted_beside_a_good_log(self):
        good = "".join(GOOD).encode()
        for write, options in ((on_5060, "-nr"), (on_5060, "-nqr"), (on_5060, "-nXr"), (over_tcp, "-nxr")):
            with self.subTest(options):
                brief = run("tcpdump", options, "-", stdin=write(BAD))
                self.assert_no_verdict(good + brief, "not_printed")
                self.assertEqual(self.report(good + brief, 2)["summary"]["skipped"], {"not_printed": 4})
                self.assertIn("not_printed", self.report(brief + good, 2)["summary"]["skipped"])

    def test_what_is_encrypted_counts_though_a_login_worked(self):
        for cause, closed in (("tls", over_tls(BAD, self.folder / "keys")),
                              ("ipsec", pcap([ip(4, 50, bytes(range(99)))]))):
            self.assert_no_verdict(run("tcpdump", "-nAr", "-", stdin=on_5060(GOOD) + closed[24:]), cause)

    def test_a_websocket_whose_requests_are_masked(self):
        wrong = login(credentials(password="other"), status=401)
        self.report(run("tcpdump", "-nAr", "-", stdin=pcap(segments(websocket(wrong)))), 2)


class Ngrep(verdicts.TestCase):
    def ngrep(self, trace, *options):
        return run("ngrep", "-I", self.write("in", trace), *options)

    def test_a_message_in_pieces_is_not_blamed_on_its_sender(self):
        for size in range(237, 430, 37):
            for quiet in ([], ["-q"]):
                with self.subTest(size=size, quiet=quiet):
                    self.assert_no_verdict(self.ngrep(over_tcp(GOOD[:3], size), "-W", "byline", *quiet),
                                           "message_in_pieces")

    def test_its_hex_dump_is_status_2(self):
        self.assertEqual(harness.sipauth("explain", stdin=self.ngrep(on_5060(GOOD), "-x")).returncode, 2)
        self.assert_no_verdict("".join(GOOD).encode() + self.ngrep(on_5060(BAD), "-x"), "not_printed")


class Wireshark(verdicts.TestCase):
    def tshark(self, trace, *options):
        return run("tshark", "-n", "-r", self.write("in", trace), *options)

    def test_its_text_with_a_header_that_it_truncates(self):
        for options in (["-V"], ["-O", "sip", "-P", "-x"]):
            with self.subTest(options):
                self.assert_reads(lambda m: self.tshark(on_5060(
                    [part.replace("qop=auth\r", f'qop=auth, extra="{"e" * 99}"\r') for part in m]), *options),
                    ends=ENDS_ON_5060)

    def test_its_packet_list_is_counted_beside_a_good_log(self):
        trace = "".join(GOOD).encode() + self.tshark(on_5060(BAD))
        self.assertEqual(self.report(trace, 2)["summary"]["skipped"], {"not_printed": 4})

    def test_its_fields(self):
        fields = "-T fields -e sip.Request-Line -e sip.Status-Line -e sip.msg_hdr".split()
        self.assert_reads(lambda m: self.tshark(on_5060(m), *fields))

    def test_a_followed_stream(self):
        self.assert_reads(lambda m: self.tshark(on_5060(m), "-q", "-z", "follow,udp,ascii,0"))

    def test_a_followed_tcp_stream_whole_and_in_pieces(self):
        follow = ("-q", "-z", "follow,tcp,ascii,0")
        self.assert_reads(lambda m: self.tshark(over_tcp(m), *follow))
        self.assert_no_verdict(self.tshark(over_tcp(GOOD, 241), *follow), "message_in_pieces")

    def test_exported_pdus(self):
        for layer, write in (("OSI layer 7", over_tcp), ("OSI layer 4", lambda m: over_tcp(m, 100))):
            with self.subTest(layer):
                self.assert_reads(lambda m: self.tshark(write(m), "-U", layer, "-w", "-"), ends=ENDS)

    def test_tls_is_named_and_then_read_from_the_exported_pdus(self):
        keys = self.folder / "keys"
        self.assert_no_verdict(over_tls(BAD, keys), "tls")
        for size in (100, 4000):
            with self.subTest(size):
                self.assert_reads(lambda m: self.tshark(
                    over_tls(m, keys, size), "-o", f"tls.keylog_file:{keys}", "-U", "OSI layer 7", "-w", "-"),
                    ends=("192.0.2.1:4321", "192.0.2.2:5061"))

    def test_a_body_that_its_text_lacks_is_not_blamed_on_the_password(self):
        text = self.tshark((harness.TRACES / "sipp-md5-auth-int.pcap").read_bytes(), "-V")
        self.assertEqual(self.outcomes(text, 0), [["authenticated", "uri_differs", "body_missing"]])

    def test_mergecap_of_link_types_snapshot_lengths_and_time_units(self):
        def merged(messages):
            micro = self.write("a", pcap(udp(messages[:2]), "cooked v1", snap=9000))
            nano = run("editcap", "-F", "nsecpcap", self.write("b", pcap(udp(messages[2:]), "raw")), "-")
            return run("mergecap", "-a", "-w", "-", micro, self.write("c", nano))
        self.assert_reads(merged, ends=ENDS)
        self.assert_reads(lambda messages: run("gzip", stdin=merged(messages)))
        times = [request["time"] for request in self.report(merged(GOOD), 0)["exchanges"][0]["requests"]]
        self.assertEqual(times, ["2027-01-15T08:00:00Z"] * 2)

    def test_it_finds_sip_in_the_tunnels_that_the_other_suites_build(self):
        request, = udp(GOOD[:1])
        frames = [wrap(request) for wrap in ON_LINK.values()]
        found = self.tshark(capture(frames), "-o", "esp.enable_null_encryption_decode_heuristic:TRUE", "-d",
                            "mpls.label==33,pwethcw", "-T", "fields", "-e", "sip.Method").decode().splitlines()
        self.assertEqual(dict(zip(ON_LINK, found)), dict.fromkeys(ON_LINK, "REGISTER"))
        for options in ({}, {"deflate": True}):
            found = self.tshark(pcap(segments(websocket(GOOD, **options))), "-T", "fields", "-e", "sip.CSeq.seq")
            self.assertEqual(found.split(), [b"1", b"1", b"2", b"2"])


class Journal(verdicts.TestCase):
    def journalctl(self, entries, *options):
        export = b"".join(
            b"__REALTIME_TIMESTAMP=%d\n__MONOTONIC_TIMESTAMP=%d\n_BOOT_ID=%s\n_HOSTNAME=sbc\nSYSLOG_IDENTIFIER=kamailio"
            b"\n_PID=%d\nMESSAGE\n%s\n\n" % (1_800_000_000_000_000 + n, n + 1, b"1" * 32, 998 + n,
                                             struct.pack("<Q", len(entry)) + entry.encode())
            for n, entry in enumerate(entries))
        path = self.folder / "sip.journal"
        path.unlink(missing_ok=True)
        run("/usr/lib/systemd/systemd-journal-remote", "-o", path, "-", stdin=export)
        return run("journalctl", "--file", path, *options)

    def test_each_output_with_an_entry_for_a_message_or_for_a_line(self):
        for output in ("short", "short-iso-precise", "cat", "json", "verbose"):
            with self.subTest(output):
                self.assert_reads(lambda m: self.journalctl([f"INFO: <script>: {part}" for part in m], "-ao", output))
        for output in ("short", "json"):
            with self.subTest(output, lines=True):
                self.assert_reads(lambda m: self.journalctl(re.findall("[^\r\n]+", "".join(m)), "-o", output))

    def test_blob_data_is_named(self):
        result = harness.sipauth("explain", stdin=self.journalctl([m.replace("Phone", "\1") for m in BAD[:1]]))
        self.assertEqual(result.returncode, 2)
        self.assertIn(b"journalctl with --all", result.stderr)


if __name__ == "__main__":
    unittest.main()
