"""Measures `sipauth serve` on a distant Redis, and how many records one shard can take."""

import asyncio
import contextlib
import hashlib
import multiprocessing
import re
import select
import socket
import statistics
import subprocess
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from report import redis_server
from rows import Rows, parser_for, show
from serve import HEAD, serving

ADDED_DELAY = 0.020
LOGINS_A_SECOND = 1000
SECONDS = 10
# RFC 3261's T1, after which a phone sends its request again.
PATIENCE = 0.5
RECORDS = 20_000


def sha256(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()


HA1, HA2 = sha256("a:example.com:secret"), sha256("REGISTER:sip:example.com")


def request(call: int, challenge: bytes = b"") -> bytes:
    """A REGISTER, which answers the challenge if there is one."""
    credentials = ""
    if found := re.search(r'nonce="([^"]+)"', challenge.decode()):
        response = sha256(f"{HA1}:{found[1]}:00000001:c:auth:{HA2}")
        credentials = (f'Authorization: Digest username="a", realm="example.com", nonce="{found[1]}", nc=00000001, '
                       f'uri="sip:example.com", response="{response}", algorithm=SHA-256, cnonce="c", qop=auth\r\n')
    return (HEAD.format(call) + credentials + "\r\n").encode()


async def relay(listener: socket.socket, port: int) -> None:
    async def pump(reader: asyncio.StreamReader, writer: asyncio.StreamWriter, delay: float) -> None:
        while data := await reader.read(65536):
            asyncio.get_running_loop().call_later(delay, writer.write, data)
        writer.close()

    async def connect(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        writer.get_extra_info("socket").setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        replies, commands = await asyncio.open_connection("127.0.0.1", port)
        await asyncio.gather(pump(reader, commands, 0), pump(replies, writer, ADDED_DELAY), return_exceptions=True)

    await (await asyncio.start_server(connect, sock=listener)).serve_forever()


@contextlib.contextmanager
def delayed(url: str) -> Iterator[str]:
    """The URL of the same Redis with its replies held back."""
    with socket.create_server(("127.0.0.1", 0)) as listener:
        process = multiprocessing.get_context("fork").Process(
            target=lambda: asyncio.run(relay(listener, int(url.rpartition(":")[2]))))
        process.start()
        try:
            yield f"redis://127.0.0.1:{listener.getsockname()[1]}"
        finally:
            process.kill()
            process.join()


def steady_logins(peer: socket.socket) -> Rows:
    """Logins start at a fixed rate, answered or not. Call 2n is for a challenge, and 2n+1 answers it."""
    logins, begun, start = LOGINS_A_SECOND * SECONDS, 0, time.monotonic()
    sent: dict[int, float] = {}
    waits: tuple[list[float], list[float]] = ([], [])
    while (now := time.monotonic()) < start + SECONDS + 2 * PATIENCE:
        if begun < min(logins, (now - start) * LOGINS_A_SECOND):
            sent[2 * begun] = start + begun / LOGINS_A_SECOND
            peer.send(request(2 * begun))
            begun += 1
        while select.select([peer], [], [], 0 if begun < (now - start) * LOGINS_A_SECOND else 0.001)[0]:
            response = peer.recv(65535)
            call = int(response.split(b"Call-ID: ")[1].split()[0])
            if response.startswith((b"SIP/2.0 401", b"SIP/2.0 200")[call % 2]):
                waits[call % 2].append(time.monotonic() - sent[call])
            if call % 2 == 0:
                sent[call + 1] = time.monotonic()
                peer.send(request(call + 1, response))
    in_time = sum(wait <= PATIENCE for kind in waits for wait in kind)
    return {"delayed/answered_percent": 100 * in_time / (2 * logins),
            "delayed/challenge_median_ms": statistics.median(waits[0]) * 1e3,
            "delayed/login_median_ms": statistics.median(waits[1]) * 1e3}


def exchange(peer: socket.socket, requests: list[bytes], at_once: int) -> list[bytes]:
    responses: list[bytes] = []
    for first in range(0, len(requests), at_once):
        burst = requests[first:first + at_once]
        for text in burst:
            peer.send(text)
        responses += (peer.recv(65535) for _ in burst)
    return responses


def usage(url: str) -> tuple[float, float]:
    """Redis's own account of its processor seconds and its bytes."""
    info = subprocess.check_output(["redis-cli", "-u", url, "INFO"], text=True)
    fields = dict(re.findall(r"(\w+):(\S+)", info))
    return float(fields["used_cpu_sys"]) + float(fields["used_cpu_user"]), float(fields["used_memory"])


def one_shard(peer: socket.socket, url: str, at_once: int) -> Rows:
    challenges = exchange(peer, [request(call) for call in range(RECORDS)], 32)
    answers = [request(call, challenge) for call, challenge in enumerate(challenges)]
    before = usage(url)
    responses = exchange(peer, answers, at_once)
    after = usage(url)
    if not all(response.startswith(b"SIP/2.0 200") for response in responses):
        raise SystemExit("a login was refused")
    return {f"shard/{at_once}_at_once/records_per_cpu_s": RECORDS / (after[0] - before[0]),
            f"shard/{at_once}_at_once/bytes_per_record": (after[1] - before[1]) / RECORDS}


@contextlib.contextmanager
def registrar(program: str, users: Path, url: str) -> Iterator[socket.socket]:
    with serving(program, users, "--replay", url) as server, server.connect(socket.SOCK_DGRAM) as peer:
        peer.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 22)
        yield peer


def main() -> None:
    args = parser_for("--redis", __doc__).parse_args()
    program = str(args.built)
    with tempfile.TemporaryDirectory() as folder:
        users = Path(folder) / "users"
        subprocess.run([program, "import", "--users", str(users), "--realm", "example.com"],
                       input=b"username,password\na,secret\n", check=True, stdout=subprocess.DEVNULL)
        with redis_server() as url, delayed(url) as far, registrar(program, users, far) as peer:
            rows = steady_logins(peer)
        for at_once in (1, 32):
            with redis_server() as url, registrar(program, users, url) as peer:
                rows |= one_shard(peer, url, at_once)
    show(rows, args.json)


if __name__ == "__main__":
    main()
