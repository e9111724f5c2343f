"""`sipauth identity`, against PyJWT and the stored vectors."""

import base64
import datetime
import email.utils
import json
import re
import time
import unittest

import jwt
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization

import certificates
import harness
from certificates import key_of, openssl
from harness import sipauth

INFO = "https://example.com/a;b,c.pem"
ONE, TWO = "AB:" * 31 + "01", "0a:" * 19 + "02"
SDP = f"v=0\r\na=fingerprint:SHA-256 {ONE}\r\nm=audio 9 UDP/TLS/RTP/SAVP 0\r\nm=video 9 UDP/TLS/RTP/SAVP 96\r\n" \
      f"a=fingerprint:sha-1 {TWO}\r\na=fingerprint:sha-256 {ONE}\r\n"
MKY = [{"alg": "sha-1", "dig": "0A" * 19 + "02"}, {"alg": "sha-256", "dig": "AB" * 31 + "01"}]
JOSE = {"alg": "ES256", "ppt": "msec", "typ": "passport", "x5u": INFO}


def invite(headers="", body=SDP, origin='"Alice" <sip:Alice@EXAMPLE.com:5060;transport=tls>;tag=1',
           to="<sip:+1-215-555-0100;tgrp=7@example.com;user=phone>", date=None):
    if date is not None:
        headers = f"Date: {email.utils.formatdate(date, usegmt=True)}\r\n{headers}"
    return (f"INVITE sip:bob@example.com SIP/2.0\r\nFrom: {origin}\r\nTo: {to}\r\nContent-Type: application/sdp\r\n"
            f"Content-Length: {len(body)}\r\n{headers}\r\n{body}")


def identity(token, parameters=f";info=<{INFO}>;alg=ES256;ppt=msec"):
    return f"Identity: {token}{parameters}\r\n"


def encoded(data):
    return base64.urlsafe_b64encode(data).rstrip(b"=").decode()


