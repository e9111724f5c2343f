"""Measures what a registration from SIPp costs Kamailio, with its own checks and with route(SIPAUTH)."""

import contextlib
import hashlib
import socket
import sqlite3
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from rows import parser_for, show

SOURCE = Path(__file__).resolve().parents[1]
USERS = [f"user{number}" for number in range(1000)]
PASSWORD = "correct-horse"
ALLOCATORS = ("qm", "tlsf")

AUTH_DB = 'if (!auth_check("$fd", "subscriber", "1")) { auth_challenge("$fd", "1"); exit; }'
PV_AUTH_CHECK = 'if (!pv_auth_check("$fd", "$sht(ha1=>$au)", "1", "1")) { auth_challenge("$fd", "1"); exit; }'
HTABLE = ('loadmodule "htable.so"\nmodparam("htable", "db_url", DBURL)\n'
          'modparam("htable", "htable", "ha1=>size=12;dbtable=htable")\n')
# The lines that take the place of the include and of the route.
CONTENDERS = {
    "auth_db": ("", AUTH_DB),
    "pv_auth_check": (HTABLE, PV_AUTH_CHECK),
    "defaults": ('include_file "{}"', "route(SIPAUTH);"),
    "fallback": ('#!define SIPAUTH_MD5_FALLBACK 1\ninclude_file "{}"', "route(SIPAUTH);"),
    "one_column": ('#!define SIPAUTH_COLUMNS "ha1"\ninclude_file "{}"', "route(SIPAUTH);"),
    "script": (HTABLE + '#!define SIPAUTH_NO_DATABASE\n#!define SIPAUTH_ALGORITHMS "MD5"\ninclude_file "{}"',
               "$avp(sipauth_ha1) = $sht(ha1=>$au); route(SIPAUTH);"),
}
PROBE = (b"OPTIONS sip:example.com SIP/2.0\r\nVia: SIP/2.0/UDP 127.0.0.1;rport;branch=z9hG4bK1\r\n"
         b"From: <sip:a@example.com>;tag=1\r\nTo: <sip:a@example.com>\r\nCall-ID: 1\r\nCSeq: 1 OPTIONS\r\n"
         b"Max-Forwards: 0\r\n\r\n")


def free_port() -> int:
    with socket.socket(type=socket.SOCK_DGRAM) as udp:
        udp.bind(("127.0.0.1", 0))
        return int(udp.getsockname()[1])


@dataclass
class Proxy:
    pid: int
    port: int
    phone_port: int = 0

    def workers(self) -> list[str]:
        """The first are those for UDP."""
        return Path(f"/proc/{self.pid}/task/{self.pid}/children").read_text().split()

    def cpu_seconds(self) -> float:
        return sum(int(Path(f"/proc/{worker}/schedstat").read_text().split()[0]) for worker in self.workers()) / 1e9

    def answers(self) -> bool:
        with socket.socket(type=socket.SOCK_DGRAM) as udp, contextlib.suppress(TimeoutError):
            udp.settimeout(0.1)
            udp.sendto(PROBE, ("127.0.0.1", self.port))
            # Until Kamailio has bound the port, this socket may be given it, and then reads its own probe.
            return udp.recv(65535).startswith(b"SIP/2.0 483")
        return False

    def register(self, folder: Path, count: int) -> float:
        """The microseconds of CPU for each registration. It fails unless every one is accepted."""
        self.phone_port = self.phone_port or free_port()
        before = self.cpu_seconds()
        # -nr: a slow worker would get retransmissions, which count as work and whose replies SIPp does not expect.
        sipp = subprocess.run(
            ["sipp", f"127.0.0.1:{self.port}", "-sf", str(SOURCE / "bench/kamailio.xml"), "-inf", "users.csv",
             "-i", "127.0.0.1", "-bind_local", "-mi", "127.0.0.1", "-ci", "127.0.0.1", "-p", str(self.phone_port),
             "-auth_uri", "example.com", "-m", str(count), "-r", "20000", "-l", "50", "-nostdin", "-nr",
             "-default_behaviors", "abortunexp", "-timeout", "120", "-timeout_error"],
            cwd=folder, capture_output=True, text=True)
        if sipp.returncode != 0:
            raise SystemExit(f"a registration failed:\n{sipp.stderr[-2000:]}")
        return (self.cpu_seconds() - before) / count * 1e6

    def measure(self, folder: Path, passes: int) -> dict[str, float]:
        """All users register from a port that is new to the proxy, and then again and again from that one."""
        self.phone_port = 0
        return {"first": self.register(folder, len(USERS)), "repeated": self.register(folder, passes * len(USERS))}


def prepare(build: Path, folder: Path) -> None:
    subprocess.run([build / "tools/sipauth/sipauth", "keygen", folder / "key"], check=True, capture_output=True)
    (folder / "users.csv").write_text("SEQUENTIAL\n" + "".join(
        f"{user};[authentication username={user} password={PASSWORD}]\n" for user in USERS))
    with contextlib.closing(sqlite3.connect(folder / "db")) as database, database:
        database.execute("PRAGMA journal_mode=WAL")
        for name in ("standard", "auth_db", "htable"):
            database.executescript(Path(f"/usr/share/kamailio/db_sqlite/{name}-create.sql").read_text())
        # SIPp fails if it is offered more than MD5, so the rows have only ha1.
        database.executemany(
            "INSERT INTO subscriber (username, domain, ha1) VALUES (?, 'example.com', ?)",
            [(user, hashlib.md5(f"{user}:example.com:{PASSWORD}".encode()).hexdigest()) for user in USERS])
        database.execute("INSERT INTO htable (key_name, key_value) SELECT username, ha1 FROM subscriber")


