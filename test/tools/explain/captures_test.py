"""Tunnels, framings and file formats, and what stays closed."""

import gzip
import random
import struct
import unittest

import verdicts
from packets import ETHERNET, ip, pcap, pcapng, udp
from scene import challenge, credentials, login, transaction
from tunnels import ENDS, IN_IP, ON_LINK, VXLAN, capture, datagram, esp, ethernet, hep, segments, websocket
from verdicts import BAD, GOOD

NOISE = random.Random(1).randbytes(400)
PING = transaction(9, "", 200, method="OPTIONS", call="ping")


def slowly(packets):
    return capture(map(ethernet, packets), step=5000)


class Tunnels(verdicts.TestCase):
    def test_each_tunnel(self):
        for name, wrap in ON_LINK.items():
            with self.subTest(name):
                self.assert_reads(lambda messages: capture(map(wrap, udp(messages))), ends=ENDS)

    def test_tunnels_in_tunnels_round_fragments_and_tcp(self):
        for seed in range(10):
            rng = random.Random(seed)
            names = rng.sample(sorted(IN_IP), 3) + rng.sample(sorted(ON_LINK), 1)

            def nest(packet):
                for name in names[:-1]:
                    packet = IN_IP[name](packet)
                return ON_LINK[names[-1]](packet)
            with self.subTest(names):
                self.assert_reads(lambda messages: capture(map(nest, udp(messages, fragment_size=96))))
                self.assert_reads(lambda messages: capture(map(nest, segments(websocket(messages), 100))))

    def test_a_tunnel_that_is_itself_in_fragments_and_captured_twice(self):
        def fragments(messages):
            for number, packet in enumerate(udp(messages)):
                for at in range(0, len(packet), 200):
                    yield from [ip(4, 4, packet[at:at + 200], fragment=(number, at, at + 200 < len(packet)))] * 2
        self.assert_reads(lambda messages: pcap(fragments(messages)), ends=ENDS)

    def test_vxlan_and_hep_on_any_port(self):
        self.assert_reads(lambda messages: pcap(datagram(VXLAN + ethernet(p), 250) for p in udp(messages)))
        self.assert_reads(lambda messages: pcap(datagram(hep(m), 9999) for m in messages), ends=ENDS)

    def test_hep_over_tcp(self):
        for size in (5, 1400):
            self.assert_reads(lambda messages: pcap(segments([(False, b"".join(map(hep, messages)))], size)), ends=ENDS)

    def test_esp_in_transport_mode_with_each_checksum(self):
        for size in (12, 16, 24, 32):
            for carry in (udp, lambda messages: segments((m.startswith("SIP/"), m.encode()) for m in messages)):
                self.assert_reads(lambda messages: pcap(
                    ip(4, 50, esp(p[20:], p[9], size), p[15] == 2) for p in carry(messages)), ends=ENDS)

    def test_websocket(self):
        for options in ({}, {"handshake": False}, {"split": True}, {"deflate": True}, {"deflate": True, "split": True}):
            for size in (3, 1400):
                with self.subTest(size=size, **options):
                    self.assert_reads(lambda messages: pcap(segments(websocket(messages, **options), size)), ends=ENDS)


class Files(verdicts.TestCase):
    def test_gzip_of_each_kind_in_several_members_and_padded(self):
        for write in (lambda m: pcap(udp(m)), lambda m: pcapng(udp(m)), lambda m: "".join(m).encode()):
            self.assert_reads(lambda m: gzip.compress(write(m)))
            self.assert_reads(lambda m: gzip.compress(write(m)[:99]) + gzip.compress(write(m)[99:]) + bytes(9))

    def test_a_pcapng_of_several_sections(self):
        self.assert_reads(lambda m: pcapng(udp(m[:2]), "raw") + pcapng(udp(m[2:]), "cooked v2"))

    def test_damage_leaves_no_verdict_though_a_login_before_it_worked(self):
        self.assert_no_verdict(pcapng(udp(GOOD)) + b"\6\0\0\0\3\0\0\0" + pcapng(udp(BAD)), "damaged")
        self.assert_no_verdict(pcap(udp(GOOD)) + b"\xff" * 16 + pcap(udp(BAD))[24:], "damaged")
        self.assert_no_verdict(gzip.compress(pcap(udp(GOOD))) + b"\x1f\x8b\x08" + NOISE, "damaged")

    def test_a_last_packet_that_is_cut_leaves_no_verdict_though_a_login_worked(self):
        for write in (pcap, pcapng):
            self.assert_no_verdict(write(udp(GOOD + BAD[:1]))[:-20], "cut_off")

    def test_a_file_that_ends_in_a_login(self):
        for data in (pcap(udp(BAD))[:-20], pcapng(udp(BAD))[:-20], gzip.compress(pcap(udp(BAD)), 0)[:-30]):
            self.assertIn("cut_off", self.report(data, 2, password=None)["summary"]["skipped"])


