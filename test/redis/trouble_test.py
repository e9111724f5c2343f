"""`serve` on a Redis that is slow, full, demoted, badly set up or not the one that it claims to be."""

import signal
import socket
import time
import unittest

import harness
from harness.redis import PASSWORD, Certificate, Cluster, RedisTestCase, Relay, Sentinel, Server, problems, url_of
from harness.wire import Wire, credentials, status

MANUAL = (harness.SOURCE / "docs/redis.md").read_text()
ACCOUNT = next(line for line in MANUAL.splitlines() if line.startswith("ACL SETUSER")).split()


def lose_a_record(test, node, first, second):
    """Fails over from `first` to its replica and back. Gives used credentials that it has then forgotten."""
    second("REPLICAOF", "NO", "ONE")
    used = credentials(node.ask())
    test.assertEqual(status(node.ask(used)), 200)
    first.follow(second)
    first("REPLICAOF", "NO", "ONE")
    test.assertEqual(first.records(), [])
    return used


class Replays(RedisTestCase):
    def test_a_primary_that_was_a_replica_meanwhile_vouches_for_nothing(self):
        first, second = Server(self), Server(self)
        second.follow(first)
        # The node that had the record would notice by the stamp alone.
        other, node = self.node(first.url), self.node(first.url)
        harness.wait_until(lambda: second("DBSIZE"), second.process.log)
        used = lose_a_record(self, other, first, second)
        self.assertIn("stale=true", node.ask(used))
        self.assertEqual(status(node.log_in()), 200)

    def test_a_step_back_of_redis_s_clock_makes_nonces_stale_once(self):
        redis = Server(self)
        for node in (self.node(redis.url), self.node(redis.account())):
            answer = credentials(node.ask())
            # As the scripts would have left them, had the clock been an hour ahead.
            ahead = int(time.time()) + 3600
            redis("HSET", "sipauth:3:{0}:ledger", "horizon", ahead * 1000)
            generation, _, *rest = redis("GET", "sipauth:3:{0}:generation").split()
            redis("SET", "sipauth:3:{0}:generation", " ".join([generation, str(ahead), *rest]))
            self.assertIn("stale=true", node.ask(answer))
            self.assertEqual(status(node.log_in()), 200)

    def test_the_tag_of_an_attempt_whose_reply_was_lost_is_no_retransmission(self):
        redis = Server(self)
        relay = Relay(self, redis)
        node = self.node(relay.url)
        relay.lose_reply = True
        challenge = node.log_in()
        self.assertEqual(len(redis.records()), 1)
        self.assertIn("verdict=replay", node.server.log())
        request = node.request(credentials(challenge))
        self.assertEqual([status(node.send(request)) for _ in range(2)], [200, 200])
        self.assertEqual(node.server.log().count("verdict=retransmission"), 1)


class WithoutInfoInScripts(RedisTestCase):
    def test_a_restart_from_a_snapshot_opens_no_replay(self):
        for barred, warnings in (([b"INFO"], []), ([b"INFO", b"TIME"], [True])):
            redis = Server(self)
            relay = Relay(self, redis, barred)
            one, other = self.node(relay.url), self.node(relay.url)
            redis("SAVE")
            used = credentials(one.ask())
            self.assertEqual([status(one.ask(used)) for _ in range(2)], [200, 401])
            redis.kill()
            redis.start()
            self.assertEqual((redis("DBSIZE"), redis.records()), (1, []))
            self.assertIn("stale=true", other.ask(used))
            self.assertEqual(status(other.log_in()), 200)
            self.assertEqual(["+time" in line for line in problems(other)], warnings)

    def test_a_fail_back_is_seen_on_a_connection_that_stays_open(self):
        first, second = Server(self), Server(self)
        second.follow(first)
        url = Relay(self, first, [b"INFO"]).url
        one, other = self.node(url), self.node(url)
        harness.wait_until(lambda: second("DBSIZE"), second.process.log)
        self.assertIn("stale=true", other.ask(lose_a_record(self, one, first, second)))
        self.assertEqual(status(other.log_in()), 200)

    def test_nodes_that_connected_under_different_replication_ids_soon_agree(self):
        redis = Server(self)
        early = self.node(Relay(self, redis, [b"INFO"]).url)
        Server(self).follow(redis)
        late = self.node(Relay(self, redis, [b"INFO"]).url)
        for node in (early, late) * 3:
            node.log_in()
        for issuer, other in ((early, late), (late, early)) * 3:
            self.assertEqual(status(other.ask(credentials(issuer.ask()))), 200)


