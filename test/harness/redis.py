"""Real Redis servers, sentinels and clusters. Every port, the cluster bus too, is on loopback."""

import collections
import concurrent.futures
import contextlib
import random
import select
import socket
import subprocess
import tempfile
import threading
from pathlib import Path

from . import TestCase, free_port, wait_until
from .wire import Wire, credentials, status

PASSWORD = "s3cret"
# The account in the manual of release 1.1.
RELEASED_COMMANDS = "+info +select +script|load +eval +evalsha +get +set +pttl +time"
# It has a character for each byte, so binary values pass as text.
ENCODING = "latin-1"


class Refused(Exception):
    """An error reply."""


def read_reply(stream):
    line = stream.readline().decode(ENCODING)
    kind, text = line[:1], line[1:-2]
    if kind == "-":
        return Refused(text)
    if kind == "*":
        return [read_reply(stream) for _ in range(int(text))]
    if kind == "$":
        return stream.read(int(text) + 2)[:-2].decode(ENCODING) if int(text) >= 0 else None
    return int(text) if kind == ":" else text


def encode(words):
    return (f"*{len(words)}\r\n" + "".join(f"${len(str(word))}\r\n{word}\r\n" for word in words)).encode(ENCODING)


class Server:
    """Call it with the words of a command, which goes over its Unix socket."""

    def __init__(self, test, *options, tls=None, settings=""):
        self.test, self.port = test, free_port()
        self.address = f"127.0.0.1:{self.port}"
        self.folder = Path(tempfile.mkdtemp(dir=test.folder))
        self.socket = self.folder / "socket"
        (self.folder / "redis.conf").write_text(settings)
        ports = ("--port", self.port) if tls is None else (
            "--port", 0, "--tls-port", self.port, "--tls-cert-file", tls.certificate, "--tls-key-file", tls.key,
            "--tls-ca-cert-file", tls.ca, "--tls-replication", "yes", "--tls-cluster", "yes")
        self.url = f"redis://:{PASSWORD}@{self.address}"
        self.options = (*ports, *options)
        self.start()

    def start(self, *options):
        self.process = self.test.start(
            "redis-server", self.folder / "redis.conf", "--bind", "127.0.0.1", "--dir", self.folder, "--save", "",
            "--unixsocket", self.socket, "--requirepass", PASSWORD, "--masterauth", PASSWORD,
            "--repl-diskless-sync-delay", 0, *self.options, *options)
        self.test.addCleanup(self.kill)
        self.process.wait_for("Ready to accept|ready to accept|Sentinel ID")

    def kill(self):
        self.process.child.kill()
        self.process.child.wait()

    def pipeline(self, *commands):
        """Sends the commands in one write. An error among the replies is not raised."""
        with socket.socket(socket.AF_UNIX) as peer, peer.makefile("rb") as stream:
            peer.settimeout(30)
            peer.connect(str(self.socket))
            peer.sendall(encode(("AUTH", PASSWORD)))
            read_reply(stream)
            if commands:
                peer.sendall(b"".join(map(encode, commands)))
            return [read_reply(stream) for _ in commands]

    def __call__(self, *command):
        reply, = self.pipeline(command)
        if isinstance(reply, Refused):
            raise reply
        return reply

    def account(self, commands=RELEASED_COMMANDS):
        """The URL of an account that has only these commands."""
        self("ACL", "SETUSER", "sipauth", "reset", "on", f">{PASSWORD}", "~sipauth:*", *commands.split())
        return f"redis://sipauth:{PASSWORD}@{self.address}"

    def wait_for(self, text, *command):
        def shows():
            # A sentinel that changes a server's role closes all its connections.
            with contextlib.suppress(ConnectionError):
                return text in str(self(*command))
        wait_until(shows, lambda: f"{self(*command)}\n{self.process.log()[-3000:]}", 90)

    def follow(self, primary):
        self("REPLICAOF", "127.0.0.1", primary.port)
        self.wait_for("master_link_status:up", "INFO", "replication")

    def sheets(self):
        return self("KEYS", "sipauth:*:sheet:*")

    def records(self):
        """The nonces that are on its sheets."""
        sheets = self.pipeline(*(("HKEYS", sheet) for sheet in self.sheets()))
        return [field for fields in sheets for field in fields if field != "stamp"]


