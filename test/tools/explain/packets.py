"""Packets and capture files, built byte by byte."""

import socket
import struct

ETHERNET = bytes(12)
# Link type, and the header in front of a packet with a given EtherType.
LINKS = {"Ethernet": (1, lambda kind: ETHERNET + kind),
         "VLAN": (1, lambda kind: ETHERNET + b"\x81\x00\x00\x07" + kind),
         "two VLANs": (1, lambda kind: ETHERNET + b"\x88\xa8\x00\x01\x81\x00\x00\x07" + kind),
         "cooked v1": (113, lambda kind: bytes(14) + kind),
         "cooked v2": (276, lambda kind: kind + bytes(18)),
         "loopback": (0, lambda kind: struct.pack("<I", 2 if kind == b"\x08\x00" else 30)),
         "raw": (101, lambda kind: b"")}


def ip(version, protocol, payload, back=False, fragment=None):
    """`fragment` is an identifier, an offset, and whether more follow."""
    family, hosts = (socket.AF_INET, "192.0.2.%d") if version == 4 else (socket.AF_INET6, "2001:db8::%d")
    addresses = b"".join(socket.inet_pton(family, hosts % n) for n in ((2, 1) if back else (1, 2)))
    identifier, offset, more = fragment or (0, 0, False)
    if version == 4:
        return struct.pack("!BBHHHBBH", 0x45, 0, 20 + len(payload), identifier, more << 13 | offset // 8, 64, protocol, 0) + addresses + payload
    if fragment:
        protocol, payload = 44, struct.pack("!BBHI", protocol, 0, offset | more, identifier) + payload
    hop_by_hop = bytes([protocol, 0, 1, 4, 0, 0, 0, 0])
    return struct.pack("!IHBB", 6 << 28, 8 + len(payload), 0, 64) + addresses + hop_by_hop + payload


def ports(back):
    return struct.pack("!HH", *((7777, 4321) if back else (4321, 7777)))


def udp(messages, version=4, fragment_size=None):
    """A packet for each message, or its fragments with the last first."""
    for number, message in enumerate(messages):
        back = message.startswith("SIP/")
        datagram = ports(back) + struct.pack("!HH", 8 + len(message), 0) + message.encode()
        if not fragment_size:
            yield ip(version, 17, datagram, back)
            continue
        for at in reversed(range(0, len(datagram), fragment_size)):
            yield ip(version, 17, datagram[at:at + fragment_size], back, (number, at, at + fragment_size < len(datagram)))


def tcp(sequence, data, back=False, flags=8, acknowledged=0, version=4):
    header = ports(back) + struct.pack("!IIBBHI", sequence % 2**32, acknowledged % 2**32, 5 << 4, flags, 65535, 0)
    return ip(version, 6, header + data.encode(), back)


def frames(packets, link):
    for packet in packets:
        # With a frame check sequence, which is no part of the packet.
        yield LINKS[link][1](b"\x08\x00" if packet[0] >> 4 == 4 else b"\x86\xdd") + packet + b"FCS!"


def pcap(packets, link="Ethernet", order="<", snap=262144):
    return struct.pack(order + "IHHiIII", 0xa1b2c3d4, 2, 4, 0, 0, snap, LINKS[link][0]) + b"".join(
        struct.pack(order + "IIII", 1_800_000_000, 0, len(frame[:snap]), len(frame)) + frame[:snap] for frame in frames(packets, link))


def pcapng(packets, link="Ethernet"):
    def block(kind, body):
        body += bytes(-len(body) % 4)
        size = struct.pack("<I", len(body) + 12)
        return struct.pack("<I", kind) + size + body + size
    return (block(0x0a0d0d0a, struct.pack("<IHHq", 0x1a2b3c4d, 1, 0, -1)) + block(1, struct.pack("<HHI", LINKS[link][0], 0, 0))
            + b"".join(block(6, struct.pack("<5I", 0, 0, 0, len(frame), len(frame)) + frame) for frame in frames(packets, link)))
