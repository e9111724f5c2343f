"""examples/secure-call stops waiting for a peer that has fallen silent."""

import socket
import unittest

import harness


class Timeout(harness.TestCase):
    def party(self, name):
        return f"sip:{name}@example.com", self.folder / f"{name}.key", self.folder / f"{name}.pem"

    def phone(self, side, port, next_hop, own, peer):
        phone = self.start(harness.BUILD / "examples/secure-call/secure-call", side, port, next_hop,
                           *self.party(own), *self.party(peer)[::2], "--timeout", 1)
        phone.wait_for("listening")
        return phone

    def test_each_side_hangs_up_when_only_the_invite_gets_through(self):
        for uri, key, certificate in map(self.party, ("alice", "bob")):
            self.succeed("identity", "keygen", "--uri", uri, "--key", key, "--cert", certificate)
        relay = self.enterContext(socket.socket(type=socket.SOCK_DGRAM))
        relay.bind(("127.0.0.1", 0))
        relay.settimeout(30)
        callees_port = harness.free_port()
        callee = self.phone("callee", callees_port, relay.getsockname()[1], "bob", "alice")
        caller = self.phone("caller", harness.free_port(), relay.getsockname()[1], "alice", "bob")
        # Without a candidate the callee sends no ICE check, so only its timer can end the call.
        relay.sendto(relay.recv(65535).replace(b"a=candidate", b"a=x-removed"), ("127.0.0.1", callees_port))

        for phone in (caller, callee):
            self.assertEqual(phone.child.wait(60), 1, phone.log())
            self.assertIn("ending: the call cannot be secured\nsent 0 packets", phone.log())
            # SIP's own timer would have come later, as a 408.
            self.assertNotIn("408", phone.log())


if __name__ == "__main__":
    unittest.main()
