"""examples/secure-call, with a relay on the path of both its signalling and its media."""

import re
import selectors
import socket
import threading
import time
import unittest

import harness

OTHER = {"caller": "callee", "callee": "caller"}
NAMES = {"caller": "alice", "callee": "bob"}


class Relay(threading.Thread):
    """It notes all that it passes on. `edit(sender, message)` may change the signalling."""

    def __init__(self, test, ports, edit):
        super().__init__()
        self.edit, self.running, self.signalling = edit, True, []
        self.tls_ids = set()
        self.rtp_times = {side: [] for side in OTHER}
        self.selector = test.enterContext(selectors.DefaultSelector())
        # For each kind of traffic and side: the socket that faces it, and its own port.
        self.sockets, self.ports = {}, {("sip", side): port for side, port in ports.items()}
        for key in ((kind, side) for kind in ("sip", "media") for side in OTHER):
            self.sockets[key] = test.enterContext(socket.socket(type=socket.SOCK_DGRAM))
            self.sockets[key].bind(("127.0.0.1", 0))
            self.selector.register(self.sockets[key], selectors.EVENT_READ, key)
        self.start()
        test.addCleanup(self.join)
        test.addCleanup(setattr, self, "running", False)

    def port(self, kind, side):
        return self.sockets[kind, side].getsockname()[1]

    def rewrite(self, side, text):
        if candidate := re.search(r"(\d+) typ host", text):
            self.ports["media", side] = int(candidate[1])
            text = text.replace(candidate[0], f"{self.port('media', OTHER[side])} typ host")
        head, body = self.edit(side, text).split("\r\n\r\n", 1)
        self.tls_ids.update(re.findall(r"a=tls-id:(\S+)", body))
        self.signalling.append((side, re.match(r"SIP/2.0 (\d+)|(\w+)", head)[0].removeprefix("SIP/2.0 ")))
        return re.sub(r"Content-Length: \d+", f"Content-Length: {len(body)}", head) + "\r\n\r\n" + body

    def run(self):
        while self.running:
            for ready, _ in self.selector.select(0.05):
                (kind, side), data = ready.data, ready.fileobj.recv(65535)
                if kind == "sip":
                    data = self.rewrite(side, data.decode()).encode()
                elif 128 <= data[0] <= 191:
                    self.rtp_times[side].append(time.monotonic())
                    assert b"\xff" * 16 not in data, "media in the clear"
                self.sockets[kind, OTHER[side]].sendto(data, ("127.0.0.1", self.ports[kind, OTHER[side]]))


def swapping(method):
    def edit(_, text):
        return re.sub(r"sha-256 \S+", "sha-256 " + "00:" * 31 + "00", text) if text.startswith(method) else text
    return edit


