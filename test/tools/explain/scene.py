"""A phone and a server that can get each part of RFC 7616 wrong, on hashlib alone."""

import hashlib
import json

import harness
from harness import PASSWORD, REALM

HASHES = {"MD5": "md5", "SHA-256": "sha256", "SHA-512-256": "sha512_256", "truncated": "sha512"}


def h(algorithm, text):
    data = text if isinstance(text, bytes) else text.encode()
    return hashlib.new(HASHES[algorithm.removesuffix("-sess")], data).hexdigest()[:64]


def challenge(algorithm="SHA-256", nonce="n1", more=', qop="auth"', realm=REALM, header="WWW-Authenticate"):
    return f'{header}: Digest realm="{realm}", nonce="{nonce}", algorithm={algorithm}{more}\r\n'


def credentials(algorithm="SHA-256", nonce="n1", nc=1, qop="auth", user="alice", realm=REALM, uri="sip:example.com",
                more="", header="Authorization", method="REGISTER", body="", **hashed):
    """The named values are sent. `hashed` gives those that go into the digest in their place."""
    function = hashed.get("function", algorithm)
    password = hashed.get("password", PASSWORD)
    names = f"{hashed.get('hashed_user', user)}:{hashed.get('hashed_realm', realm)}:".encode()
    ha1 = hashed.get("edit_ha1", str)(h(function, names + (password if isinstance(password, bytes) else password.encode())))
    if function.endswith("-sess"):
        ha1 = h(function, f"{ha1}:{nonce}:c1")
    ha2 = h(function, f"{method}:{hashed.get('hashed_uri', uri)}" + (f":{h(function, body)}" if qop == "auth-int" else ""))
    hashed_qop = hashed.get("hashed_qop", qop)
    response = h(function, f"{ha1}:{nonce}:" + (f"{nc:08x}:c1:{hashed_qop}:" if hashed_qop else "") + ha2)
    return (f'{header}: Digest username="{user}", realm="{realm}", nonce="{nonce}", uri="{uri}", response="{response}", '
            f'algorithm={algorithm}' + (f', cnonce="c1", nc={nc:08x}, qop={qop}' if qop else "") + f"{more}\r\n")


def transaction(cseq, sent, status, received="", call="call-1", body="", method="REGISTER", device="Phone/1", via=""):
    """A request, and its response unless `status` is None."""
    common = (f"{via}Via: SIP/2.0/UDP 192.0.2.1:5062;branch=z9hG4bK..{call}-{cseq}\r\nFrom: <sip:alice@example.com>;tag=1\r\n"
              f"To: <sip:alice@example.com>\r\nCall-ID: {call}\r\nCSeq: {cseq} {method}\r\n")
    request = f"{method} sip:example.com SIP/2.0\r\n{common}User-Agent: {device}\r\n{sent}Content-Length: {len(body)}\r\n\r\n{body}"
    return [request] + ([f"SIP/2.0 {status} Reason\r\n{common}{received}Content-Length: 0\r\n\r\n"] if status else [])


def login(answer=None, offer=None, status=200, **options):
    offer = offer or challenge()
    return (transaction(1, "", 401, offer, **options)
            + transaction(2, answer or credentials(), status, offer if status == 401 else "", **options))


def then_silence(messages):
    """In a log that goes on for a minute."""
    return ["10:00:00.000 started\n", *messages, "10:01:00.000 stopped\n"]


class TestCase(harness.TestCase):
    def explain(self, trace, *options, password=PASSWORD):
        """The JSON report. A list of messages is given as one text."""
        data = trace if isinstance(trace, bytes) else "".join(trace).encode()
        result = harness.sipauth("explain", "--json", *options, stdin=data, password=password)
        self.assertTrue(result.stdout, result.stderr)
        report = json.loads(result.stdout)
        self.assertEqual(result.returncode, 2 if report["summary"]["no_verdict"] else int(report["summary"]["failed"] != 0))
        return report

    def outcomes(self, *args, **options):
        """For each exchange, its verdict and then its findings."""
        return [[exchange["verdict"], *sorted(finding["name"] for finding in exchange["findings"])]
                for exchange in self.explain(*args, **options)["exchanges"]]
