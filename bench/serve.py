"""Measures the time and memory of `sipauth serve` with a million users, many SIMs and hostile input."""

import contextlib
import re
import signal
import socket
import subprocess
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from rows import Rows, parser_for, show


HEAD = ("REGISTER sip:example.com SIP/2.0\r\nVia: SIP/2.0/UDP 127.0.0.1;rport;branch=z9hG4bK1\r\n"
        "From: <sip:a@example.com>;tag=1\r\nTo: <sip:a@example.com>\r\nCall-ID: {}\r\nCSeq: 1 REGISTER\r\n")
PROBE = (HEAD.format("probe") + "\r\n").encode()
# Each is as large as a datagram, or just within the limit on what Sofia-SIP is given.
COSTLY_HEADERS = (
    "k:y\r\n" * 12900, "k:y\r\n" * 4000, "Require:y\r\n" * 5800, "Require:y\r\n" * 500, "m:<sip:a>\r\n" * 500,
    "v:SIP/2.0/UDP a\r\n" * 500, "Require:" + ("y" * 120 + ",") * 500 + "y\r\n", "f:\r\n" * 500,
    "m:<sip:a>" + "".join(f";{'p' * 120}{n}" for n in range(500)) + "\r\n", "m:<sip:a>" + "\rk:y" * 16000 + "\r\n",
    "m:" + "a " * 32000 + "\r\n", "m:<sip:a?" + "a=b&" * 16000 + ">\r\n",
    "v:SIP/2.0/UDP a " + "(" * 64000 + "\r\n", 'Authorization: Digest realm="example.com"\r\n' * 1400)


@dataclass
class Server:
    child: "subprocess.Popen[bytes]"
    log: Path

    def logged(self, pattern: str) -> "re.Match[str] | None":
        if self.child.poll() is not None:
            raise SystemExit(f"serve has ended:\n{self.log.read_text()[-2000:]}")
        return re.search(pattern, self.log.read_text())

    def connect(self, kind: socket.SocketKind) -> socket.socket:
        while not (listening := self.logged(r"listening on \S+:(\d+)")):
            time.sleep(0.005)
        peer = socket.socket(type=kind)
        peer.settimeout(60)
        peer.connect(("127.0.0.1", int(listening[1])))
        return peer

    def megabytes(self, field: str) -> float:
        return int(Path(f"/proc/{self.child.pid}/status").read_text().split(f"{field}:")[1].split()[0]) * 1024 / 1e6

    def cpu_seconds(self) -> float:
        """Of the thread that answers."""
        return int(Path(f"/proc/{self.child.pid}/schedstat").read_text().split()[0]) / 1e9


@contextlib.contextmanager
def serving(program: str, users: Path, *more: str, option: str = "--users") -> Iterator[Server]:
    log = users.with_name("log")
    command = [program, "serve", "--listen", "127.0.0.1:0", "--realm", "example.com", option, str(users), *more]
    with log.open("wb") as output, subprocess.Popen(command, stderr=output) as child:
        try:
            yield Server(child, log)
        finally:
            child.kill()


def probe(peer: socket.socket) -> float:
    """The seconds until a request is answered, and so all that came before it."""
    start = time.monotonic()
    peer.send(PROBE)
    while b"Call-ID: probe" not in peer.recv(65535):
        pass
    return time.monotonic() - start


def hostile_input(program: str, folder: Path) -> Rows:
    users = folder / "none"
    users.touch()
    rows: Rows = {}
    with serving(program, users) as server, server.connect(socket.SOCK_DGRAM) as udp:
        for name, kind in (("udp", socket.SOCK_DGRAM), ("tcp", socket.SOCK_STREAM)):
            costs = []
            for headers in COSTLY_HEADERS:
                before = server.cpu_seconds()
                with server.connect(kind) as peer:
                    peer.sendall((HEAD.format(1) + headers + "\r\n").encode())
                    time.sleep(0.1)
                    probe(udp)
                    time.sleep(0.01)
                costs.append(server.cpu_seconds() - before)
            rows[f"costliest_message/{name}_cpu_ms"] = max(costs) * 1e3
        with contextlib.ExitStack() as peers:
            for count in range(1, 901):
                with contextlib.suppress(ConnectionError):
                    peers.enter_context(server.connect(socket.SOCK_STREAM)).sendall(PROBE[:-2] + b"X: " + b"a" * 65000)
                if count in (200, 900):
                    time.sleep(0.5)
                    rows[f"unfinished_messages/{count}_peak_mb"] = server.megabytes("VmHWM")
    return rows


