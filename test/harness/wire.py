"""A SIP client on a bare socket, with its digests from hashlib."""

import hashlib
import itertools
import re
import socket

from . import PASSWORD, REALM

HASHES = {"MD5": "md5", "SHA-256": "sha256", "SHA-512-256": "sha512_256"}


def status(response):
    return int(response.split()[1])


def credentials(challenge, method="REGISTER", user="alice", password=PASSWORD, nc=1):
    """The header line that answers the topmost challenge of a response."""
    nonce = re.search(r'nonce="([^"]+)"', challenge)[1]
    algorithm = re.search(r"algorithm=([\w-]+)", challenge)[1]

    def h(text):
        return hashlib.new(HASHES[algorithm], text.encode()).hexdigest()
    digest = h(f"{h(f'{user}:{REALM}:{password}')}:{nonce}:{nc:08x}:c1:auth:{h(f'{method}:sip:{REALM}')}")
    quoted = re.sub(r'(["\\])', r"\\\1", user)
    return (f'{"Proxy-" if status(challenge) == 407 else ""}Authorization: Digest username="{quoted}", '
            f'realm="{REALM}", nonce="{nonce}", uri="sip:{REALM}", response="{digest}", '
            f'algorithm={algorithm}, cnonce="c1", nc={nc:08x}, qop=auth\r\n')


class Wire:
    def __init__(self, test, port, transport="UDP", source="127.0.0.1", server="127.0.0.1"):
        kind = socket.SOCK_DGRAM if transport == "UDP" else socket.SOCK_STREAM
        self.socket = test.enterContext(socket.socket(type=kind))
        self.socket.settimeout(20)
        self.socket.bind((source, 0))
        self.socket.connect((server, port))
        self.transport = transport
        self.numbers = itertools.count(1)

    def request(self, headers="", method="REGISTER", aor=f"alice@{REALM}"):
        number, (host, port) = next(self.numbers), self.socket.getsockname()
        return (f"{method} sip:{REALM} SIP/2.0\r\n"
                f"Via: SIP/2.0/{self.transport} {host}:{port};branch=z9hG4bK{port}x{number}\r\n"
                f"From: <sip:{aor}>;tag=1\r\nTo: <sip:{aor}>\r\nCall-ID: {port}\r\nMax-Forwards: 70\r\n"
                f"CSeq: {number} {method}\r\n{headers}Content-Length: 0\r\n\r\n")

    def receive(self):
        response = b""
        while not response.endswith(b"\r\n\r\n"):
            response += self.socket.recv(65535) or b"closed\r\n\r\n"
        return response.decode()

    def send(self, text):
        self.socket.sendall(text.encode())
        return self.receive()

    def ask(self, *args, **options):
        return self.send(self.request(*args, **options))

    def log_in(self, headers="", method="REGISTER", aor=f"alice@{REALM}", **account):
        """Gets a challenge, answers it, and gives the response to that."""
        challenge = self.ask(method=method, aor=aor)
        return self.ask(credentials(challenge, method, **account) + headers, method, aor)
