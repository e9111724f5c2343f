"""Debian's stock kamailio.cfg with the lines of docs/kamailio.md, on a real database.

With SIPAUTH_PACKAGED set, those lines stay as they are, and so use what the Debian packages installed.
"""

import contextlib
import hashlib
import os
import re
import shutil
import sqlite3
import subprocess
import tempfile
from pathlib import Path

import harness
from harness import PASSWORD, REALM
from harness.wire import HASHES, Wire, status

PACKAGED = "SIPAUTH_PACKAGED" in os.environ
INCLUDE = "/usr/share/sipauth/kamailio/sipauth.cfg"
SCHEMAS = Path("/usr/share/kamailio")
PAGE = (harness.SOURCE / "docs/kamailio.md").read_text()
MANUAL = re.findall(r"```kamailio\n(.*?)```", PAGE, re.DOTALL)
STOCK = Path("/etc/kamailio/kamailio.cfg").read_text()
STOCK_CHECK = re.search(r"\t\tif \(!auth_check.*?consume_credentials\(\);\n", STOCK, re.DOTALL)[0]
LOOPBACK_ONLY = 'auto_aliases=no\ndns=no\nrev_dns=no\nalias="example.com"\nalias="example.org"\n'


def digest(algorithm, text):
    return hashlib.new(HASHES[algorithm], text.encode()).hexdigest()


def ha1(name, algorithm="MD5", realm=REALM):
    return digest(algorithm, f"{name}:{realm}:{PASSWORD}")


def offered(response):
    return re.findall(r"Authenticate:.*algorithm=([\w-]+)", response)


def answer(challenge, method="REGISTER", uri=f"sip:{REALM}", name="alice", password=PASSWORD, algorithm=None):
    """The header line for a challenge, in whichever realm that names."""
    nonce, realm = (re.search(f'{field}="([^"]+)"', challenge)[1] for field in ("nonce", "realm"))
    algorithm = algorithm or [*offered(challenge), "MD5"][0]
    secret = digest(algorithm, f"{name}:{realm}:{password}")
    response = digest(algorithm, f"{secret}:{nonce}:00000001:c:auth:{digest(algorithm, f'{method}:{uri}')}")
    quoted = name.replace("\\", "\\\\")
    return (f'{"Proxy-" if status(challenge) == 407 else ""}Authorization: Digest username="{quoted}", '
            f'realm="{realm}", nonce="{nonce}", uri="{uri}", response="{response}", algorithm={algorithm}, '
            'cnonce="c", nc=00000001, qop=auth\r\n')


def from_manual(words):
    return next(block for block in MANUAL if words in block)


def replaced(text, old, new):
    assert old in text, old
    return text.replace(old, new, 1)


class Phone(Wire):
    def __init__(self, test, port, aor=f"alice@{REALM}"):
        super().__init__(test, port)
        self.aor = aor
        self.contact = f"sip:{aor.split('@')[0]}@127.0.0.1:{self.socket.getsockname()[1]}"

    def message(self, headers="", method="REGISTER", target=f"sip:{REALM}"):
        if method == "REGISTER" and "Contact:" not in headers:
            headers += f"Contact: <{self.contact}>\r\n"
        return replaced(self.request(headers, method, self.aor), f"sip:{REALM}", target)

    def challenge(self, *args, **options):
        return self.send(self.message(*args, **options))

    def answered(self, headers="", method="REGISTER", target=f"sip:{REALM}", **account):
        """A request with credentials, which has not been sent yet."""
        account = {"uri": target, "name": self.aor.split("@")[0]} | account
        credentials = answer(self.challenge(headers, method, target), method, **account)
        return self.message(credentials + headers, method, target)

    def register(self, *args, **options):
        return status(self.send(self.answered(*args, **options)))


class Database:
    def create_tables(self, *names):
        for name in names:
            self.sql((SCHEMAS / self.dialect / f"{name}-create.sql").read_text())

    def subscribe(self, user, domain=REALM, **columns):
        row = {"username": user, "domain": domain} | (columns or {"password": PASSWORD})
        values = ", ".join("'" + value.replace("'", "''") + "'" for value in row.values())
        self.sql(f"INSERT INTO subscriber ({', '.join(row)}) VALUES ({values})")