class Identity(certificates.TestCase):
    def setUp(self):
        super().setUp()
        self.alice = self.folder / "alice.pem"
        self.keygen = ("identity", "keygen", "--uri", "sip:alice@example.com", "--key", key_of(self.alice), "--cert", self.alice)
        self.succeed(*self.keygen)
        self.now = int(time.time())
        self.claims = {"dest": {"tn": ["12155550100"]}, "iat": self.now, "mky": MKY, "orig": {"uri": "sip:alice@example.com"}}

    def sign(self, request, *options, certificate=None):
        certificate = certificate or self.alice
        return sipauth("identity", "sign", "--key", key_of(certificate), "--cert", certificate, "--info", INFO, *options, stdin=request.encode())

    def verify(self, request, *options, certificate=None):
        result = sipauth("identity", "verify", "--json", "--cert", certificate or self.alice, *(options or ("--now", self.now)), stdin=request.encode())
        verdict = json.loads(result.stdout)
        self.assertEqual(result.returncode, int(verdict["status"] != 0))
        return f"{verdict['status']} {verdict['reason']}"

    def token(self, jose=JOSE, certificate=None, **changes):
        """Signed by PyJWT."""
        claims = {k: v for k, v in (self.claims | changes).items() if v is not None}
        return jwt.encode(claims, key_of(certificate or self.alice).read_text(), "ES256", jose)

    def raw_token(self, claims):
        return jwt.api_jws.encode(claims.encode(), key_of(self.alice).read_text(), "ES256", JOSE)

    def judge(self, headers, **options):
        return self.verify(invite(headers, **{"date": self.now} | options))

    def test_the_stored_vectors_verify_in_both_forms(self):
        vectors = json.loads((harness.SOURCE / "test/data/passport-vectors.json").read_text())
        self.assertEqual(len(vectors["tokens"]), 3)
        certificate = self.write("vectors.pem", self.certificate_for(vectors["public_key"], "tel:+1-215-555-1212", 1443208345))
        for token in vectors["tokens"].values():
            claims = jwt.decode(token, options={"verify_signature": False})
            body = "m=audio 9 UDP/TLS/RTP/SAVP 0\r\n" + "".join(
                f"a=fingerprint:sha-256 {bytes.fromhex(key['dig']).hex(':')}\r\n" for key in reversed(claims["mky"]))
            for form in (token, ".." + token.split(".")[2]):
                request = invite(identity(form, ';info=<https://cert.example.org/passport.cer>;ppt="msec"'), body,
                                 "<sip:12155551212@example.com;user=phone>", "sip:alice@example.com", claims["iat"])
                self.assertEqual(self.verify(request, "--now", claims["iat"], certificate=certificate), "0 verified")

    def certificate_for(self, public_key, uri, when):
        """For a key whose private half we lack, valid round that time."""
        name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, "vectors")])
        day, middle = datetime.timedelta(1), datetime.datetime.fromtimestamp(when, datetime.UTC)
        builder = x509.CertificateBuilder(name, name, serialization.load_pem_public_key(public_key.encode()), 1, middle - day, middle + day)
        builder = builder.add_extension(x509.SubjectAlternativeName([x509.UniformResourceIdentifier(uri)]), False)
        key = serialization.load_pem_private_key(key_of(self.alice).read_bytes(), None)
        return builder.sign(key, hashes.SHA256()).public_bytes(serialization.Encoding.PEM)

    def test_pyjwt_verifies_ours_in_both_forms(self):
        public_key = openssl("x509", "-in", self.alice, "-noout", "-pubkey")
        canonical = ".".join(encoded(json.dumps(part, separators=(",", ":"), sort_keys=True).encode()) for part in (JOSE, self.claims))
        for options, start in (((), canonical), (("--compact",), ".")):
            signed = self.sign(invite(date=self.now), *options).stdout.decode()
            token = re.search("Identity: ([^;]+)", signed)[1]
            self.assertEqual(signed, invite(identity(token), date=self.now))
            self.assertEqual(token.rsplit(".", 1)[0], start)
            self.assertEqual(jwt.decode(f"{canonical}.{token.split('.')[2]}", public_key, ["ES256"]), self.claims)

    def test_a_request_without_sdp_has_no_mky(self):
        self.assertEqual(self.judge(identity(self.token(mky=None)), body=""), "0 verified")
        token = re.search("Identity: ([^;]+)", self.sign(invite(body="", date=self.now)).stdout.decode())[1]
        del self.claims["mky"]
        self.assertEqual(jwt.decode(token, openssl("x509", "-in", self.alice, "-noout", "-pubkey"), ["ES256"]), self.claims)

    def test_a_date_is_added_and_the_result_verifies(self):
        signed = self.sign(invite().replace("\r\n", "\n").rstrip()).stdout.decode()
        self.assertAlmostEqual(email.utils.parsedate_to_datetime(re.search("Date: (.*)\r", signed)[1]).timestamp(), self.now, delta=30)
        self.assertTrue(self.succeed("identity", "verify", "--cert", self.alice, stdin=signed).startswith("verified"))
        self.assertTrue(sipauth("identity", "verify", "--cert", self.alice, stdin=signed.replace("AB:01", "AB:02")).stdout.startswith("438 "))

    def test_we_verify_pyjwts_however_it_is_spelled(self):
        for headers in (identity(self.token()), identity(self.token(mky=MKY[::-1] + MKY, extra=1, iat=self.now - 5)),
                        identity(self.token(dest={"tn": ["1", "12155550100"], "uri": ["sip:x@y"]})),
                        identity(self.raw_token(json.dumps(dict(reversed(self.claims.items())), indent=1))),
                        f'y: {self.token()} ;\r\n PPT = "msec";x="a;ppt=b";info=<{INFO}>\r\n',
                        identity("a.b.c", ";ppt=shaken") + identity("a.b.c") + identity(self.token(iat=1)) + identity(self.token())):
            self.assertEqual(self.judge(headers), "0 verified", headers)

    def test_each_failure_has_its_status(self):
        good, untyped = identity(self.token()), {k: v for k, v in JOSE.items() if k != "ppt"}
        baseline = identity(self.token(untyped), f";info=<{INFO}>")
        claims = json.dumps(self.claims)
        malformed = [identity("a.b.c", ""), identity(self.token(), ";ppt=msec"), identity(self.token(), f";info=<{INFO}>"),
                     identity(self.token(untyped)), identity(self.token(JOSE | {"x5u": "https://other.example/"})),
                     identity(self.token(JOSE | {"typ": "JWT"})), identity(self.token(JOSE | {"crit": ["x"]})),
                     identity(self.token(iat=str(self.now))), identity(self.token() + "=="), good + "From: <sip:eve@example.com>\r\n",
                     identity(jwt.encode(self.claims, None, "none", JOSE | {"alg": "none"})), good * 17,
                     identity(self.raw_token(claims[:-1] + f', "iat": {self.now}}}')), identity(self.raw_token(claims + "\0")),
                     identity(self.raw_token(claims[:-1] + ', "x": ' + "[" * 5000 + "]" * 5000 + "}")), identity(self.token(x="y" * 70000))]
        for headers, options, expected in [
                ("", {}, "428 no_identity"), (identity("a.b.c", ";ppt=shaken"), {}, "428 no_identity"), (baseline, {}, "428 not_msec"),
                *((headers, {}, "438 malformed") for headers in malformed), (good, {"date": None}, "438 malformed"),
                (good, {"origin": "<sip:alice@example.com>, <sip:eve@example.com>"}, "438 malformed"),
                (identity("..AAAA", f";info=<{INFO}>;alg=RS256;ppt=msec"), {}, "437 unsupported_credential"),
                (identity(self.token(orig={"uri": "sip:eve@example.com"})), {"origin": "sip:eve@example.com"}, "437 not_authoritative"),
                (good, {"date": self.now - 61}, "403 stale_date"), (good, {"date": self.now + 61}, "403 stale_date"),
                (good, {"date": self.now + 60}, "0 verified"), (identity(self.token(iat=self.now - 61)), {}, "403 stale_date"),
                (identity(self.token(iat=2**63)), {}, "403 stale_date"),
                (good, {"body": SDP + "k=clear:x\r\n"}, "438 insecure_sdp"), (identity(self.token(mky=None)), {"body": "v=0\r\n"}, "438 insecure_sdp"),
                (good, {"body": ""}, "438 claims_differ"),
                (good, {"body": "m=audio 9 RTP/AVP 0\r\n" + SDP[SDP.index("m=video"):]}, "438 insecure_sdp"),
                (good, {"body": SDP[:SDP.rindex("a=fingerprint")]}, "438 insecure_sdp"),
                (good, {"to": "sip:eve@example.com"}, "438 claims_differ"), (identity(self.token(orig={"tn": "1"})), {}, "438 claims_differ"),
                (good, {"body": SDP.replace("AB:01", "AB:02", 1)}, "438 claims_differ"),
                (good, {"body": SDP + f" A=Fingerprint :md5 {TWO}\r\n"}, "438 claims_differ"),
                (identity(self.token(mky=MKY[1:])), {}, "438 claims_differ"), (identity(self.token(mky=None)) + baseline, {}, "438 claims_differ"),
                (identity(self.token(certificate=self.certificate("eve"))), {}, "438 bad_signature"),
                (identity(".." + self.token().split(".")[2]), {"date": self.now - 1}, "438 bad_signature")]:
            self.assertEqual(self.judge(headers, **options), expected, (headers[:900], options))

    def test_the_certificate_must_be_valid_then_and_suit_es256(self):
        for when in (self.now - 2 * 86400, self.now + 731 * 86400):
            self.assertEqual(self.verify(invite(identity(self.token(iat=when)), date=when), "--now", when), "437 expired_credential")
        other = self.certificate("p384", "-addext", "subjectAltName=URI:sip:alice@example.com", kind="p384")
        self.assertEqual(self.verify(invite(identity(self.token()), date=self.now), certificate=other), "437 unsupported_credential")
        self.assertEqual(self.sign(invite(), certificate=other).returncode, 2)
        other = self.certificate("constrained", "-addext", "subjectAltName=URI:sip:alice@example.com", "-addext", "1.3.6.1.5.5.7.1.27=DER:3000")
        self.assertEqual(self.verify(invite(identity(self.token(certificate=other)), date=self.now), certificate=other), "437 unsupported_credential")

    def test_signing_refuses_what_rfc_8862_forbids(self):
        for request, cause in ((invite(body=SDP + "k=prompt\r\n"), b"k="), (invite(body="m=audio 9 RTP/AVP 0\r\n"), b"fingerprint"),
                               (invite(origin="sip:eve@example.com"), b"speak for"), (invite(date=self.now - 100), b"Date"),
                               (invite("Date:\r\n"), b"Date")):
            result = self.sign(request)
            self.assertEqual((result.returncode, result.stdout), (1, b""))
            self.assertIn(cause, result.stderr)
        for request in (invite()[:-9], invite() + "k=prompt\r\n"):
            self.assertIn(b"Content-Length", self.sign(request).stderr)

    def test_keygen_names_the_uri_keeps_the_key_private_and_never_overwrites(self):
        self.assertIn(b"URI:sip:alice@example.com\n", openssl("x509", "-in", self.alice, "-noout", "-ext", "subjectAltName"))
        self.assertIn(b"OK", openssl("verify", "-check_ss_sig", "-CAfile", self.alice, self.alice))
        self.assertEqual(key_of(self.alice).stat().st_mode & 0o777, 0o600)
        key_of(self.alice).unlink()
        self.assertEqual((sipauth(*self.keygen).returncode, key_of(self.alice).exists()), (2, False))


if __name__ == "__main__":
    unittest.main()