class SecureCall(harness.TestCase):
    def call(self, edit=lambda _, text: text, **options):
        """Each side's exit status. The logs and the relay are kept."""
        ports = {side: harness.free_port() for side in OTHER}
        self.relay, self.phones = Relay(self, ports, edit), {}

        def party(side):
            return f"sip:{NAMES[side]}@example.com", self.folder / f"{side}.key", self.folder / f"{side}.pem"
        for uri, key, certificate in map(party, OTHER):
            if not key.exists():
                self.succeed("identity", "keygen", "--uri", uri, "--key", key, "--cert", certificate)
        for side in ("callee", "caller"):
            self.phones[side] = self.start(harness.BUILD / "examples/secure-call/secure-call", side, ports[side], self.relay.port("sip", side),
                                           *party(side), *party(OTHER[side])[::2], *options.get(side, ()))
            self.phones[side].wait_for("listening")
        statuses = [self.phones[side].child.wait(90) for side in OTHER]
        self.logs = "".join(f"{side}: {line}\n" for side in OTHER for line in self.phones[side].log().splitlines())
        return statuses

    def assert_no_media(self, statuses):
        self.assertEqual((statuses, self.relay.rtp_times), ([1, 1], {"caller": [], "callee": []}), self.logs)
        self.assertNotIn("confidential", self.logs)

    def test_the_call_delivers_its_packets_both_ways(self):
        self.assertEqual(self.call(), [0, 0], self.logs)
        self.assertEqual([what for _, what in dict.fromkeys(self.relay.signalling) if what not in ("100", "200")],
                         ["INVITE", "183", "PRACK", "UPDATE", "ACK", "BYE"])
        self.assertEqual([len(times) for times in self.relay.rtp_times.values()], [50, 50])
        for side in OTHER:
            self.assertIn(f"{side}: the call is confidential\n", self.logs)
            self.assertIn(f"{side}: sent 50 packets, received 50\n", self.logs)

    def test_a_fingerprint_swapped_in_either_direction_is_438(self):
        for method, refuser in (("INVITE", "callee"), ("UPDATE", "caller")):
            self.assert_no_media(self.call(swapping(method)))
            self.assertIn((refuser, "438"), self.relay.signalling)

    def test_a_fingerprint_in_an_unsigned_response_is_not_used(self):
        self.assertEqual(self.call(swapping("SIP/2.0")), [0, 0], self.logs)

    def test_a_stripped_identity_is_428(self):
        self.assert_no_media(self.call(lambda _, text: re.sub(r"Identity: .*\n", "", text)))
        self.assertIn(("callee", "428"), self.relay.signalling)

    def test_a_changed_date_is_repaired_by_one_retry_in_the_full_form(self):
        def edit(_, text):
            return re.sub(r"(\d) GMT", lambda digit: f"{int(digit[1]) ^ 1} GMT", text)
        self.assertEqual(self.call(edit, caller=["--compact"], callee=["--compact"]), [0, 0], self.logs)
        self.assertEqual(re.findall(r"our (\w+) got 438", self.logs), ["INVITE", "UPDATE"])

    def test_a_peer_with_another_certificate_gets_no_media(self):
        for side in OTHER:
            self.assert_no_media(self.call(**{side: ["--another-certificate"]}))
            self.assertIn(f"{OTHER[side]}: ending: DTLS failed: mismatch", self.logs)

    def changed_call(self, change):
        """How many DTLS handshakes each side has made, once packets have come before and after the change."""
        self.assertEqual(self.call(caller=["--packets", 10, "--then", change]), [0, 0], self.logs)
        self.assertNotIn("su_port", self.logs)
        self.assertGreaterEqual(min(len(times) for times in self.relay.rtp_times.values()), 20)
        return [self.logs.count(f"{side}: DTLS is connected") for side in OTHER]

    def test_hold_and_resume_keep_the_association(self):
        self.assertEqual((self.changed_call("hold"), len(self.relay.tls_ids)), ([1, 1], 2))
        self.assertGreaterEqual(self.logs.count("callee: verified the INVITE"), 3)
        for times in self.relay.rtp_times.values():
            self.assertGreater(times[10] - times[9], 0.25)

    def test_an_ice_restart_keeps_the_association(self):
        self.assertEqual((self.changed_call("restart-ice"), len(self.relay.tls_ids)), ([1, 1], 2))
        self.assertEqual(self.logs.count("caller: ICE has a path"), 2)

    def test_a_new_certificate_gets_a_new_association(self):
        self.assertEqual((self.changed_call("new-certificate"), len(self.relay.tls_ids)), ([2, 2], 4))

    def test_media_comes_back_after_consent_is_withdrawn_and_ice_is_restarted(self):
        # libnice asks for consent every 4 to 6 s.
        statuses = self.call(caller=["--packets", 400], callee=["--withdraw-consent-after", 10])
        self.assertEqual(statuses, [0, 0], self.logs)
        self.assertIn("caller: consent is lost\ncaller: the call is signed_both_ways\n"
                      "caller: ICE has a path\ncaller: the call is confidential\n", self.logs)

    def test_sending_stops_when_consent_is_withdrawn(self):
        restarts = []

        def spoil_the_restart(side, text):
            if side == "caller" and text.startswith("UPDATE"):
                restarts.append(time.monotonic())
            return text.replace("a=ice-pwd:", "a=ice-pwd:x") if restarts else text
        statuses = self.call(spoil_the_restart, caller=["--packets", 2500, "--timeout", 5],
                             callee=["--withdraw-consent-after", 10])
        self.assertEqual(statuses[0], 1, self.logs)
        self.assertIn("caller: consent is lost", self.logs)
        self.assertIn("caller: ending: the call cannot be secured", self.logs)
        # RFC 7675 §5.1 allows 30 s, and the packets would have taken 50.
        times = self.relay.rtp_times["caller"]
        self.assertLess(times[-1] - times[9], 30)
        self.assertLess(times[-1], restarts[0] + 2)


if __name__ == "__main__":
    unittest.main()
