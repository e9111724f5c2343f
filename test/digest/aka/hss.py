"""A stand-in HSS on loopback: just enough Diameter Cx (RFC 6733, 3GPP TS 29.229), with vectors from osmo-auc-gen."""

import contextlib
import os
import socket
import threading

import scene

HOST = b"127.0.0.1"
VENDOR_3GPP, CX = 10415, 16777216
CAPABILITIES_EXCHANGE, MULTIMEDIA_AUTH = 257, 303
USER_NAME, SESSION_ID, PUBLIC_IDENTITY, AUTHORIZATION, AUTH_DATA_ITEM = 1, 263, 601, 610, 612


def avp(code, value):
    """The codes from 600 on are 3GPP's."""
    data = value.to_bytes(4, "big") if isinstance(value, int) else value
    vendor = VENDOR_3GPP.to_bytes(4, "big") if code >= 600 else b""
    size = 8 + len(vendor) + len(data)
    return (code.to_bytes(4, "big") + (b"\xc0" if vendor else b"\x40") + size.to_bytes(3, "big") + vendor + data
            + bytes(-size % 4))


def avps_in(data):
    found = {}
    while data:
        size = int.from_bytes(data[5:8], "big")
        found[int.from_bytes(data[:4], "big")] = data[12 if data[4] & 0x80 else 8:size]
        data = data[size + -size % 4:]
    return found


class Hss:
    def __init__(self, test):
        self.sqn = 0
        self.wrong_xres = False
        self.vectors = []
        self.ready = threading.Event()
        self.listener = test.enterContext(socket.create_server(("127.0.0.1", 0)))
        self.port = self.listener.getsockname()[1]
        threading.Thread(target=self.run, daemon=True).start()

    def run(self):
        with contextlib.suppress(OSError), self.listener.accept()[0] as peer, peer.makefile("rb") as stream:
            while head := stream.read(20):
                request = avps_in(stream.read(int.from_bytes(head[1:4], "big") - 20))
                body = self.answer(int.from_bytes(head[5:8], "big"), request)
                peer.sendall(b"\x01" + (20 + len(body)).to_bytes(3, "big") + bytes([head[4] & 0x40]) + head[5:] + body)
                self.ready.set()

    def answer(self, command, request):
        success = avp(268, 2001) + avp(264, HOST) + avp(296, scene.REALM.encode())
        application = avp(260, avp(266, VENDOR_3GPP) + avp(258, CX))
        if command == CAPABILITIES_EXCHANGE:
            return success + avp(266, VENDOR_3GPP) + avp(269, b"stand-in") + application
        if command != MULTIMEDIA_AUTH:
            return success
        if resync := avps_in(request[AUTH_DATA_ITEM]).get(AUTHORIZATION):
            self.sqn = scene.sqn_in(resync[-14:], resync[:16].hex())
        self.sqn += 32
        vector = scene.osmo("-s", self.sqn, "-r", os.urandom(16).hex())
        self.vectors.append(vector)
        rand, autn, xres, ck, ik = (bytes.fromhex(vector[name]) for name in ("RAND", "AUTN", "RES", "CK", "IK"))
        item = (avp(613, 1) + avp(608, b"Digest-AKAv1-MD5") + avp(609, rand + autn)
                + avp(AUTHORIZATION, bytes(8) if self.wrong_xres else xres) + avp(625, ck) + avp(626, ik))
        echoed = b"".join(avp(code, request[code]) for code in (SESSION_ID, USER_NAME, PUBLIC_IDENTITY))
        return echoed + application + success + avp(607, 1) + avp(AUTH_DATA_ITEM, item)