class Relay:
    """A proxy, which can fail over without closing its clients' connections, or hang up in place of a reply.

    Redis has no setting that bars a command in scripts alone, so the relay misspells the `barred` ones there.
    `renamed` is what to replace in replies, each by a text of the same length in all.
    """

    def __init__(self, test, redis, barred=(), renamed=None):
        self.redis, self.barred, self.renamed = redis, barred, renamed or {}
        self.listener = test.enterContext(socket.create_server(("127.0.0.1", 0)))
        self.url = f"redis://:{PASSWORD}@127.0.0.1:{self.listener.getsockname()[1]}"
        self.lose_reply = False
        threading.Thread(target=self.accept, daemon=True).start()
        test.addCleanup(self.listener.shutdown, socket.SHUT_RDWR)

    def fail_over_to(self, redis):
        self.redis = redis

    def accept(self):
        with contextlib.suppress(OSError):
            while True:
                threading.Thread(target=self.run, args=(self.listener.accept()[0],), daemon=True).start()

    def run(self, near):
        with contextlib.suppress(OSError), near, contextlib.ExitStack() as stack:
            def connect():
                return self.redis, stack.enter_context(socket.create_connection(("127.0.0.1", self.redis.port)))
            redis, far = connect()
            while data := (sender := select.select([near, far], [], [])[0][0]).recv(65536):
                if sender is near:
                    if redis is not self.redis:
                        redis, far = connect()
                        far.sendall(encode(("AUTH", PASSWORD)))
                        far.recv(len("+OK\r\n"))
                    for command in self.barred:
                        data = data.replace(b"'%s'" % command, b"'%s'" % command[::-1])
                    far.sendall(data)
                elif self.lose_reply:
                    self.lose_reply = False
                    return
                else:
                    for old, new in self.renamed.items():
                        data = data.replace(old, new)
                    near.sendall(data)


class Certificate:
    """Signed by `issuer`, or else an authority of its own. `names` is its subjectAltName."""

    def __init__(self, test, names=None, issuer=None):
        folder = Path(tempfile.mkdtemp(dir=test.folder))
        self.certificate, self.key = folder / "certificate.pem", folder / "key.pem"
        self.ca = issuer.certificate if issuer else self.certificate
        signing = ("-CA", self.ca, "-CAkey", issuer.key, "-addext", f"subjectAltName={names}") if issuer else ()
        subprocess.run(["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes",
                        "-subj", f"/O={folder.name}", "-keyout", self.key, "-out", self.certificate, *signing],
                       check=True, capture_output=True)
        self.query = f"?ca={self.ca}&cert={self.certificate}&key={self.key}"


def url_of(kind, place, tls):
    return f"redis{'s' if tls else ''}{kind}://:{PASSWORD}@{place}{tls.query if tls else ''}"


class Sentinel(Server):
    """It watches `primary` as "sip". In its URL a sentinel that is down comes first."""

    def __init__(self, test, primary, tls=None, down_after_ms=60000):
        super().__init__(test, "--sentinel", tls=tls, settings=(
            f"sentinel monitor sip 127.0.0.1 {primary.port} 1\nsentinel auth-pass sip {PASSWORD}\n"
            f"sentinel down-after-milliseconds sip {down_after_ms}\nsentinel failover-timeout sip 5000\n"))
        self("SENTINEL", "DEBUG", "INFO-PERIOD", 500, "PING-PERIOD", 200, "PUBLISH-PERIOD", 200, "TILT-PERIOD", 1000)
        self.url = url_of("+sentinel", f"127.0.0.1:{free_port()},{self.address}/sip", tls)