def configuration(build: Path, contender: str) -> str:
    """The example, with the fallback only where the contender asks for it."""
    include, route = CONTENDERS[contender]
    lines = (SOURCE / "examples/kamailio/kamailio.cfg").read_text().replace("route(SIPAUTH);", route).splitlines()
    own = 'loadmodule "textops.so"\nmodparam("auth_db", "use_domain", 1)\n'
    own += include.format(build / "integrations/kamailio/sipauth.cfg")
    return "\n".join(own if line.startswith("include_file") else line for line in lines
                     if "FALLBACK" not in line) + "\n"


@contextlib.contextmanager
def running(build: Path, folder: Path, contender: str, allocator: str, under: Sequence[str] = ()) -> Iterator[Proxy]:
    home = Path(tempfile.mkdtemp(dir=folder))
    text = configuration(build, contender)
    (home / "kamailio.cfg").write_text(text.replace("children=4", "children=1") if under else text)
    defines = {"DBURL": f"sqlite:///{folder}/db", "SIPAUTH_KEY_FILE": folder / "key",
               "SIPAUTH_REPLAY_FILE": home / "replay", "SIPAUTH_SCRIPT_DIR": SOURCE / "integrations/kamailio",
               "SIPAUTH_MODULE_DIR": build / "integrations/lua", "SIPAUTH_PHONES_FILE": home / "phones"}
    port = free_port()
    command = [*under, "/usr/sbin/kamailio", "-DD", "-E", "-T", "-Y", str(home), "-f", str(home / "kamailio.cfg"),
               "-x", allocator, "-X", allocator, "-l", f"udp:127.0.0.1:{port}",
               *(f'-A{name}="{value}"' for name, value in defines.items())]
    with (home / "log").open("wb") as log, subprocess.Popen(command, stdout=log, stderr=log) as child:
        try:
            proxy, deadline = Proxy(child.pid, port), time.monotonic() + 120
            while not (proxy.workers() and proxy.answers()):
                if child.poll() is not None or time.monotonic() > deadline:
                    raise SystemExit(f"Kamailio did not start:\n{(home / 'log').read_text()[-2000:]}")
            yield proxy
        finally:
            child.terminate()
            # A run without faults logs nothing of sipauth's.
            sys.stderr.writelines([line for line in (home / "log").open() if "sipauth: " in line][:10])


def compare(build: Path, folder: Path, allocator: str, rounds: int, passes: int) -> dict[str, float]:
    with contextlib.ExitStack() as stack:
        proxies = {name: stack.enter_context(running(build, folder, name, allocator)) for name in CONTENDERS}
        for proxy in proxies.values():
            proxy.register(folder, len(USERS))
        results = [{name: proxy.measure(folder, passes) for name, proxy in proxies.items()} for _ in range(rounds)]
    rows = {}
    for kind in ("first", "repeated"):
        for name in CONTENDERS:
            row = f"{allocator}/{kind}/{name}"
            rows[f"{row}/cpu_us"] = statistics.median(each[name][kind] for each in results)
            if name != "auth_db":
                rows[f"{row}/ratio"] = statistics.median(each[name][kind] / each["auth_db"][kind] for each in results)
    return rows


def count_instructions(build: Path, folder: Path, contender: str) -> dict[str, float]:
    """Thousands for a registration, in one worker with tlsf, after each user has registered once."""
    callgrind = ["valgrind", "--tool=callgrind", "--trace-children=yes",
                 f"--callgrind-out-file={folder}/{contender}.%p"]
    rows = {}
    with running(build, folder, contender, "tlsf", callgrind) as proxy:
        worker = proxy.workers()[0]
        proxy.register(folder, len(USERS))
        proxy.phone_port = 0
        for part, kind in enumerate(("first", "repeated"), 1):
            subprocess.run(["callgrind_control", "--zero", worker], check=True, capture_output=True)
            proxy.register(folder, len(USERS))
            subprocess.run(["callgrind_control", "--dump", worker], check=True, capture_output=True)
            total = (folder / f"{contender}.{worker}.{part}").read_text().rsplit("totals:", 1)[1]
            rows[f"{kind}/{contender}/k_instructions"] = int(total) / len(USERS) / 1000
    return rows


def main() -> None:
    parser = parser_for("--kamailio", __doc__)
    parser.add_argument("--quick", action="store_true", help="take fewer and shorter rounds")
    parser.add_argument("--instructions", action="store_true", help="count instructions with callgrind, not time")
    args = parser.parse_args()
    rows: dict[str, float] = {}
    with tempfile.TemporaryDirectory() as folder:
        prepare(args.built.resolve(), Path(folder))
        if args.instructions:
            for contender in CONTENDERS:
                rows |= count_instructions(args.built.resolve(), Path(folder), contender)
        else:
            for allocator in ALLOCATORS:
                rows |= compare(args.built.resolve(), Path(folder), allocator, *((3, 2) if args.quick else (9, 3)))
    show(rows, args.json, decimals=2)


if __name__ == "__main__":
    main()
