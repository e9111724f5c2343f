"""What a Client sends ahead, through Kamailio and as far as a callee behind it."""

import re
import select
import socket
import subprocess
import unittest
from pathlib import Path

import harness
from harness.wire import Wire, status
from register_test import register


class Calls(harness.TestCase):
    def set_up(self, *defines):
        self.callee = self.enterContext(socket.socket(type=socket.SOCK_DGRAM))
        self.callee.bind(("127.0.0.1", 0))
        port = harness.free_port()
        server = self.start("/usr/sbin/kamailio", "-DD", "-E", "-Y", self.folder, *defines,
                            f"-ACALLEE_PORT={self.callee.getsockname()[1]}",
                            "-f", Path(__file__).with_name("calls.cfg"), "-l", f"udp:127.0.0.1:{port}")
        harness.wait_until(lambda: register(port)[1]["reason"] != "unreachable", server.log)
        self.wire = Wire(self, port)
        self.client = self.enterContext(subprocess.Popen([harness.BUILD / "test/digest/client/client-driver"],
                                                         stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True))
        self.sent, self.arrived = [], []

    def tell(self, *fields):
        print(*fields, sep="\t", file=self.client.stdin, flush=True)
        return self.client.stdout.readline().removesuffix("\n")

    def receive(self):
        """Gives the caller's next response. Meanwhile, the callee accepts whatever reaches it."""
        while self.callee in select.select([self.callee, self.wire.socket], [], [], 20)[0]:
            request, proxy = self.callee.recvfrom(65535)
            self.arrived.append(request.decode())
            self.callee.sendto(b"SIP/2.0 200 OK\r\n" + request.partition(b"\r\n")[2], proxy)
        return self.wire.receive()

    def statuses(self, method="REGISTER", uri="sip:example.com"):
        """Takes one request to its end, and gives the status of each try."""
        self.tell("begin")
        statuses, outcome = [], "retry"
        while outcome == "retry":
            self.sent.append(self.tell("send", method, uri).replace("\t", "\r\n"))
            request = self.wire.request(self.sent[-1], method).replace("sip:example.com", uri, 1)
            self.wire.socket.sendall(request.encode())
            self.response = self.receive()
            statuses.append(status(self.response))
            headers = re.findall(r"^([\w-]+): (.*)\r$", self.response, re.MULTILINE)
            outcome = self.tell("got", statuses[-1], *(field for header in headers for field in header))
        self.assertEqual(outcome, "done")
        return statuses

    def test_a_callee_sees_no_digest(self):
        self.set_up()
        self.assertEqual(self.statuses(), [401, 200])
        for invite in ([407, 200], [200]):
            self.assertEqual(self.statuses("INVITE", "sip:bob@example.com"), invite)
            self.assertEqual(self.statuses("BYE", "sip:bob@127.0.0.1"), [200])
        self.assertEqual([request.split()[0] for request in self.arrived], ["INVITE", "BYE"] * 2)
        self.assertNotIn("Authorization", "".join(self.arrived))

    def test_a_dead_nonce_is_forgotten_however_it_is_refused(self):
        for refusal in (400, 401, 403, 407, 500):
            with self.subTest(refusal=refusal):
                self.set_up(f'-ADEAD_NONCE_STATUS="{refusal}"')
                self.assertEqual(self.statuses(), [401, 200])
                if refusal == 403:
                    self.assertEqual(self.statuses(), [403])
                    self.assertEqual(self.statuses(), [401, 200])
                else:
                    self.assertEqual(self.statuses(), [refusal, 401, 200])

    def test_a_nextnonce_beside_empty_values_is_followed(self):
        self.set_up("-AWITH_INFO")
        self.assertEqual(self.statuses(), [401, 200])
        self.assertIn("qop=,", self.response)
        nextnonce = re.search(r'nextnonce="([^"]+)"', self.response)[1]
        self.assertEqual(self.statuses(), [200])
        self.assertIn(f'nonce="{nextnonce}"', self.sent[-1])


if __name__ == "__main__":
    unittest.main()
