"""Nodes of `sipauth serve` on a real Redis, and their log in the real fail2ban."""

import subprocess
import threading
import time
import unittest

import harness
from harness.wire import Wire, credentials, status


class Cluster(harness.TestCase):
    def setUp(self):
        super().setUp()
        self.port = harness.free_port()
        self.url = f"redis://:s%40cret@127.0.0.1:{self.port}"
        self.succeed("keygen", self.folder / "key")

    def start_redis(self, *options):
        redis = self.start("redis-server", "--bind", "127.0.0.1", "--port", self.port, "--save", "",
                           "--dir", self.folder, "--requirepass", "s@cret", *options)
        redis.wait_for("Ready to accept")
        return redis

    def redis(self, *command):
        return subprocess.check_output(["redis-cli", "-h", "127.0.0.1", "-p", str(self.port), "-a", "s@cret",
                                        "--no-auth-warning", *command], text=True).split()

    def node(self):
        return Wire(self, self.serve("--key", self.folder / "key", "--replay", self.url).port)

    def recovers(self, wire):
        harness.wait_until(lambda: status(wire.log_in()) == 200, lambda: "still refused")

    def test_two_nodes_racing_accept_exactly_one(self):
        self.start_redis()
        nodes = self.node(), self.node()
        for _ in range(200):
            answer = credentials(nodes[0].ask())
            for node in nodes:
                node.socket.send(node.request(answer).encode())
            self.assertEqual(sorted(status(node.receive()) for node in nodes), [200, 401])

    def test_challenges_cost_redis_nothing_and_a_login_one_call_with_keys_that_expire(self):
        self.start_redis()
        node = self.node()
        self.redis("CONFIG", "RESETSTAT")
        for _ in range(100):
            node.log_in(password="wrong")
        self.assertEqual(self.redis("KEYS", "*"), ["sipauth:3:{0}:ledger"])
        self.assertEqual(status(node.log_in()), 200)
        self.assertIn("cmdstat_evalsha:calls=1,", "".join(self.redis("INFO", "commandstats")))
        lives = sorted(int(self.redis("TTL", key)[0]) for key in self.redis("KEYS", "sipauth:3:{0}:[st]*"))
        self.assertTrue(0 < lives[0] <= 32 and 300 < lives[1] <= 362, lives)

    def test_a_flush_makes_old_nonces_stale(self):
        self.start_redis()
        node = self.node()
        for _ in range(3):
            answer = credentials(node.ask())
            self.assertEqual(status(node.ask(answer)), 200)
            self.redis("FLUSHALL")
            self.redis("SCRIPT", "FLUSH")
            self.assertIn("stale=true", node.ask(answer))

    def test_a_restart_from_an_old_snapshot_under_load_accepts_no_replay(self):
        redis = self.start_redis()
        busy, other = self.node(), self.node()
        self.redis("SAVE")
        accepted, statuses, stop = [], set(), threading.Event()

        def load():
            for _ in range(20000):
                answer = credentials(busy.ask())
                statuses.add(code := status(busy.ask(answer)))
                if code == 200:
                    accepted.append(answer)
                if stop.wait(0.001):
                    return
        thread = threading.Thread(target=load)
        thread.start()
        self.addCleanup(thread.join)
        self.addCleanup(stop.set)
        harness.wait_until(lambda: len(accepted) > 100, lambda: statuses)
        redis.child.kill()
        harness.wait_until(lambda: 503 in statuses, lambda: statuses)
        before = len(accepted)
        self.start_redis()
        harness.wait_until(lambda: len(accepted) > before + 100, lambda: statuses)
        stop.set()
        thread.join()
        for answer in accepted:
            self.assertIn("stale=true", other.ask(answer))
        self.recovers(other)

    def test_redis_down_or_full_is_503_until_it_is_back(self):
        node = self.node()
        self.assertEqual(status(node.log_in()), 503)
        self.start_redis()
        self.recovers(node)
        self.redis("CONFIG", "SET", "maxmemory", "1")
        self.assertEqual(status(node.log_in()), 503)
        self.redis("CONFIG", "SET", "maxmemory", "0")
        self.recovers(node)

    def test_a_wrong_password_and_a_bad_url_are_refused_at_the_start(self):
        self.start_redis()
        self.add_user()
        for url, cause in ((self.url.replace("s%40", "wrong"), "password"),
                           (self.url + "x", "URL")):
            result = harness.sipauth("serve", "--listen", "127.0.0.1:0", "--realm", "r", "--users",
                                     self.users, "--replay", url, timeout=20)
            self.assertEqual(result.returncode, 2)
            self.assertIn(cause, result.stderr)
            self.assertNotIn("cret", result.stderr)


class Fail2ban(harness.TestCase):
    def test_the_filter_matches_guesses_and_never_a_stale_nonce(self):
        server = self.serve("--nonce-lifetime", 2)
        wire = Wire(self, server.port)
        challenge = wire.ask()
        wire.log_in(password="wrong")
        wire.log_in(user='" sipauth: verdict=wrong_password status=401 source=192.0.2.66:1 method=X')
        for _ in range(2):
            wire.ask(credentials(challenge))
        time.sleep(2.1)
        wire.ask(credentials(challenge, password="wrong"))
        wire.ask(credentials(challenge.replace('nonce="', 'nonce="x')))
        for verdict in ("expired_nonce", "bad_nonce", "replay"):
            self.assertIn(verdict, server.log())
        ipv6 = server.log().replace("source=127.0.0.1", "source=[2001:db8::7]")
        found = subprocess.check_output(
            ["fail2ban-regex", "--usedns=no", "-o", "ip", self.write("log", server.log() + ipv6),
             harness.SOURCE / "integrations/fail2ban/sipauth.conf"], text=True)
        self.assertEqual(found.split(), ["127.0.0.1"] * 2 + ["2001:db8::7"] * 2)


if __name__ == "__main__":
    unittest.main()
