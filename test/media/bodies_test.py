"""`sipauth identity` and `sipauth fingerprint check`, on the bodies that peers send."""

import json
import re
import unittest

import harness
from harness import sipauth

DATA = harness.SOURCE / "test/data/media"
BOB, CAROL = DATA / "bob.pem", DATA / "carol.pem"


def request(name):
    return (DATA / f"{name}.sip").read_bytes()


def with_body(message, content_type, body):
    head = re.sub(rb"Content-Type: [^\r]*", b"Content-Type: " + content_type, message.split(b"\r\n\r\n")[0])
    return re.sub(rb"Content-Length: \d+", b"Content-Length: %d" % len(body), head) + b"\r\n\r\n" + body


def body_of(message):
    return message.split(b"\r\n\r\n", 1)[1]


def multipart(message, *parts):
    body = b"".join(b"--b\r\nContent-Type: %s\r\n\r\n%s\r\n" % part for part in parts) + b"--b--\r\n"
    return with_body(message, b"multipart/mixed;boundary=b", body)


class Identity(harness.TestCase):
    def setUp(self):
        super().setUp()
        self.files = ("--key", self.folder / "key", "--cert", self.folder / "cert")
        self.succeed("identity", "keygen", "--uri", "sip:alice@example.com", *self.files)

    def sign(self, message):
        return sipauth("identity", "sign", *self.files, "--info", "https://example.com/c", stdin=message)

    def verify(self, message):
        result = sipauth("identity", "verify", *self.files[2:], stdin=message)
        return result.returncode, result.stdout.decode().splitlines()[0]

    def test_each_body_is_signed_unchanged_and_verifies(self):
        for name in ("multipart-isup", "multipart-pidf", "bundle-only", "bundle-first-only", "savpf", "t38-dtls"):
            signed = self.sign(request(name)).stdout
            self.assertEqual(body_of(signed), body_of(request(name)), name)
            self.assertEqual(self.verify(signed)[0], 0, name)

    def test_a_proxy_may_add_a_location_but_no_second_sdp(self):
        signed = self.sign(request("savpf")).stdout
        sdp = (b"application/sdp", body_of(signed))
        self.assertEqual(self.verify(multipart(signed, (b"application/pidf+xml", b"<presence/>"), sdp))[0], 0)
        self.assertRegex(self.verify(multipart(signed, sdp, sdp))[1], "^438 .*two application/sdp")

    def test_a_stream_that_a_relay_made_plain_is_reported(self):
        signed = self.sign(request("second-stream-other-key")).stdout
        plain = body_of(signed).replace(b"4002 UDP/TLS/RTP/SAVP", b"4002 RTP/AVP")
        status, line = self.verify(with_body(signed, b"application/sdp", plain))
        self.assertEqual(status, 1)
        self.assertRegex(line, "^488 Not Acceptable Here: media description 1 is not protected")

    def test_sdes_is_not_signed(self):
        for name in ("sdes", "baresip-sdes"):
            result = self.sign(request(name))
            self.assertEqual((result.returncode, result.stdout), (1, b""))
            self.assertIn(b"a=crypto", result.stderr)


class Fingerprint(harness.TestCase):
    def check(self, message, *options, certificate=BOB):
        result = sipauth("fingerprint", "check", "--json", "--sdp", "-", "--cert", certificate, *options, stdin=message)
        verdict = json.loads(result.stdout)
        self.assertEqual(result.returncode, 0 if verdict["accepted"] else 1)
        return verdict

    def text(self, message, *options):
        return self.succeed("fingerprint", "check", "--sdp", "-", "--cert", BOB, *options, stdin=message).decode()

    def test_the_first_live_stream_is_checked(self):
        for name, index in (("t38-dtls", 1), ("multipart-isup", 0), ("multipart-pidf", 0), ("savpf", 0)):
            verdict = self.check(request(name))
            self.assertEqual([verdict[key] for key in ("reason", "media", "unchecked")], ["matched", index, []], name)
        self.assertEqual(self.check(request("t38-dtls"), "--media", 0)["reason"], "no_fingerprint")

    def test_a_bundled_stream_has_its_groups_fingerprint(self):
        for name in ("bundle-only", "bundle-first-only"):
            self.assertEqual(self.check(request(name), "--media", 1)["reason"], "matched")
            self.assertEqual(self.check(request(name))["unchecked"][0]["reason"], "matched")

    def test_what_was_not_checked_is_said(self):
        message = request("second-stream-other-key")
        self.assertEqual(self.check(message)["unchecked"],
                         [{"media": 1, "type": "video", "reason": "mismatch", "protected": True}])
        self.assertRegex(self.text(message), "\nnot checked: media description 1, .video., which has another key\n")

    def test_a_stream_beyond_content_length_does_not_go_unmentioned(self):
        message = request("savpf") + b"m=video 4002 RTP/AVP 96\r\n"
        result = sipauth("fingerprint", "check", "--sdp", "-", "--cert", BOB, stdin=message)
        self.assertIn(b"longer than Content-Length", result.stderr)

    def test_plain_rtp_and_keys_in_the_sdp_are_reported(self):
        plain = body_of(request("savpf")).replace(b"RTP/SAVPF", b"RTP/AVP")
        self.assertEqual([self.check(message)["protected"] for message in (request("savpf"), plain)], [True, False])
        self.assertIn("warning: media description 0 is not protected", self.text(plain))
        self.assertIn("warning: the SDP itself carries keys", self.text(request("sdes")))

    def test_another_spelling_does_not_make_a_changed_certificate_new(self):
        cache = self.write("cache", (DATA / "certificates-spellings-v1").read_bytes())
        carols = (DATA / "other-name.sdp").read_bytes()
        for party in ("sip:bob@example.com", "sip:bob@EXAMPLE.com", "sips:bob@example.com",
                      "sip:bob@example.com;transport=tcp"):
            options = ("--cache", cache, "--party", party)
            self.assertEqual(self.check(request("savpf"), *options)["cache"], "known")
            self.assertEqual(self.check(carols, *options, certificate=CAROL)["reason"], "changed_certificate")

    def test_another_partys_certificate_needs_the_users_word(self):
        def reason(*options):
            verdict = self.check((DATA / "other-name.sdp").read_bytes(), "--party", "sip:bob@example.com", *options,
                                 certificate=CAROL)
            self.assertTrue(verdict["other_party"])
            return verdict["reason"]
        cache = ("--cache", self.folder / "cache")
        self.assertEqual([reason("--unprotected"), reason(*cache), reason(*cache)], ["other_party"] * 3)
        self.assertEqual([reason(*cache, "--allow-other-party"), reason(*cache)], ["matched"] * 2)


if __name__ == "__main__":
    unittest.main()