def million_users(program: str, folder: Path) -> Rows:
    users, sheet = folder / "users", folder / "users.csv"
    sheet.write_text("username,password\n" + "".join(f"u{n:07},secret{n}\n" for n in range(1_000_000)))
    start = time.monotonic()
    subprocess.run([program, "import", "--users", str(users), "--realm", "example.com", str(sheet)],
                   check=True, stdout=subprocess.DEVNULL)
    rows = {"million/import_s": time.monotonic() - start, "million/file_mb": users.stat().st_size / 1e6}
    start = time.monotonic()
    with serving(program, users) as server, server.connect(socket.SOCK_DGRAM) as udp:
        rows["million/load_s"] = time.monotonic() - start
        rows["million/load_cpu_s"] = server.cpu_seconds()
        rows["million/load_peak_mb"] = server.megabytes("VmHWM")
        waits = []
        for reloads in range(1, 4):
            server.child.send_signal(signal.SIGHUP)
            while server.log.read_text().count("reloaded the users") < reloads:
                waits.append(probe(udp))
                time.sleep(0.005)
        rows["million/reload_longest_wait_ms"] = max(waits) * 1e3
        rows["million/reload_peak_mb"] = server.megabytes("VmHWM")
    return rows


def million_short_lines(program: str, folder: Path) -> Rows:
    users = folder / "htdigest"
    users.write_text("".join(f"u{n:07}:example.com:{n:032x}\n" for n in range(1_000_000)))
    with serving(program, users) as server, server.connect(socket.SOCK_DGRAM):
        return {"htdigest/file_mb": users.stat().st_size / 1e6, "htdigest/load_peak_mb": server.megabytes("VmHWM")}


def flood_of_sims(program: str, folder: Path) -> Rows:
    """A first REGISTER for each of 100,000 SIMs, and for as many strangers."""
    count, at_once = 100_000, 50
    sims = folder / "sims"
    rows: Rows = {}
    for name, prefix in (("all", "00101"), ("none", "00102")):
        sims.write_text("".join(f"00101{n:010}@example.com:example.com:k={n:032x},opc={n:032x}\n"
                                for n in range(count)))
        with serving(program, sims, option="--sims") as server, server.connect(socket.SOCK_DGRAM) as udp:
            before = server.cpu_seconds()
            for first in range(0, count, at_once):
                for n in range(first, first + at_once):
                    udp.send((HEAD.format(n).replace("sip:a@", f"sip:{prefix}{n:010}@") + "\r\n").encode())
                if not all(udp.recv(65535).startswith(b"SIP/2.0 401") for _ in range(at_once)):
                    raise SystemExit(f"a request got no challenge:\n{server.log.read_text()[-2000:]}")
            rows[f"sim_flood/naming_{name}_cpu_s"] = server.cpu_seconds() - before
            rows[f"sim_flood/naming_{name}_peak_mb"] = server.megabytes("VmHWM")
            if bool(server.logged("there is no SIM")) != (name == "none"):
                raise SystemExit(f"the flood did not name {name} of the SIMs")
    rows["sim_flood/all_to_none"] = rows["sim_flood/naming_all_cpu_s"] / rows["sim_flood/naming_none_cpu_s"]
    return rows


def main() -> None:
    args = parser_for("--serve", __doc__).parse_args()
    program = str(args.built)
    with tempfile.TemporaryDirectory() as folder:
        rows = hostile_input(program, Path(folder)) | million_users(program, Path(folder))
        rows |= million_short_lines(program, Path(folder)) | flood_of_sims(program, Path(folder))
    show(rows, args.json)


if __name__ == "__main__":
    main()
