"""A provider's traffic: many phones, each with an address, and messages that have a time."""

import socket
import struct
import sys
from collections import Counter
from dataclasses import dataclass

from harness import PASSWORD
from scene import challenge, credentials

SERVER = "198.51.100.1"
START = 1_800_000_000


@dataclass(frozen=True, order=True)
class Sent:
    time: float
    source: str
    destination: str
    text: str
    tcp: bool = False


class Phone:
    """Each method adds messages to `sent`, and moves `time` on by `delay` before each request."""

    def __init__(self, number, time=0.0, delay=0.05, user=None, address=None, device="Phone/1", password=PASSWORD,
                 tcp=False):
        self.user = user or f"user{number}"
        self.address = address or f"10.{number >> 16}.{number >> 8 & 255}.{number & 255}"
        self.via = self.address
        self.call = f"call-{number}"
        self.time, self.delay, self.device, self.password, self.tcp = time, delay, device, password, tcp
        self.cseq = self.count = 0
        self.nonce = None
        self.sent = []

    def request(self, status, received="", method="REGISTER", answer=True, copies=1):
        self.cseq += 1
        self.count += 1
        self.time += self.delay
        common = (f"Via: SIP/2.0/{'TCP' if self.tcp else 'UDP'} {self.via}:5060;branch=z9hG4bK{self.call}.{self.cseq}"
                  f"\r\nFrom: <sip:{self.user}@example.com>;tag=1\r\nTo: <sip:{self.user}@example.com>\r\n"
                  f"Call-ID: {self.call}\r\nCSeq: {self.cseq} {method}\r\n")
        proof = credentials("MD5", self.nonce, self.count, user=self.user, method=method,
                            password=self.password) if answer and self.nonce else ""
        about = (f"Max-Forwards: 70\r\nContact: <sip:{self.user}@{self.via}:5060>\r\nExpires: 600\r\n"
                 f"Allow: INVITE, ACK, CANCEL, BYE, OPTIONS, NOTIFY, REFER\r\nUser-Agent: {self.device}\r\n")
        end = "Content-Length: 0\r\n\r\n"
        for copy in range(copies):
            self.time += 0.5 * copy
            text = f"{method} sip:example.com SIP/2.0\r\n{common}{about}{proof}{end}"
            self.sent.append(Sent(self.time, self.address, SERVER, text, self.tcp))
        self.time += 0.002
        self.sent.append(Sent(self.time, SERVER, self.address, f"SIP/2.0 {status} R\r\n{common}{received}{end}",
                              self.tcp))
        return self

    def challenged(self, stale=False, **options):
        nonce = f"{self.call}-{self.cseq}"
        self.request(401, challenge("MD5", nonce, ', qop="auth"' + ", stale=true" * stale), **options)
        self.nonce, self.count = nonce, 0
        return self

    def login(self, method="REGISTER"):
        self.challenged(method=method, answer=False)
        return self.request(200, method=method) if self.password == PASSWORD else self.challenged(method=method)


def merged(phones):
    return sorted(sent for phone in phones for sent in phone.sent)


def records(traffic):
    """Of a pcap of raw IP."""
    sequence = Counter()
    for sent in traffic:
        data, path = sent.text.encode(), (sent.source, sent.destination)
        if sent.tcp:
            header = struct.pack("!HHIIBBHI", 5060, 5060, sequence[path], sequence[path[::-1]], 80, 24, 65535, 0)
            sequence[path] += len(data)
        else:
            header = struct.pack("!4H", 5060, 5060, 8 + len(data), 0)
        size = 20 + len(header) + len(data)
        yield (struct.pack("<4I", START + int(sent.time), int(sent.time % 1 * 1e6), size, size)
               + struct.pack("!BBHIBBH", 0x45, 0, size, 0, 64, 6 if sent.tcp else 17, 0)
               + b"".join(map(socket.inet_aton, path)) + header + data)


def as_file(packets):
    return struct.pack("<IHHiIII", 0xa1b2c3d4, 2, 4, 0, 0, 262144, 101) + b"".join(packets)


def as_capture(traffic):
    return as_file(records(traffic))


def as_log(traffic):
    """As sngrep writes it, across midnight."""
    def heading(sent):
        minutes, seconds = divmod((sent.time - 2) % 86400, 60)
        return (f"2027/01/15 {minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:09.6f} "
                f"{sent.source}:5060 -> {sent.destination}:5060\n")
    return "".join(f"{heading(sent)}{sent.text}\n" for sent in traffic).encode()


def as_bare_text(traffic):
    return "".join(sent.text for sent in traffic).encode()


MODELS = ("Yealink SIP-T46S 66.86.0.15 805ec0{:06x}", "Cisco/SPA504G-7.6.2 (0011AA{0:06X})(CBT{0:04}AB1Z)",
          "PolycomVVX-VVX_411-UA/5.9.0.9373_0004f2{:06x}")


def minute(phones, guesses):
    """Every hundredth phone has a wrong password. One scanner tries names, and one tries passwords."""
    crowd = [Phone(n, 60 * n / phones, device=MODELS[n % 3].format(n), password=PASSWORD if n % 100 else "typo")
             for n in range(phones)]
    for n in range(guesses):
        crowd += [Phone(10**6 + n, 55 * n / guesses, user=str(100 + n), address="203.0.113.5", password="1234"),
                  Phone(2 * 10**6 + n, 55 * n / guesses, user="admin", address="203.0.113.6", password=str(n))]
    return merged(phone.login() for phone in crowd)


if __name__ == "__main__":
    sys.stdout.buffer.write(as_capture(minute(int(sys.argv[1]), int(sys.argv[2]))))