class SQLite(Database):
    module = dialect = "db_sqlite"

    def __init__(self, test):
        self.path = test.folder / "db"
        self.path.touch()
        self.path.chmod(0o666)
        self.url = f"sqlite:///{self.path}"
        self.create_tables("standard", "auth_db")

    def sql(self, statements):
        with contextlib.closing(sqlite3.connect(self.path, timeout=20)) as database:
            database.executescript("PRAGMA synchronous=OFF;" + statements)

    @contextlib.contextmanager
    def down(self):
        with contextlib.closing(sqlite3.connect(self.path, timeout=20)) as database:
            database.execute("BEGIN EXCLUSIVE")
            yield


class PostgreSQL(Database):
    module, dialect = "db_postgres", "postgres"

    def __init__(self, test):
        self.test, self.port = test, harness.free_port()
        self.url = f"postgres://kamailio@127.0.0.1:{self.port}/postgres"
        self.programs = max(Path("/usr/lib/postgresql").glob("*/bin"))
        self.folder = Path(test.enterContext(tempfile.TemporaryDirectory(prefix="sipauth-")))
        self.user = {}
        if os.geteuid() == 0:  # It refuses to run as root.
            shutil.chown(self.folder, "nobody")
            self.user = {"user": "nobody", "group": "nogroup", "extra_groups": []}
        subprocess.run([self.programs / "initdb", "-NU", "kamailio", "-A", "trust", "-E", "UTF8", "--no-locale",
                        "data"], check=True, stdout=subprocess.DEVNULL, cwd=self.folder, **self.user)
        self.start()
        self.create_tables("standard", "auth_db")

    def start(self):
        self.server = self.test.start(self.programs / "postgres", "-FD", "data", "-h", "127.0.0.1", "-p", self.port,
                                      "-k", "", cwd=self.folder, **self.user)
        self.test.addCleanup(self.stop)
        self.server.wait_for("ready to accept connections", 60)

    def stop(self):
        # Unlike SIGTERM, this does not wait for the clients to leave.
        self.server.child.send_signal(2)
        self.server.child.wait(60)

    def sql(self, statements):
        subprocess.run([self.programs / "psql", "-qX", "-v", "ON_ERROR_STOP=1", self.url], input=statements,
                       text=True, check=True)

    @contextlib.contextmanager
    def down(self):
        self.stop()
        yield
        self.start()


class MariaDB(Database):
    module, dialect = "db_mysql", "mysql"

    def __init__(self, test):
        port, data = harness.free_port(), test.folder / "mariadb"
        self.url, self.socket = f"mysql://kamailio@127.0.0.1:{port}/kamailio", data / "socket"
        (data / "kamailio").mkdir(parents=True)
        server = test.start("/usr/sbin/mariadbd", "--no-defaults", f"--datadir={data}", f"--socket={self.socket}",
                            "--bind-address=127.0.0.1", f"--port={port}", "--skip-name-resolve", "--skip-grant-tables",
                            "--innodb-log-file-size=4M", *(["--user=root"] if os.geteuid() == 0 else []))
        server.wait_for("ready for connections", 120)
        self.create_tables("standard", "auth_db")

    def sql(self, statements):
        subprocess.run(["mariadb", "--no-defaults", f"--socket={self.socket}", "kamailio"], input=statements,
                       text=True, check=True)


