"""Real Redis servers, sentinels and clusters. Every port, the cluster bus too, is on loopback."""

import contextlib
import socket
import subprocess
import tempfile
from pathlib import Path

from . import TestCase, free_port, wait_until
from .wire import Wire, status

PASSWORD = "s3cret"


class Refused(Exception):
    """An error reply."""


def read_reply(stream):
    line = stream.readline().decode()
    kind, text = line[:1], line[1:-2]
    if kind == "-":
        raise Refused(text)
    if kind == "*":
        return [read_reply(stream) for _ in range(int(text))]
    if kind == "$":
        return stream.read(int(text) + 2)[:-2].decode() if int(text) >= 0 else None
    return int(text) if kind == ":" else text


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

    def __call__(self, *command):
        with socket.socket(socket.AF_UNIX) as peer, peer.makefile("rwb") as stream:
            peer.settimeout(30)
            peer.connect(str(self.socket))
            for words in (("AUTH", PASSWORD), command):
                stream.write((f"*{len(words)}\r\n" + "".join(f"${len(str(w))}\r\n{w}\r\n" for w in words)).encode())
                stream.flush()
                reply = read_reply(stream)
            return reply

    def wait_for(self, text, *command):
        def shows():
            # A sentinel that changes a server's role closes all its connections.
            with contextlib.suppress(ConnectionError):
                return text in str(self(*command))
        wait_until(shows, lambda: f"{self(*command)}\n{self.process.log()[-3000:]}", 90)

    def follow(self, primary):
        self("REPLICAOF", "127.0.0.1", primary.port)
        self.wait_for("master_link_status:up", "INFO", "replication")

    def records(self):
        return self("KEYS", "sipauth:*:nonce:*")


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
