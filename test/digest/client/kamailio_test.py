"""`sipauth register` against Kamailio's auth module."""

import itertools
import unittest
from pathlib import Path

import harness
from register_test import register


class Kamailio(harness.TestCase):
    def kamailio(self, algorithm, qop, kind, lifetime=300, stale=True):
        port = harness.free_port()
        names = {"ALGORITHM": f'"{algorithm}"', "LIFETIME": lifetime, "QOP_FLAG": int(qop),
                 "STALE_FLAG": 16 * stale, "AUTHENTICATE": f"pv_{kind}_authenticate",
                 "CHALLENGE": f"{kind}_challenge"}
        server = self.start("/usr/sbin/kamailio", "-DD", "-E", "-Y", self.folder,
                            "-f", Path(__file__).with_name("kamailio.cfg"),
                            "-l", f"udp:127.0.0.1:{port}", "-l", f"tcp:127.0.0.1:{port}",
                            *(f"-A{name}={value}" for name, value in names.items()))
        harness.wait_until(lambda: all(register(port, "--transport", t)[1]["reason"] != "unreachable"
                                       for t in ("tcp", "udp")), server.log)
        return server, port

    def test_twelve_registrations_pass_and_a_wrong_password_stops(self):
        for algorithm, qop, kind in itertools.product(("MD5", "SHA-256"), (True, False),
                                                      ("www", "proxy")):
            server, port = self.kamailio(algorithm, qop, kind)
            challenge = 401 if kind == "www" else 407
            for transport in ("udp", "tcp"):
                with self.subTest(algorithm=algorithm, qop=qop, kind=kind, transport=transport):
                    status, report = register(port, "--count", 12, "--transport", transport)
                    self.assertEqual(status, 0, report)
                    self.assertEqual([e["status"] for e in report["exchanges"]],
                                     [challenge] + [200] * 12)
                    last = report["exchanges"][-1]["credentials"][0]
                    self.assertEqual((last["algorithm"], last["nc"]),
                                     (algorithm, 12 if qop or algorithm != "MD5" else None))

                    status, report = register(port, "--transport", transport, password="wrong")
                    self.assertEqual((status, report["reason"]), (1, "wrong_password"))
                    # SHA-256 without qop has one more try: the fall-back to the RFC 2069 form.
                    attempts = [e for e in report["exchanges"] if e["credentials"]]
                    self.assertEqual(len(attempts), 1 if qop or algorithm == "MD5" else 2)
            server.stop()

    def test_an_expired_nonce_is_replaced_with_or_without_stale(self):
        for algorithm, stale in (("SHA-256", True), ("MD5", False)):
            with self.subTest(algorithm=algorithm, stale=stale):
                _, port = self.kamailio(algorithm, True, "www", lifetime=2, stale=stale)
                status, report = register(port, "--count", 12, "--interval", 350)
                self.assertEqual((status, report["registrations"]), (0, 12), report)
                self.assertIn(401, [e["status"] for e in report["exchanges"][1:]])


if __name__ == "__main__":
    unittest.main()