class TestCase(harness.TestCase):
    new_database = SQLite

    def setUp(self):
        super().setUp()
        self.key = self.folder / "key"
        if PACKAGED:
            self.folder.chmod(0o777)
        else:
            self.succeed("keygen", self.key)
        self.database = self.new_database(self)
        self.database.subscribe("alice")

    def stock(self, defines="", parameters="", before="", after="", fallback=True, algorithms=None):
        """The stock file with the manual's lines, and with the test's own around them."""
        lines, route = MANUAL[0], MANUAL[1]
        if not fallback:
            lines = replaced(lines, "#!define SIPAUTH_MD5_FALLBACK 1\n", "")
        if algorithms:
            defines += f'\n#!define SIPAUTH_ALGORITHMS "{algorithms}"'
        text = replaced(STOCK, "####### Routing Logic", f"{parameters}\n{defines}\n{lines}####### Routing Logic")
        return replaced(text, STOCK_CHECK, f"{before}\n{route}{after}\n")

    def launch(self, text, local="", tcp=False, phones_file=None):
        """Starts a Kamailio. The result has its `port` and its `runtime` folder."""
        runtime = Path(tempfile.mkdtemp(dir=self.folder))
        options = []
        if PACKAGED:
            runtime.chmod(0o777)
            options = ["-u", "kamailio", "-g", "kamailio"]
        else:
            text = text.replace(INCLUDE, f"{harness.BUILD}/integrations/kamailio/sipauth.cfg")
            options = [f'-ASIPAUTH_KEY_FILE="{self.key}"', f'-ASIPAUTH_REPLAY_FILE="{runtime}/replay"',
                       f'-ASIPAUTH_PHONES_FILE="{phones_file or runtime / "phones"}"',
                       f'-ASIPAUTH_SCRIPT_DIR="{harness.SOURCE}/integrations/kamailio"',
                       f'-ASIPAUTH_MODULE_DIR="{harness.BUILD}/integrations/lua"']
        (runtime / "kamailio.cfg").write_text(text)
        # The stock file reads this one, and has authentication off without it.
        (runtime / "kamailio-local.cfg").write_text(
            f'#!define WITH_AUTH\n{LOOPBACK_ONLY}{local}\nloadmodule "{self.database.module}.so"\n')
        port = harness.free_port()
        options += ["-l", f"tcp:127.0.0.1:{port}"] if tcp else ["-T"]
        proxy = self.start("/usr/sbin/kamailio", "-DD", "-E", "-Y", runtime, "-w", runtime, "-f", "kamailio.cfg",
                           "-l", f"udp:127.0.0.1:{port}", f'-ADBURL="{self.database.url}"', *options, cwd=runtime)
        proxy.port, proxy.runtime = port, runtime
        probe = Wire(self, port)

        def answers():
            self.assertIsNone(proxy.child.poll(), proxy.log())
            with contextlib.suppress(ConnectionRefusedError):
                return probe.send(probe.request(method="OPTIONS").replace("Max-Forwards: 70", "Max-Forwards: 0"))
        harness.wait_until(answers, proxy.log)
        return proxy

    def run_config(self, text, local="", tcp=False):
        self.proxy = self.launch(text, local, tcp)
        self.alice = self.phone()

    def run_stock(self, local="", **lines):
        self.run_config(self.stock(**lines), local)

    def phone(self, aor=f"alice@{REALM}"):
        return Phone(self, self.proxy.port, aor)

    def bindings(self):
        """The addresses of record that usrloc holds."""
        dump = subprocess.check_output(
            ["/usr/sbin/kamcmd", "-s", f"unix:{self.proxy.runtime}/kamailio_ctl", "ul.dump"], text=True)
        self.assertIn("Domain: location", dump)
        return sorted(re.findall(r"AoR: (\S+)(?:(?!AoR).)*?Address:", dump, re.DOTALL))

    def assert_status(self, response, wanted):
        self.assertEqual(response if isinstance(response, int) else status(response), wanted, self.proxy.log()[-3000:])

    def refusal(self, user, **account):
        """What a stranger can learn from the refusal of a REGISTER."""
        phone = self.phone(f"{user}@{REALM}")
        response = phone.send(phone.answered(**account))
        self.assert_status(response, 401)
        return re.sub(r'(?m)nonce="[^"]*"|^(Via|From|To|Call-ID|CSeq):.*', "", response)

    def registered_bob(self):
        self.database.subscribe("bob")
        bob = self.phone(f"bob@{REALM}")
        self.assert_status(bob.register(), 200)
        return bob
