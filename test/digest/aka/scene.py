"""A subscriber for the command's AKA tests, with osmo-auc-gen as the referee and hashlib for the digests."""

import base64
import hashlib
import hmac
import json
import re
import subprocess

import harness
from harness.wire import Wire

EXCHANGES = {v["name"]: v for v in json.loads((harness.SOURCE / "test/data/aka-vectors.json").read_text())}
# Test set 3 of 3GPP TS 35.207, whose keys have no byte that SIPp stumbles over.
K, OP, OPC = (EXCHANGES["v1"][name] for name in ("k", "op", "opc"))
WRONG_K = "0" + K[1:]
REALM = "ims.example.com"
USER = f"001010000000001@{REALM}"


def osmo(*options, k=K, key=("-o", OPC), amf="8000"):
    """What osmo-auc-gen prints, by label."""
    output = subprocess.check_output(["osmo-auc-gen", "-3", "-a", "MILENAGE", "-k", k, *key, "-f", amf,
                                      *map(str, options)], text=True, timeout=30)
    return dict(re.findall(r"^([\w. ]+):\t(\S+)$", output, re.MULTILINE))


def sqn_in(auts, rand, **keys):
    """The SIM's SQN. It fails on a wrong MAC."""
    return int(osmo("-r", rand, "-A", auts.hex(), **keys)["SQN.MS"])


def parameter(header, name):
    found = re.search(rf'\b{name}=(?:"([^"]*)"|([^,\s]+))', header)
    return found and (found[1] or found[2] or "")


def password(algorithm, vector):
    res, ik, ck = (bytes.fromhex(vector[name]) for name in ("RES", "IK", "CK"))
    if algorithm == "AKAv1-MD5":
        return res
    return base64.b64encode(hmac.digest(res + ik + ck, b"http-digest-akav2-password", hash_name(algorithm)))


def hash_name(algorithm):
    return "sha256" if algorithm.endswith("SHA-256") else "md5"


def credentials(nonce, secret, algorithm="AKAv1-MD5", more="", user=USER, uri=f"sip:{REALM}"):
    def h(data):
        return hashlib.new(hash_name(algorithm), data if isinstance(data, bytes) else data.encode()).hexdigest()
    response = h(f"{h(f'{user}:{REALM}:'.encode() + secret)}:{nonce}:00000001:c1:auth:{h(f'REGISTER:{uri}')}")
    return (f'Authorization: Digest username="{user}", realm="{REALM}", nonce="{nonce}", uri="{uri}", '
            f'response="{response}", algorithm={algorithm}, qop=auth, nc=00000001, cnonce="c1"{more}\r\n')


def challenge(nonce, algorithm="AKAv1-MD5", more=""):
    return f'WWW-Authenticate: Digest realm="{REALM}", nonce="{nonce}", algorithm={algorithm}, qop="auth"{more}\r\n'


def saved_sqn(path):
    return int(re.search(r"sqn=(\w{12})", path.read_text())[1], 16)


class TestCase(harness.TestCase):
    def sims(self, name="sims", k=K, key=f"opc={OPC}", sqn=0, more=""):
        return self.write(name, f"#sipauth-sims 1\n{USER}:{REALM}:k={k},{key},sqn={sqn:012x}{more}\n")

    def core(self, sims, *options):
        """Starts `sipauth serve` with these SIMs."""
        server = self.start(harness.SIPAUTH, "serve", "--listen", "127.0.0.1:0", "--realm", REALM, "--sims", sims,
                            *options)
        server.port = int(server.wait_for(r"listening on 127\.0\.0\.1:(\d+)")[1])
        return server

    def register(self, port, sims, *options, aor=USER, password=None):
        """The JSON report, and a word for each of its exchanges."""
        # Over UDP, a retransmission to a slow server would add a line to its log.
        result = harness.sipauth("register", "--json", "--transport", "tcp", "--server", f"127.0.0.1:{port}",
                                 *(("--sims", sims) if sims else ()), *options, f"sip:{aor}", password=password)
        self.assertTrue(result.stdout, result.stderr)
        report = json.loads(result.stdout)
        self.assertEqual(result.returncode, 0 if report["registered"] else 1)
        return report, [f'{"auts " if any(c.get("auts") for c in e["credentials"]) else ""}{e["status"]}'
                        for e in report["exchanges"]]


class Lab(TestCase):
    """A registrar, and a phone whose every message the test decides on."""

    def open(self, sims, *options):
        self.server = self.core(sims, *options)
        self.wire = Wire(self, self.server.port)

    def answer(self, challenge, phone):
        """The credentials of the phone with this SIM file."""
        return self.succeed("respond", "--sims", phone, "--user", USER, "--method", "REGISTER",
                            "--uri", "sip:example.com", stdin=challenge, password=None).strip() + "\r\n"

    def sqn_of(self, challenge):
        reader = self.sims("reader")
        self.answer(challenge, reader)
        return saved_sqn(reader)

    def ask(self, headers="", aor=USER):
        return self.wire.ask(headers, aor=aor)
