"""Certificates and fingerprints from the openssl command."""

import subprocess

import harness

KEYS = {"ecdsa": ("-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256"), "rsa": ("-newkey", "rsa:2048"),
        "rsa-pss": ("-newkey", "rsa-pss", "-pkeyopt", "rsa_keygen_bits:2048"), "ed25519": ("-newkey", "ed25519"),
        "p384": ("-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-384")}


def openssl(*args):
    return subprocess.run(["openssl", *map(str, args)], check=True, capture_output=True).stdout


def fingerprint(certificate, function="sha-256"):
    """The attribute's line."""
    printed = openssl("x509", "-in", certificate, "-noout", "-fingerprint", "-" + function.replace("-", ""))
    return f"a=fingerprint:{function} {printed.decode().strip().split('=')[1]}\n"


def key_of(certificate):
    return certificate.with_suffix(".key")


def sdp(media_level, session_level=""):
    return f"v=0\no=- 1 1 IN IP4 192.0.2.2\ns=-\nt=0 0\n{session_level}m=image 54111 TCP/TLS t38\nc=IN IP4 192.0.2.2\n{media_level}"


class TestCase(harness.TestCase):
    def certificate(self, name, *options, kind="ecdsa"):
        path = self.folder / f"{name}.pem"
        openssl("req", "-x509", "-nodes", *KEYS[kind], "-subj", f"/CN={name}", "-keyout", key_of(path), "-out", path, *options)
        return path