class Closed(verdicts.TestCase):
    def test_each_is_named_and_leaves_no_verdict(self):
        request = BAD[2].encode()
        for cause, packets in {"tls": list(segments([(False, b"\x17\3\3\1\x90" + NOISE)])),
                               "ipsec": [ip(4, 50, NOISE)],
                               "vpn": [datagram(b"\4\0\0\0" + NOISE, 443)],
                               "sctp": [ip(4, 132, bytes(28) + request)],
                               "unknown_wrapping": [datagram(b"\x40\0\1\1" + request, 3478)],
                               "missing_fragment": list(udp(BAD[2:3], fragment_size=96))[:-1],
                               "broken_stream": list(segments([(False, request[:200])]))}.items():
            with self.subTest(cause):
                self.assert_no_verdict(pcap([*udp(PING), *packets]), cause)

    def test_an_unknown_link_type_beside_a_known_one(self):
        wireless = pcapng(udp(BAD)).replace(struct.pack("<IIH", 1, 20, 1), struct.pack("<IIH", 1, 20, 105))
        self.assert_no_verdict(pcapng(udp(GOOD)) + wireless, "link_type")

    def test_a_login_that_shows_through_counts_though_another_worked(self):
        self.assert_no_verdict(capture([*map(ethernet, udp(GOOD)), ETHERNET + b"\x12\x34" + BAD[2].encode()]),
                               "unknown_wrapping")

    def test_what_may_be_sip_counts_though_another_login_worked(self):
        tls, = segments([(False, b"\x17\3\3\1\x90" + NOISE)])
        for cause, packet in (("tls", tls[:22] + struct.pack("!H", 5061) + tls[24:]),
                              ("tls", tls),
                              ("tls", datagram(b"\x17\xfe\xfd" + NOISE, 5061)),
                              ("ipsec", ip(4, 50, NOISE)),
                              ("unknown_wrapping", datagram(b"\xf8" + NOISE, 5060))):
            with self.subTest(cause):
                self.assert_no_verdict(pcap([*udp(GOOD), packet]), cause)

    def test_a_header_of_the_proxy_protocol_is_passed_over(self):
        addresses = bytes([192, 0, 2, 9, 192, 0, 2, 2]) + struct.pack("!HH", 5062, 5060)
        v2 = b"\r\n\r\n\0\r\nQUIT\n\x21\x11"
        for header in (v2 + b"\0\x0c" + addresses, v2 + b"\0\x13" + addresses + b"\4\0\4\n\0\0A",
                       b"PROXY TCP4 192.0.2.9 192.0.2.2 5062 5060\r\n"):
            def behind(turns, size):
                (_, first), *rest = turns
                return pcap(segments([(False, header + first), *rest], size))
            with self.subTest(header):
                self.assert_reads(lambda m: behind([(part.startswith("SIP/"), part.encode()) for part in m], 7))
                self.assert_reads(lambda m: behind(websocket(m), 1400))

    def test_a_keep_alive_on_port_5061_is_no_tls(self):
        self.assert_reads(lambda m: pcap([*udp(m), datagram(b"\r\n\r\n", 5061)]))

    def test_a_compressed_websocket_whose_start_was_missed(self):
        self.assert_reads(lambda m: pcap(segments(websocket(m, handshake=False, deflate=True))))
        late = list(websocket(GOOD + BAD, handshake=False, deflate=True))[4:]
        self.assert_no_verdict(pcap([*udp(GOOD), *segments(late)]), "broken_stream")

    def test_other_peoples_tls_changes_no_verdict(self):
        tls = [p[:22] + struct.pack("!H", 443) + p[24:] for p in segments([(False, b"\x17\3\3\1\x90" + NOISE)])]
        self.assertEqual(self.report(pcap([*udp(GOOD), *tls]), 0)["summary"]["skipped"], {"tls": 1})
        self.assertIn("1 authenticated, 0 failed\nSIP messages read: 4. Skipped: 1 x tls.",
                      self.text(pcap([*udp(GOOD), *tls])))
        self.assertEqual(self.outcomes(slowly([*udp(GOOD[:2]), *tls]), 1), [["gave_up", "client_gave_up"]])
        for port in (22, 3306, 5432, 6379, 5671):
            self.report(pcap([*udp(GOOD), tls[0][:20] + struct.pack("!H", port) + tls[0][22:]]), 0)

    def test_an_answer_that_went_into_ipsec_is_no_failure(self):
        self.assert_no_verdict(pcap([*udp(GOOD[:2]), ip(4, 50, NOISE)]), "ipsec")
        agreed = login(offer=challenge() + "Security-Server: ipsec-3gpp;alg=hmac-md5-96\r\n")[:2]
        self.assertEqual(self.outcomes(agreed, 2), [["challenged"]])

    def test_an_answer_that_was_lost_is_not_blamed_on_the_client(self):
        self.assert_no_verdict(pcap([*udp(GOOD[:2]), *list(udp(GOOD[2:3], fragment_size=400))[1:]]), "missing_fragment")
        self.assert_no_verdict(pcap(udp(GOOD[:3]), snap=420), "snapped")

    def test_a_loss_in_another_call_excuses_nobody(self):
        other = list(udp(login(credentials(), call="other")[2:3], fragment_size=400))[1:]
        self.assertEqual(self.outcomes(slowly([*udp(GOOD[:2]), *other]), 1), [["gave_up", "client_gave_up"]])

    def test_packets_without_any_sip(self):
        self.assertEqual(self.report(pcap([datagram(NOISE, 9)]), 2)["summary"]["messages"], 0)

    def test_an_icmp_error_is_no_copy_of_the_request(self):
        self.assert_reads(lambda m: pcap([*udp(m), ip(4, 1, b"\3\3" + bytes(6) + next(udp(m)), True)]))


if __name__ == "__main__":
    unittest.main()
