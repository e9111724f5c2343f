"""A scripted guesser against the limit. Other addresses of the loopback network stand for other sources."""

import collections
import contextlib
import ipaddress
import os
import random
import re
import select
import socket
import time
from pathlib import Path

import harness
import servers
from harness import PASSWORD, REALM, isolation
from harness.wire import Wire, credentials, status
from integrations.kamailio.proxy import answer
from servers import at_both, side_by_side

# From docs/security.md: the guesses at first, and the seconds for each further one.
USER_BUDGET, SOURCE_BUDGET = (20, 30), (100, 10)
GUESSER, OTHER = "127.0.0.2", "127.0.0.3"
# A million take five minutes. Below the servers, test/digest/phones has that many.
FLOOD_SOURCES = int(os.environ.get("SIPAUTH_FLOOD_SOURCES", 40_000))
IP_PKTINFO = 8  # Linux: its second address is the source of a datagram.


def guess(wire, user="alice", password="wrong"):
    """A request that has not been sent yet."""
    aor = f"{user}@{REALM}"
    return wire.request(answer(wire.ask(aor=aor), name=user, password=password), aor=aor)


def log_in(wire, user="alice", password=PASSWORD):
    return status(wire.send(guess(wire, user, password)))


def memory_of(process):
    """The kilobytes that a server and its workers have allocated."""
    pid = process.child.pid
    pids = [pid, *Path(f"/proc/{pid}/task/{pid}/children").read_text().split()]
    return sum(int(re.search(r"RssAnon:\s*(\d+)", Path(f"/proc/{one}/status").read_text())[1]) for one in pids)