class Outages(RedisTestCase):
    def test_a_connection_that_redis_closed_while_idle_costs_no_login(self):
        redis = Server(self)
        node = self.node(redis.url)
        for _ in range(3):
            self.assertEqual(redis("CLIENT", "KILL", "TYPE", "normal"), 1)
            self.assertEqual(status(node.log_in()), 200)
        self.assertEqual(problems(node), [])

    def test_a_request_that_waits_for_redis_holds_up_no_other(self):
        redis = Server(self)
        node = self.node(redis.url, timeout_ms=60000)
        waiting = Wire(self, node.server.port, "TCP")
        redis.process.child.send_signal(signal.SIGSTOP)
        waiting.socket.sendall(waiting.request(credentials(node.ask())).encode())
        waiting.socket.shutdown(socket.SHUT_WR)
        self.assertEqual({status(node.log_in(password="wrong")) for _ in range(20)}, {401})
        redis.process.child.send_signal(signal.SIGCONT)
        self.assertEqual(status(waiting.receive()), 200)
        self.assertEqual(waiting.socket.recv(1), b"")

    def test_a_redis_that_is_slow_full_or_gone_gives_503_and_is_logged_once(self):
        for cause, begin, end in (
                ("in time", lambda r: r.process.child.send_signal(signal.SIGSTOP),
                 lambda r: r.process.child.send_signal(signal.SIGCONT)),
                ("OOM", lambda r: r("CONFIG", "SET", "maxmemory", 1), lambda r: r("CONFIG", "SET", "maxmemory", 0)),
                ("refused", Server.kill, Server.start)):
            with self.subTest(cause):
                redis = Server(self)
                node = self.node(redis.url, timeout_ms=1000)
                begin(redis)
                until = time.monotonic() + 2.5
                while time.monotonic() < until:
                    self.assertEqual(status(node.log_in()), 503)
                    time.sleep(0.01)
                self.assertEqual([cause in line for line in problems(node)], [True], problems(node))
                end(redis)
                self.recovers(node)
                self.assertLess(int(redis("INFO", "stats").split("connections_received:")[1].split()[0]), 20)

    def test_challenges_keep_away_from_a_shard_that_is_down(self):
        cluster = Cluster(self)
        node = self.node(cluster.url)
        cluster.shards[1].kill()
        self.assertIn(503, (status(node.log_in()) for _ in range(10)))
        self.assertEqual({status(node.log_in()) for _ in range(128)}, {200})
        self.assertEqual(len(problems(node)), 1, problems(node))

    def test_a_sentinel_that_hangs_leaves_time_to_ask_the_next(self):
        redis = Server(self)
        hung, well = Sentinel(self, redis), Sentinel(self, redis)
        hung.process.child.send_signal(signal.SIGSTOP)
        self.recovers(self.node(url_of("+sentinel", f"{hung.address},{well.address}/sip", None), timeout_ms=2000))


