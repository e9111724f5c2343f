"""`sipauth serve` and Debian's stock Kamailio with the same settings, so that a scenario is written once."""

import concurrent.futures
import functools
import re
import tempfile
from pathlib import Path

from harness import PASSWORD, REALM
from integrations.kamailio import proxy

WEBSOCKET = """
tcp_accept_no_cl=yes
loadmodule "xhttp.so"
loadmodule "websocket.so"
"""
HANDSHAKE = "event_route[xhttp:request] { ws_handle_handshake(); }\n"


class Server:
    def __init__(self, test, algorithms="SHA-256,MD5", fallback=False, limit=False, phones_file=None):
        self.test, self.algorithms, self.fallback, self.limit = test, algorithms, fallback, limit
        self.phones_file = phones_file or Path(tempfile.mkdtemp(dir=test.folder)) / "phones"
        self.process = self.start()

    @property
    def port(self):
        return self.process.port

    def log(self):
        return self.process.log()

    def wait_for(self, *args):
        return self.process.wait_for(*args)

    def restart(self):
        self.process.stop()
        self.process = self.start()

    def logins(self, user):
        """The algorithms that the user has logged in with."""
        return set(re.findall(f'verdict=authenticated .* algorithm=(\\S+) user="{user}"', self.log()))

    def phones(self, *options):
        return self.test.succeed("phones", *options, self.phones_file).strip()


class Serve(Server):
    has_websocket = False

    def start(self):
        switches = ["--md5-fallback"] * self.fallback + ["--limit-guesses"] * self.limit
        return self.test.serve("--algorithms", self.algorithms, *switches,
                               *["--phones", self.phones_file] * bool(switches))


class Kamailio(Server):
    has_websocket = True

    def __init__(self, test, before="", **settings):
        self.before = before
        super().__init__(test, **settings)

    def start(self):
        # sipsak has the server's address for its domain, and drops the fifth digit of the port there.
        defines = f'#!define SIPAUTH_REALM "{REALM}"\n#!define SIPAUTH_LOG_SUCCESSES 1\n'
        defines += proxy.from_manual("SIPAUTH_LIMIT_GUESSES") * self.limit
        text = self.test.stock(defines, WEBSOCKET, self.before, fallback=self.fallback, algorithms=self.algorithms)
        return self.test.launch(text + HANDSHAKE, 'alias="127.0.0.1"', tcp=True, phones_file=self.phones_file)


def side_by_side(function, items):
    """The result for each item. What a call has started ends with it at the latest."""
    items = list(items)
    with concurrent.futures.ThreadPoolExecutor(len(items)) as pool:
        return dict(zip(items, pool.map(function, items)))


def at_both(scenario):
    """Makes a test of a method that takes the class of a server."""
    @functools.wraps(scenario)
    def test(self):
        def run(kind):
            try:
                scenario(self, kind)
            except Exception as failure:
                failure.add_note(f"The server was {kind.__name__}.")
                raise
        side_by_side(run, (Serve, Kamailio))
    return test


class TestCase(proxy.TestCase):
    """Both servers know alice, and those who are subscribed before they start."""

    def subscribe(self, *users):
        rows = "".join(f"{user},{PASSWORD}\n" for user in ("alice", *users))
        self.succeed("import", "--users", self.users, "--realm", REALM, stdin="username,password\n" + rows)
        for user in users:
            self.database.subscribe(user)

    def setUp(self):
        super().setUp()
        self.subscribe()
