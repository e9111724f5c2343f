"""Tunnels and framings, built byte by byte. programs_test.py has tshark confirm them."""

import struct
import zlib

from packets import ETHERNET, ip, ports

ENDS = ("192.0.2.1:4321", "192.0.2.2:7777")


def capture(frames, link=1, step=0):
    """A pcap, with `step` milliseconds between its frames."""
    return struct.pack("<IHHiIII", 0xa1b2c3d4, 2, 4, 0, 0, 262144, link) + b"".join(
        struct.pack("<4I", 1_800_000_000 + n * step // 1000, n * step % 1000 * 1000, len(frame), len(frame)) + frame
        for n, frame in enumerate(frames))


def ethernet(packet):
    return ETHERNET + (b"\x08\x00" if packet[0] >> 4 == 4 else b"\x86\xdd") + packet


def datagram(payload, port, source=40000, back=False):
    return ip(4, 17, struct.pack("!4H", source, port, 8 + len(payload), 0) + payload, back)


def gre(flags, kind, rest):
    return ip(4, 47, struct.pack("!HH", flags, kind) + rest)


def esp(payload, protocol, checksum=12):
    padding = bytes(range(1, 1 + -(len(payload) + 2) % 4))
    return struct.pack("!II", 4096, 1) + payload + padding + bytes([len(padding), protocol]) + b"\xaa" * checksum


def gtp(flags, rest):
    return struct.pack("!BBHI", flags, 255, len(rest), 1) + rest


def hep(message):
    back = message.startswith("SIP/")
    addresses = ip(4, 17, b"", back)[12:]
    chunks = {1: b"\2", 2: b"\x11", 3: addresses[:4], 4: addresses[4:], 7: ports(back)[:2], 8: ports(back)[2:],
              11: b"\1", 15: message.encode()}
    body = b"".join(struct.pack("!3H", 0, kind, 6 + len(value)) + value for kind, value in chunks.items())
    return b"HEP3" + struct.pack("!H", 6 + len(body)) + body


VXLAN = b"\x08\0\0\0\0\0\7\0"
LABELS = b"\0\1\0\x40\0\2\1\x40"

# Each puts an IPv4 packet into another.
IN_IP = {
    "IP in IP": lambda p: ip(4, 4, p),
    "IP in IPv6": lambda p: ip(6, 4, p),
    "GRE": lambda p: gre(0, 0x0800, p),
    "GRE with every field": lambda p: gre(0xb000, 0x6558, bytes(12) + ethernet(p)),
    "ERSPAN I": lambda p: gre(0, 0x88be, ethernet(p)),
    "ERSPAN II": lambda p: gre(0x1000, 0x88be, bytes(4) + b"\x10" + bytes(7) + ethernet(p)),
    "ERSPAN III": lambda p: gre(0x1000, 0x22eb, bytes(4) + b"\x20" + bytes(11) + ethernet(p)),
    "ERSPAN III with a subheader": lambda p: gre(
        0x1000, 0x22eb, bytes(4) + b"\x20" + bytes(10) + b"\1\x0c" + bytes(7) + ethernet(p)),
    "VXLAN": lambda p: datagram(VXLAN + ethernet(p), 4789),
    "Geneve": lambda p: datagram(b"\1\0\x65\x58\0\0\7\0\1\2\3\0" + ethernet(p), 6081),
    "L2TP": lambda p: datagram(b"\0\2\0\1\0\1\xff\3\0\x21" + p, 1701),
    "TZSP": lambda p: datagram(b"\1\0\0\1\0\x0a\1\1\1" + ethernet(p), 37008),
    "GTP-U": lambda p: datagram(gtp(0x30, p), 2152),
    "GTP-U with an extension": lambda p: datagram(gtp(0x34, b"\0\0\0\x85\1\x10\1\0" + p), 2152),
    "ESP": lambda p: ip(4, 50, esp(p, 4)),
    "ESP in UDP": lambda p: datagram(esp(p, 4, 16), 4500),
}

# Each puts an IPv4 packet into a frame.
ON_LINK = {
    "PPPoE in a VLAN": lambda p: (ETHERNET + b"\x81\0\0\7\x88\x64\x11\0\0\1" + struct.pack("!H", len(p) + 2)
                                  + b"\0\x21" + p),
    "MPLS": lambda p: ETHERNET + b"\x88\x47" + LABELS + p,
    "MPLS pseudowire": lambda p: ETHERNET + b"\x88\x47" + b"\0\2\x11\x40" + bytes(4) + ethernet(p),
    **{name: lambda p, wrap=wrap: ethernet(wrap(p)) for name, wrap in IN_IP.items()},
}


def segments(turns, size=1400):
    """TCP packets for pairs of a direction and bytes."""
    sent = {False: 1, True: 1}
    for back, data in turns:
        for at in range(0, len(data), size):
            part = data[at:at + size]
            yield ip(4, 6, ports(back) + struct.pack("!IIBBHI", sent[back], sent[not back], 80, 24, 65535, 0) + part,
                     back)
            sent[back] += len(part)


def frame(first_byte, payload, masked):
    mask = b"\x37\xfa\x21\x3d" if masked else b""
    flag = 128 if masked else 0
    length = bytes([flag | len(payload)]) if len(payload) < 126 else struct.pack("!BH", flag | 126, len(payload))
    body = bytes(byte ^ mask[i % 4] for i, byte in enumerate(payload)) if masked else payload
    return bytes([first_byte]) + length + mask + body


def websocket(messages, handshake=True, deflate=False, split=False):
    common = b"Upgrade: websocket\r\nConnection: Upgrade\r\nSec-WebSocket-Protocol: sip\r\n"
    common += b"Sec-WebSocket-Extensions: permessage-deflate\r\n\r\n" if deflate else b"\r\n"
    if handshake:
        yield False, b"GET / HTTP/1.1\r\nHost: example.com\r\n" + common
        yield True, b"HTTP/1.1 101 Switching Protocols\r\n" + common
    packers = [zlib.compressobj(wbits=-15) for _ in range(2)]
    for message in messages:
        back, data = message.startswith("SIP/"), message.encode()
        if deflate:
            data = (packers[back].compress(data) + packers[back].flush(zlib.Z_SYNC_FLUSH))[:-4]
        first = 0x41 if deflate else 0x01
        parts = [(first, data[:40]), (0x89, b"ping"), (0x80, data[40:])] if split else [(first | 0x80, data)]
        yield back, b"".join(frame(byte, part, not back) for byte, part in parts)
