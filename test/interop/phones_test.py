"""Real phones register with `sipauth serve`, and are refused with a wrong password."""

import itertools
import unittest

import harness
from harness import PASSWORD, phones


class Phones(harness.TestCase):
    def check(self, start, is_registered, algorithm, *options):
        server = self.serve(*options)
        phone = start(server.port, PASSWORD)
        harness.wait_until(lambda: is_registered(phone), lambda: phone.log()[-1500:] + server.log(), 40)
        self.assertRegex(server.log(), f'verdict=authenticated .* algorithm={algorithm} user="alice"')
        phone.stop()

        server = self.serve(*options)
        phone = start(server.port, "wrong")
        server.wait_for(f'verdict=wrong_password .* algorithm={algorithm} user="alice"')
        self.assertFalse(is_registered(phone))
        phone.stop()
        self.assertNotIn("verdict=authenticated", server.log())

    def test_linphone_with_sha256_over_udp_and_tcp(self):
        for transport in ("udp", "tcp"):
            self.check(lambda *a: phones.linphone(self, *a, transport), phones.linphone_is_registered,
                       "SHA-256")

    def test_baresip_with_md5_over_udp_and_tcp(self):
        for transport in ("udp", "tcp"):
            self.check(lambda *a: phones.baresip(self, *a, transport), lambda phone: "200 OK" in phone.log(),
                       "MD5", "--algorithms", "MD5")

    def test_sipsak_with_md5(self):
        self.check(lambda *a: phones.sipsak(self, *a), lambda phone: phone.child.wait(40) == 0,
                   "MD5", "--algorithms", "MD5,SHA-256")

    def test_sipp_with_md5_and_either_qop_over_udp_and_tcp(self):
        for qop, transport in itertools.product(("auth", "auth-int"), ("u1", "t1")):
            self.check(lambda *a: phones.sipp(self, *a, "-t", transport), lambda phone: phone.child.wait(40) == 0,
                       "MD5", "--algorithms", "MD5,SHA-256", "--qop", qop)


if __name__ == "__main__":
    unittest.main()