class Scene(servers.TestCase):
    def setUp(self):
        super().setUp()
        self.subscribe("bob")

    def wire(self, server, source=GUESSER, transport="UDP"):
        return Wire(self, server.port, transport, source)

    @contextlib.contextmanager
    def held_to(self, budget, server, per_request=1):
        """Takes the statuses of wrong guesses. Those that were tested must be the budget, by the log too."""
        def logged():
            return len(re.findall("verdict=(wrong_password|unknown_user)", server.log()))
        (at_first, interval), start, before, statuses = budget, time.monotonic(), logged(), []
        yield statuses
        counts = collections.Counter(statuses)
        self.assertEqual(set(counts), {401, 500}, server.log()[-2000:])
        self.assertGreaterEqual(counts[401] * per_request, at_first)
        self.assertLessEqual(counts[401] * per_request, at_first + (time.monotonic() - start) // interval)
        self.assertEqual(logged() - before, counts[401])

    def use_up(self, server, users, budget, source=GUESSER):
        wire = self.wire(server, source)
        with self.held_to(budget, server) as statuses:
            statuses += [log_in(wire, user, "wrong") for user in users]
        return wire

    def refusal(self, wire, user, password):
        """All that the reply tells. A guess that the budget has regained meanwhile is used up first."""
        harness.wait_until(lambda: re.search(r"Retry-After: ([3-9]|\d\d)", wire.send(guess(wire, user))), str)
        response = wire.send(guess(wire, user, password))
        self.assertEqual(status(response), 500)
        return re.sub(r"(?m)^(Via|From|To|Call-ID|CSeq):.*|(?<=Retry-After: )\d+", "", response)


class Guesser(Scene):
    @at_both
    def test_one_name_has_its_budget_and_one_log_line_and_a_restart_gives_no_more(self, kind):
        server = kind(self, limit=True)
        with self.held_to(USER_BUDGET, server) as statuses:
            wire = self.wire(server)
            statuses += [log_in(wire, password=f"guess{number}") for number in range(60)]
        self.assertEqual(server.log().count("verdict=too_many_guesses status=500 source=127.0.0.2:"), 1)
        self.assertNotRegex(server.log(), r"(_log\(\):|Z) \n")
        self.assertEqual(log_in(self.wire(server, OTHER)), 200)
        server.restart()
        wire = self.wire(server)
        self.assertIn(500, [log_in(wire, password="wrong") for _ in range(4)])

    @at_both
    def test_parallel_guesses_in_any_order_get_no_more_over_all_workers(self, kind):
        server = kind(self, limit=True)
        for source, budget, name in ((GUESSER, USER_BUDGET, "alice"), (OTHER, SOURCE_BUDGET, "user{}x{}")):
            wires = [self.wire(server, source, transport) for transport in ("UDP", "TCP") * 4]
            prepared = {wire: [guess(wire, name.format(place, number)) for number in range(30)]
                        for place, wire in enumerate(wires)}

            def send_all(wire):
                requests = random.Random(wires.index(wire)).sample(prepared[wire], 30)
                return [status(wire.send(request)) for request in requests]
            with self.held_to(budget, server) as statuses:
                statuses += sum(side_by_side(send_all, wires).values(), [])

    @at_both
    def test_a_packed_request_pays_for_each_guess_that_is_tested(self, kind):
        server = kind(self, limit=True)
        wire = self.wire(server)

        def packed(*accounts):
            return status(wire.ask("".join(answer(wire.ask(), **account) for account in accounts)))
        wrong = [{"password": f"guess{number}", "algorithm": one} for number in range(2) for one in ("MD5", "SHA-256")]
        right = [{"algorithm": "MD5"}, {"algorithm": "SHA-256"}, {"name": "bob"}]
        # One guess is tested for each hash, so the right ones behind them are not.
        with self.held_to(USER_BUDGET, server, per_request=2) as statuses:
            statuses += [packed(*random.Random(seed).sample(wrong, 4), *right) for seed in range(14)]

    @at_both
    def test_one_nonce_serves_no_more_guesses_whatever_its_counts(self, kind):
        server = kind(self, limit=True)
        wire = self.wire(server)
        challenge = wire.ask()
        with self.held_to(USER_BUDGET, server) as statuses:
            statuses += [status(wire.ask(credentials(challenge, password=f"guess{count}", nc=count)))
                         for count in (*range(30, 0, -1), 1, 1)]

    @at_both
    def test_past_the_limit_right_looks_like_wrong_and_a_user_like_a_stranger(self, kind):
        server = kind(self, limit=True)
        for user in ("alice", "stranger"):
            wire = self.use_up(server, [user] * 24, USER_BUDGET)
        accounts = [(user, password) for user in ("alice", "stranger") for password in (PASSWORD, "wrong")]
        replies = {self.refusal(wire, *account) for account in accounts}
        for number in range(100):
            log_in(wire, f"user{number}", "wrong")
        replies |= {self.refusal(wire, user, PASSWORD) for user in ("bob", "nobody")}
        self.assertEqual(len(replies), 1, replies)
        self.assertNotIn("verdict=authenticated", server.log())

    @at_both
    def test_many_names_share_the_sources_budget_which_spares_a_known_neighbour(self, kind):
        server = kind(self, limit=True)
        self.assertEqual(log_in(self.wire(server), "bob"), 200)
        wire = self.use_up(server, [f"user{number}" for number in range(150)], SOURCE_BUDGET)
        self.assertEqual(server.log().count("verdict=too_many_guesses"), 1)
        self.refusal(wire, "alice", PASSWORD)
        self.assertEqual(log_in(self.wire(server), "bob"), 200)
        self.assertEqual(log_in(self.wire(server, OTHER)), 200)

    @at_both
    def test_a_forged_source_spends_nobodys_budget(self, kind):
        server = kind(self, limit=True)
        own, forged = self.wire(server), self.wire(server, OTHER)
        # A forger sees no reply, and so has only the nonces of their own address.
        for password in ["wrong"] * 120 + [PASSWORD]:
            self.assertIn("stale=true", forged.ask(answer(own.ask(), password=password)))
        with self.held_to(USER_BUDGET, server) as statuses:
            claims = f"Via: SIP/2.0/UDP {OTHER};branch=z9hG4bK1;received={OTHER}\r\nX-Real-IP: {OTHER}\r\n"
            statuses += [status(own.ask(claims + answer(own.ask(), password="wrong"))) for _ in range(24)]
        self.assertEqual(log_in(forged), 200)

    @at_both
    def test_no_via_sends_a_forger_the_nonce_of_the_forged_source(self, kind):
        server = kind(self, limit=True)
        forged = self.wire(server, OTHER)
        forger = self.enterContext(socket.socket(type=socket.SOCK_DGRAM))
        port = forged.socket.getsockname()[1]
        forger.bind((GUESSER, port))
        for via in (f"{GUESSER}:{port}", *(f"{OTHER}:{port};{name}={GUESSER}" for name in ("maddr", "received"))):
            for rport in ("", ";rport"):
                self.assertIn(status(forged.send(forged.request().replace(f"{OTHER}:{port}", via + rport))), (400, 401))
        self.assertEqual(select.select([forger], [], [], 0.2)[0], [])


class Flood(Scene):
    AT_ONCE = 40

    def guess_from_each(self, server, sources):
        """One socket speaks for them all. The test's network has nothing but loopback."""
        with socket.socket(type=socket.SOCK_DGRAM) as udp:
            udp.bind(("0.0.0.0", 0))
            udp.settimeout(20)
            port = udp.getsockname()[1]

            def send(source, cseq, header=""):
                text = (f"REGISTER sip:{REALM} SIP/2.0\r\nVia: SIP/2.0/UDP {source}:{port};branch=z9hG4bK{cseq}\r\n"
                        f"From: <sip:alice@{REALM}>;tag=1\r\nTo: <sip:alice@{REALM}>\r\nCall-ID: {source}\r\n"
                        f"Max-Forwards: 70\r\nCSeq: {cseq} REGISTER\r\n{header}Content-Length: 0\r\n\r\n")
                origin = (socket.IPPROTO_IP, IP_PKTINFO, bytes(4) + socket.inet_aton(source) + bytes(4))
                udp.sendmsg([text.encode()], [origin], 0, ("127.0.0.1", server.port))

            for first in range(sources.start, sources.stop, self.AT_ONCE):
                for number in range(first, first + self.AT_ONCE):
                    send(socket.inet_ntoa(number.to_bytes(4, "big")), 1)
                for _ in range(2 * self.AT_ONCE):
                    reply = udp.recv(65535).decode()
                    self.assertTrue(reply.startswith("SIP/2.0 401") and "stale=true" not in reply, reply)
                    if "CSeq: 1 " in reply:
                        source, nonce = re.search(r'(?s)Call-ID: (\S+).*? nonce="([^"]+)', reply).groups()
                        send(source, 2, f'Authorization: Digest username="alice", realm="{REALM}", nonce="{nonce}", '
                                        f'uri="sip:{REALM}", response="{"0" * 32}", qop=auth, nc=1, cnonce="c"\r\n')
        return memory_of(server.process)

    @at_both
    def test_it_takes_no_memory_and_frees_no_guesser(self, kind):
        server = kind(self, limit=True, fallback=True)
        start = time.monotonic()
        guessers = [(self.use_up(server, users, budget, source), users, budget) for users, budget, source in (
            (["alice"] * 24, USER_BUDGET, GUESSER), ([f"user{number}" for number in range(150)], SOURCE_BUDGET, OTHER))]
        first = int(ipaddress.ip_address("127.1.0.0"))
        sources = range(first, first + FLOOD_SOURCES)
        warm, size = self.guess_from_each(server, sources[:10_000]), server.phones_file.stat().st_size
        self.assertLess(self.guess_from_each(server, sources[10_000:]) - warm, 1024)
        self.assertEqual(server.phones_file.stat().st_size, size)
        for wire, users, (_, interval) in guessers:
            tested = [log_in(wire, user, "wrong") for user in users].count(401)
            self.assertLessEqual(tested, (time.monotonic() - start) // interval)
        with server.process.log_path.open() as log:
            self.assertGreaterEqual(sum("verdict=wrong_password" in line for line in log), len(sources))


if __name__ == "__main__":
    isolation.main()
