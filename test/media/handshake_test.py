"""Real handshakes with openssl s_client, openssl s_server and gnutls-cli."""

import itertools
import re
import subprocess
import unittest

import certificates
import harness
from certificates import fingerprint, key_of, sdp

PROFILES = {"SRTP_AES128_CM_SHA1_80": 60, "SRTP_AES128_CM_SHA1_32": 60, "SRTP_AEAD_AES_128_GCM": 56, "SRTP_AEAD_AES_256_GCM": 88}
USUAL = "SRTP_AES128_CM_SHA1_80"
PEERS = list(itertools.product(("s_client", "s_server", "gnutls-cli"), ("tls1_2", "tls1_3", "dtls1_2")))
BAD_CERTIFICATE = r"SSL alert number 42|Received alert \[42\]"


def peer_command(tool, version, port, certificate, profile):
    export = ["EXTRACTOR-dtls_srtp", PROFILES.get(profile)]
    if tool == "gnutls-cli":
        return ["stdbuf", "-oL", tool, "127.0.0.1", "--port", port, "--insecure", "--no-ocsp",
                *(["--udp"] if version == "dtls1_2" else ["--priority", f"NORMAL:-VERS-ALL:+VERS-TLS1.{version[-1]}"]),
                *(["--x509certfile", certificate, "--x509keyfile", key_of(certificate)] if certificate else []),
                *(["--srtp-profiles", profile.replace("SHA1", "HMAC_SHA1"), "--keymatexport", export[0], "--keymatexportsize", export[1]]
                  if profile else [])]
    place = ["-connect", f"127.0.0.1:{port}"] if tool == "s_client" else ["-accept", f"127.0.0.1:{port}", "-Verify", 1, "-naccept", 1]
    return ["stdbuf", "-oL", "openssl", tool, f"-{version}", *place, *(["-cert", certificate, "-key", key_of(certificate)] if certificate else []),
            *(["-use_srtp", profile, "-keymatexport", export[0], "-keymatexportlen", export[1]] if profile else [])]


class Handshakes(certificates.TestCase):
    def setUp(self):
        super().setUp()
        self.ours, self.right, self.wrong = self.folder / "ours.pem", self.certificate("right"), self.certificate("wrong")
        self.succeed("identity", "keygen", "--uri", "sip:alice@example.com", "--key", key_of(self.ours), "--cert", self.ours)

    def connect(self, tool, version, presented, late=False, profile=USUAL, our_profile=None):
        """Our endpoint's log, and the peer."""
        is_dtls = version == "dtls1_2"
        profile = profile if is_dtls else ""
        answer = self.write("answer", sdp(fingerprint(self.right)))
        expected = self.folder / "expected"
        expected.unlink(missing_ok=True)
        if not late:
            answer.rename(expected)

        def start_ours(port):
            return self.start(harness.BUILD / "test/media/endpoint", "dtls" if is_dtls else "tls", port, key_of(self.ours), self.ours,
                              expected, our_profile or profile, stdin=subprocess.PIPE)

        def start_peer(port):
            return self.start(*peer_command(tool, version, port, presented, profile), stdin=subprocess.PIPE)
        if tool == "s_server":
            port = harness.free_port()
            peer = start_peer(port)
            peer.wait_for("ACCEPT")
            ours = start_ours(port)
        else:
            ours = start_ours(0)
            peer = start_peer(ours.wait_for(r"listening on (\d+)")[1])
        if late:
            ours.wait_for("paused: awaiting_fingerprint")
            self.assertNotRegex(ours.log() + peer.log(), "keys|from sipauth")
            answer.rename(expected)
            ours.child.stdin.write(b"\n")
            ours.child.stdin.flush()
        if harness.wait_until(lambda: re.search("from sipauth|ended: ", peer.log() + ours.log()), lambda: ours.log() + peer.log())[0] == "from sipauth":
            peer.child.stdin.write(b"hello\n")
            peer.child.stdin.flush()
        ours.wait_for("ended: .*\n")
        return ours.log(), peer

    def assert_accepted(self, log, peer, with_keys):
        self.assertRegex(log, "data hello\n\nended: matched")
        if with_keys:
            self.assertEqual(re.search(r"keys (\w+)", log)[1], peer.wait_for(r"Key(?:ing)? material: (\w+)")[1].upper())

    def assert_refused(self, log, peer, reason, alert):
        self.assertIn(f"ended: {reason}\n", log)
        peer.wait_for(alert)
        self.assertNotRegex(log + peer.log(), "keys |data hello|from sipauth")

    def test_the_right_certificate_gives_data_and_the_same_keys(self):
        for (tool, version), late in itertools.product(PEERS, (False, True)):
            with self.subTest(tool, version=version, late=late):
                self.assert_accepted(*self.connect(tool, version, self.right, late), version == "dtls1_2")

    def test_a_wrong_certificate_ends_in_bad_certificate(self):
        for (tool, version), late in itertools.product(PEERS, (False, True)):
            with self.subTest(tool, version=version, late=late):
                self.assert_refused(*self.connect(tool, version, self.wrong, late), "mismatch", BAD_CERTIFICATE)

    def test_a_client_without_a_certificate_is_refused(self):
        for tool, version in PEERS:
            if tool != "s_server":
                with self.subTest(tool, version=version):
                    self.assert_refused(*self.connect(tool, version, None), "no_certificate", r"alert (number |\[)(40|116)")

    def test_each_srtp_profile(self):
        for tool, profile in itertools.product(("s_client", "s_server"), PROFILES):
            with self.subTest(tool, profile=profile):
                self.assert_accepted(*self.connect(tool, "dtls1_2", self.right, profile=profile), True)

    def test_no_common_srtp_profile_is_refused(self):
        for tool in ("s_client", "s_server"):
            log, peer = self.connect(tool, "dtls1_2", self.right, our_profile="SRTP_AEAD_AES_256_GCM")
            self.assert_refused(log, peer, "no_srtp_profile", "SSL alert number 40")

    def test_each_kind_of_key(self):
        for kind in ("rsa", "rsa-pss", "ed25519"):
            self.right = self.certificate(kind, kind=kind)
            self.assert_accepted(*self.connect("s_client", "tls1_3", self.right), False)


if __name__ == "__main__":
    unittest.main()