class Cluster:
    """Three shards. Its URL names only the first."""

    def __init__(self, test, tls=None, node_timeout_ms=60000):
        self.test, self.tls, self.node_timeout_ms = test, tls, node_timeout_ms
        self.nodes = []
        self.shards = [self.add_node(slots) for slots in ((0, 5460), (5461, 10922), (10923, 16383))]
        self.url = url_of("+cluster", self.shards[0].address, tls)
        for shard in self.shards:
            shard.wait_for("cluster_state:ok", "CLUSTER", "INFO")

    def add_node(self, slots=None):
        bus = free_port()
        node = Server(self.test, "--cluster-enabled", "yes", "--cluster-port", bus, "--cluster-node-timeout",
                      self.node_timeout_ms, "--cluster-replica-validity-factor", 0, tls=self.tls)
        node.bus, node.id = bus, node("CLUSTER", "MYID")
        if slots:
            node("CLUSTER", "SET-CONFIG-EPOCH", len(self.nodes) + 1)
            node("CLUSTER", "ADDSLOTSRANGE", *slots)
        for other in self.nodes:
            node("CLUSTER", "MEET", "127.0.0.1", other.port, other.bus)
        self.nodes.append(node)
        return node

    def add_replica(self, primary):
        replica = self.add_node()
        replica.wait_for(primary.id, "CLUSTER", "NODES")
        replica("CLUSTER", "REPLICATE", primary.id)
        replica.wait_for("master_link_status:up", "INFO", "replication")
        for shard in self.shards:
            shard.wait_for(replica.id, "CLUSTER", "REPLICAS", primary.id)
        return replica


def problems(node):
    return [line for line in node.server.log().splitlines() if "Redis" in line]


class Load:
    """Sends all credentials to two nodes at once, and later again."""

    def __init__(self, test, url):
        self.test = test
        self.nodes = [test.node(url, timeout_ms=2000) for _ in range(2)]
        self.accepted = []
        self.in_a_row = 0
        self.stop = threading.Event()
        self.running = test.enterContext(concurrent.futures.ThreadPoolExecutor()).submit(self.run)
        test.addCleanup(self.stop.set)
        self.logins_go_on()

    def new_wires(self):
        """For another thread to offer credentials on."""
        return [Wire(self.test, node.server.port) for node in self.nodes]

    def offer(self, answer, wires=None):
        wires = wires or self.nodes
        for wire in wires:
            wire.socket.send(wire.request(answer).encode())
        codes = [status(wire.receive()) for wire in wires]
        self.accepted.extend([answer] * codes.count(200))
        return codes

    def logs(self):
        return [node.server.log()[-2000:] for node in self.nodes]

    def run(self):
        choose, sent = random.Random(18).choice, []
        while not self.stop.wait(0.002):
            sent.append(credentials(choose(self.nodes).ask()))
            self.in_a_row = self.in_a_row + 1 if sorted(self.offer(sent[-1])) == [200, 401] else 0
            self.offer(choose(sent))

    def logins_go_on(self):
        """On both nodes, and for longer than it takes to go round a cluster's lanes."""
        self.in_a_row = 0
        wait_until(lambda: self.in_a_row > 300 or self.running.done(), self.logs, 90)
        if self.running.done():
            self.running.result()

    def accepted_nothing_twice(self):
        self.stop.set()
        self.running.result()
        for answer in set(self.accepted):
            # A 503 would hide a replay, and a busy machine can cause one.
            wait_until(lambda: 503 not in self.offer(answer), self.logs)
        self.test.assertEqual(max(collections.Counter(self.accepted).values()), 1)


class RedisTestCase(TestCase):
    def setUp(self):
        super().setUp()
        self.add_user()
        self.succeed("keygen", self.folder / "key")

    def node(self, url, *options, timeout_ms=10000):
        """A wire to a new `serve`, whose process is in `server`."""
        server = self.serve("--key", self.folder / "key", "--replay", url, "--replay-timeout", timeout_ms, *options)
        wire = Wire(self, server.port)
        wire.server = server
        return wire

    def recovers(self, wire):
        wait_until(lambda: status(wire.log_in()) == 200, lambda: wire.server.log()[-3000:])
