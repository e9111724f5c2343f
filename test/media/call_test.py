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

    def test_sending_stops_when_consent_is_withdrawn(self):
        self.assertEqual(self.call(caller=["--packets", 2500], callee=["--packets", 2500, "--withdraw-consent-after", 10]), [1, 1], self.logs)
        self.assertIn("caller: ending: consent is lost", self.logs)
        # RFC 7675 §5.1 allows 30 s, and the packets would have taken 50.
        times = self.relay.rtp_times["caller"]
        self.assertLess(times[-1] - times[9], 30)


if __name__ == "__main__":
    unittest.main()