class Start(RedisTestCase):
    def refused(self, url, cause):
        result = harness.sipauth("serve", "--listen", "127.0.0.1:0", "--realm", "r", "--users", self.users,
                                 "--replay", url, "--replay-timeout", 10000, timeout=30)
        self.assertEqual(result.returncode, 2, result.stderr)
        self.assertIn(cause, result.stderr)
        self.assertNotIn(PASSWORD, result.stderr)

    def outlasts(self, url, cause, cure):
        node = self.node(url)
        self.assertEqual(status(node.log_in()), 503)
        self.assertEqual([cause in line for line in problems(node)], [True], problems(node))
        cure()
        self.recovers(node)

    def test_a_state_that_passes_does_not_end_serve(self):
        for cause, setting in (("OOM", "maxmemory"), ("NOREPLICAS", "min-replicas-to-write")):
            redis = Server(self, f"--{setting}", 1)
            self.outlasts(redis.url, cause, lambda: redis("CONFIG", "SET", setting, 0))

        replica = Server(self, "--replicaof", "127.0.0.1", redis.port)
        self.outlasts(replica.url, "READONLY", lambda: replica("REPLICAOF", "NO", "ONE"))

        redis = Server(self, "--save", "3600 1")
        (redis.folder / "dump.rdb").mkdir()
        redis("BGSAVE")
        redis.wait_for("rdb_last_bgsave_status:err", "INFO")
        self.outlasts(redis.url, "MISCONF", lambda: redis("CONFIG", "SET", "save", ""))

        redis = Server(self, "--cluster-enabled", "yes", "--cluster-port", harness.free_port())
        self.outlasts(url_of("+cluster", redis.address, None), "CLUSTERDOWN",
                      lambda: redis("CLUSTER", "ADDSLOTSRANGE", 0, 16383))

    def test_a_fault_that_will_not_pass_ends_serve(self):
        redis = Server(self)
        sentinel = Sentinel(self, redis)
        redis("ACL", "SETUSER", "reader", "on", f">{PASSWORD}", "~*", "+info")
        self.refused(f"redis://{redis.address}", "NOAUTH")
        self.refused(f"redis://reader:{PASSWORD}@{redis.address}", "NOPERM")
        self.refused(redis.url + "/99", "DB index")
        self.refused(url_of("+cluster", redis.address, None), "not part of a Redis Cluster")
        self.refused(url_of("", sentinel.address, None), "redis+sentinel://")
        self.refused(url_of("+sentinel", f"{sentinel.address}/other", None), "no primary by the name")

    def test_an_empty_password_is_none(self):
        redis = Server(self)
        redis("CONFIG", "SET", "requirepass", "")
        self.assertEqual(status(self.node(f"redis://:@{redis.address}").log_in()), 200)

    def test_valkey_s_sentinel_and_cluster_node_are_recognised(self):
        # Debian 12 has no Valkey. Its INFO has this name for the field, and a reply must keep its length.
        valkey = {b"redis_mode:": b"server_mode:", b"arch_bits:": b"arch_bit:"}
        node = Server(self, "--cluster-enabled", "yes", "--cluster-port", harness.free_port())
        self.refused(Relay(self, Sentinel(self, Server(self)), renamed=valkey).url, "redis+sentinel://")
        self.refused(Relay(self, node, renamed=valkey).url, "redis+cluster://")

    def serves_every_kind_of_use(self, redis, url):
        """Gives the warnings."""
        node = self.node(url)
        challenge = node.ask()
        self.assertEqual([status(node.ask(credentials(challenge, nc=nc))) for nc in (1, 2, 2)], [200, 200, 401])
        redis("SCRIPT", "FLUSH")
        self.assertEqual(status(node.ask(credentials(challenge, nc=3))), 200)
        return problems(node)

    def test_the_account_in_the_manual_needs_no_warning(self):
        redis = Server(self, "--maxmemory-policy", "volatile-lru")
        redis(*ACCOUNT)
        self.assertEqual(self.serves_every_kind_of_use(redis, f"redis://sipauth:PASSWORD@{redis.address}/3"), [])
        self.assertEqual(redis("ACL", "LOG"), [])

    def test_a_sentinel_s_account_needs_only_one_command(self):
        sentinel = Sentinel(self, Server(self))
        sentinel("ACL", "SETUSER", "asker", "on", ">other", "+sentinel|get-master-addr-by-name")
        node = self.node(sentinel.url + "?sentinel_user=asker&sentinel_password=other")
        self.assertEqual((status(node.log_in()), problems(node), sentinel("ACL", "LOG")), (200, [], []))

    def test_an_account_that_lacks_any_one_command_is_refused_at_the_start_or_works(self):
        redis = Server(self)
        commands = [word for word in ACCOUNT if word.startswith("+")]
        for missing in commands:
            with self.subTest(missing):
                url = redis.account(" ".join(command for command in commands if command != missing)) + "/3"
                if missing in ("+info", "+select", "+script|load", "+evalsha", "+get", "+set"):
                    self.refused(url, f"'{missing[1:]}'")
                else:
                    warnings = self.serves_every_kind_of_use(redis, url)
                    self.assertEqual([f"add {missing} to" in line for line in warnings],
                                     [] if missing == "+eval" else [True])

    def test_an_account_without_hashes_needs_no_pttl(self):
        redis = Server(self)
        url = redis.account()
        redis("ACL", "SETUSER", "sipauth", "-pttl")
        warning, = self.serves_every_kind_of_use(redis, url)
        self.assertIn("add +hmget +hset +hscan +hdel +pexpire to its ACL", warning)
        self.assertTrue(all(300 < redis("TTL", key) <= 362 for key in redis("KEYS", "*nonce*")))

    def test_an_account_without_hashes_needs_a_way_to_see_evictions(self):
        redis = Server(self, "--maxmemory-policy", "volatile-lru")
        self.refused(redis.account(), "add +hmget")
        redis("ACL", "SETUSER", "default", "-hset")
        self.refused(Relay(self, redis, [b"INFO"]).url + "?eviction=allow", "add +hset to")

    def test_a_running_node_follows_its_account_s_commands(self):
        redis = Server(self)
        url = redis.account()
        early = self.node(url)
        for change in ("+@all", "-hset"):
            redis("ACL", "SETUSER", "sipauth", change)
            late = self.node(url)

            def follows():
                early.log_in()
                return status(early.ask(credentials(late.ask()))) == 200
            harness.wait_until(follows, lambda: problems(early))
            self.assertEqual(status(late.ask(credentials(early.ask()))), 200)

    def test_only_the_right_certificates_will_do(self):
        authority = Certificate(self)
        tls = Certificate(self, "DNS:redis.example.com", authority)
        stranger = Certificate(self, "DNS:redis.example.com", Certificate(self))
        redis = Server(self, tls=tls)
        url, name = f"rediss://:{PASSWORD}@{redis.address}", "&name=redis.example.com"
        self.assertEqual(status(self.node(url + tls.query + name).log_in()), 200)
        redis("CONFIG", "RESETSTAT")
        self.refused(url + tls.query, "IP address mismatch")
        self.refused(url + tls.query + "&name=other.example.com", "hostname mismatch")
        self.refused(url + stranger.query + name, "its certificate is refused")
        self.refused(f"{url}?{name[1:]}", "its certificate is refused")
        self.refused(f"{url}?ca={self.folder}/absent", "No such file")
        # The password went to none of these: the one login is the test's own.
        self.assertIn("cmdstat_auth:calls=1,", redis("INFO", "commandstats"))
        self.refused(f"{url}?ca={tls.ca}{name}", "certificate required")
        self.refused(f"{url}?ca={tls.ca}&cert={stranger.certificate}&key={stranger.key}{name}", "unknown ca")

    def test_a_host_name_is_looked_up_and_checked_without_a_client_certificate(self):
        tls = Certificate(self, "DNS:localhost", Certificate(self))
        redis = Server(self, "--tls-auth-clients", "no", tls=tls)
        self.assertEqual(status(self.node(f"rediss://:{PASSWORD}@localhost:{redis.port}?ca={tls.ca}").log_in()), 200)


class Manual(unittest.TestCase):
    def test_its_event_loop_is_compiled_and_run(self):
        snippet = MANUAL.split("```cpp\n")[1].split("```")[0]
        tested = (harness.SOURCE / "test/redis/store_test.cpp").read_text()
        self.assertIn("".join(snippet.split()), "".join(tested.split()))


if __name__ == "__main__":
    unittest.main()
