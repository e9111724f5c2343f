"""`sipauth fingerprint`, against `openssl x509 -fingerprint`."""

import itertools
import json
import unittest

import certificates
from certificates import fingerprint, key_of, openssl, sdp
from harness import sipauth


class Make(certificates.TestCase):
    def test_sha256_and_the_signatures_hash_for_each_kind_of_key(self):
        for kind, options, hashes in (("rsa", ["-sha256"], []), ("rsa", ["-sha1"], ["sha-1"]), ("rsa", ["-md5"], []),
                                      ("rsa-pss", ["-sha512"], ["sha-512"]), ("ed25519", [], []),
                                      ("rsa", ["-sha384", "-sigopt", "rsa_padding_mode:pss"], ["sha-384"]),
                                      ("ecdsa", ["-sha384"], ["sha-384"]), ("ecdsa", ["-sha224"], ["sha-224"])):
            with self.subTest(kind, options=options):
                path = self.certificate("a", *options, kind=kind)
                self.assertEqual(self.succeed("fingerprint", "make", path), "".join(fingerprint(path, h) for h in ["sha-256", *hashes]))

    def test_several_certificates_get_the_same_hashes(self):
        paths = [self.certificate("a", "-sha384"), self.certificate("b", kind="ed25519"), self.certificate("c", "-sha1")]
        self.assertEqual(self.succeed("fingerprint", "make", *paths),
                         "".join(fingerprint(path, h) for path in paths for h in ("sha-256", "sha-384", "sha-1")))

    def test_a_certificate_is_read_as_people_save_it(self):
        path, other = self.certificate("a"), self.certificate("b")
        pem = path.read_text()
        for saved in (openssl("x509", "-in", path, "-outform", "DER"), openssl("x509", "-in", path, "-text"), pem.encode("utf-16"),
                      pem.replace("\n", "\r\n  ").encode("utf-8-sig"), (key_of(path).read_text() + pem + other.read_text()).encode()):
            self.assertEqual(self.succeed("fingerprint", "make", stdin=saved).decode(), fingerprint(path))
        for bad in ("", "hello", pem[:200], key_of(path).read_text(), pem + pem[:200]):
            self.assertEqual(sipauth("fingerprint", "make", stdin=bad).returncode, 2)


class Check(certificates.TestCase):
    def setUp(self):
        super().setUp()
        self.a = self.certificate("a", "-addext", "subjectAltName=URI:sip:a@example.com")
        self.b = self.certificate("b")

    def check(self, text, *options, certificate=None, field="reason"):
        result = sipauth("fingerprint", "check", "--json", "--sdp", "-", "--cert", certificate or self.a, *options, stdin=text)
        verdict = json.loads(result.stdout)
        self.assertEqual(result.returncode, 0 if verdict["accepted"] else 1)
        return verdict[field]

    def test_the_rules_of_choosing_and_matching(self):
        def a(function="sha-256"):
            return fingerprint(self.a, function)

        def b(function="sha-256"):
            return fingerprint(self.b, function)
        changed = a()[:-3] + ("00" if a()[-3:-1] != "00" else "01") + "\n"
        orders = [(sdp("".join(map(a, order))), "matched") for order in itertools.permutations(("sha-256", "sha-384", "sha-512"))]
        for text, reason in [
                (sdp(b()), "mismatch"), (sdp(changed), "mismatch"), (sdp(a()[:-4] + "\n" + a("sha-1")), "mismatch"),
                (sdp(""), "no_fingerprint"), (sdp(a("md5")), "obsolete_hash"),
                (sdp(a("md5").replace("md5", "MD2")), "obsolete_hash"), (sdp(a().replace("sha-256", "sha3-256")), "unknown_hash"),
                (sdp(b() + a()), "matched"), *orders, (sdp(a("sha-384")), "matched"), (sdp(a("sha-224")), "matched"),
                (sdp(a().replace("sha", "SHA")), "matched"), (sdp(a().lower()), "matched"),
                (sdp(a(), b()), "matched"), (sdp(b(), a()), "mismatch"), (sdp("", a()), "matched"),
                (sdp(a("md5"), a()), "obsolete_hash"),
                (sdp(b() + a("sha-1")), "mismatch"), (sdp(a() + b("sha-1")), "matched"), (sdp(a("sha-1")), "matched")]:
            self.assertEqual(self.check(text), reason, text)
        self.assertEqual(self.check(sdp(a("sha-1")), "--no-sha1"), "forbidden_hash")

    def test_each_media_description_has_its_own(self):
        text = "INVITE sip:b SIP/2.0\nc: application/sdp\n\n" + sdp(fingerprint(self.b)) + "m=audio 9 UDP/TLS/RTP/SAVP 0\n" + fingerprint(self.a)
        self.assertEqual([self.check(text, "--media", n) for n in (0, 1)], ["mismatch", "matched"])
        for bad, options in ((text, ["--media", 2]), (sdp("a=fingerprint:sha-256 XY\n"), [])):
            self.assertEqual(sipauth("fingerprint", "check", "--sdp", "-", "--cert", self.a, *options, stdin=bad).returncode, 2)

    def test_unprotected_sdp_needs_a_name_that_fits(self):
        for names, address, reason in (
                ("IP:192.0.2.2", "192.0.2.2", "matched"), ("IP:2001:db8::2", "2001:DB8:0::2", "matched"),
                ("DNS:x.example,DNS:fax.example.com", "FAX.example.com", "matched"), ("URI:sip:a@EXAMPLE.com", "192.0.2.2", "matched"),
                ("IP:192.0.2.3", "192.0.2.2", "wrong_identity"), ("DNS:192.0.2.2", "192.0.2.2", "wrong_identity"),
                ("DNS:*.example.com", "fax.example.com", "wrong_identity"), ("DNS:*.example.com", "*.example.com", "wrong_identity"),
                ("URI:sip:A@example.com", "common", "wrong_identity")):
            path = self.certificate("common", "-addext", f"subjectAltName={names}")
            text = sdp(fingerprint(path)).replace("c=IN IP4 192.0.2.2", f"c=IN IP4 {address}")
            self.assertEqual(self.check(text, "--unprotected", "--party", "sip:a@example.com", "--allow-other-party", certificate=path),
                             reason, names)

    def test_a_certificate_that_names_only_the_address_is_not_the_partys(self):
        path = self.certificate("address", "-addext", "subjectAltName=IP:192.0.2.2")
        for options, reason in (((), "matched"), (("--party", "sip:a@example.com"), "other_party"), (("--party", "sip:a@192.0.2.2"), "matched")):
            self.assertEqual(self.check(sdp(fingerprint(path)), "--unprotected", *options, certificate=path), reason)

    def test_the_cache_says_new_known_or_changed(self):
        text = sdp(fingerprint(self.a) + fingerprint(self.b))
        options = ("--party", "sip:a@example.com", "--cache", self.folder / "cache")
        self.assertEqual([self.check(text, *options, certificate=path, field="cache") for path in (self.a, self.a, self.b, self.a)],
                         ["new", "known", "changed", "known"])


if __name__ == "__main__":
    unittest.main()
