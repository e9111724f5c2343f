"""Redis loses some of its keys, or is put back, and an eavesdropper repeats what it had recorded."""

import random
import re
import unittest

import harness
from harness.redis import PASSWORD, Cluster, Load, RedisTestCase, Refused, Relay, Server, problems
from harness.wire import credentials, status


def snapshot(*servers):
    """The value of each key. Tags are left out, which are many."""
    values = {}
    for server in servers:
        keys = server("KEYS", "sipauth:*}:[^t]*")
        dumps = server.pipeline(*(("DUMP", key) for key in keys))
        # A shard refuses to show a key that a move has left on it.
        values |= {(server, key): dump for key, dump in zip(keys, dumps) if not isinstance(dump, Refused)}
    return values


def put_back(server, key, earlier):
    if dump := earlier.get((server, key)):
        server("RESTORE", key, 0 if key.endswith("ledger") else 300000, dump, "REPLACE")
    else:
        server("DEL", key)


def evict(server, limit=1):
    """Redis is full for a moment. Gives how many keys it has evicted so far."""
    *_, stats = server.pipeline(("CONFIG", "SET", "maxmemory", limit), ("PING",), ("CONFIG", "SET", "maxmemory", 0),
                                ("INFO", "stats"))
    return int(re.search(r"evicted_keys:(\d+)", stats)[1])


def give_up_a_move(source, target, key):
    """Starts to move the key's slot, and stops after that key."""
    slot = source("CLUSTER", "KEYSLOT", key)
    target("CLUSTER", "SETSLOT", slot, "IMPORTING", source.id)
    _, moved, _ = source.pipeline(
        ("CLUSTER", "SETSLOT", slot, "MIGRATING", target.id),
        ("MIGRATE", "127.0.0.1", target.port, key, 0, 20000, "REPLACE", "AUTH", PASSWORD),
        ("CLUSTER", "SETSLOT", slot, "STABLE"))
    target("CLUSTER", "SETSLOT", slot, "STABLE")
    assert moved == "OK", moved


class LossTestCase(RedisTestCase):
    def use(self, node, challenge=None, nc=1):
        used = credentials(challenge or node.ask(), nc=nc)
        self.assertEqual(status(node.ask(used)), 200)
        return used

    def costs_one_stale_nonce(self, node, used):
        challenge = node.ask(used)
        self.assertIn("stale=true", challenge)
        self.use(node, challenge)


class OneKey(LossTestCase):
    def test_a_node_that_never_saw_the_record_finds_a_key_deleted_or_put_back(self):
        redis = Server(self)
        issuer = self.node(redis.url)
        for kind in ("*sheet*", "*ledger"):
            for is_deleted in (True, False):
                with self.subTest(kind=kind, is_deleted=is_deleted):
                    redis("FLUSHALL")
                    issuer.log_in()
                    challenge = issuer.ask()
                    self.use(issuer, challenge)
                    earlier = {} if is_deleted else snapshot(redis)
                    other = self.node(redis.url)
                    used = self.use(issuer, challenge, nc=2)
                    for key in redis("KEYS", kind):
                        put_back(redis, key, earlier)
                    self.costs_one_stale_nonce(other, used)
                    self.assertEqual(["has lost records" in line for line in problems(other)], [True])

    def test_a_node_that_saw_a_later_write_finds_all_keys_put_back(self):
        redis = Server(self)
        node = self.node(redis.url)
        earlier = snapshot(redis)
        used = self.use(node)
        for key in redis("KEYS", "*"):
            put_back(redis, key, earlier)
        self.costs_one_stale_nonce(node, used)

    def test_a_ledger_that_was_found_put_back_does_not_count_again_when_the_sheet_goes_too(self):
        for had_sheet in (False, True):
            with self.subTest(had_sheet=had_sheet):
                redis = Server(self)
                issuer = self.node(redis.url)
                challenge = issuer.ask()
                if had_sheet:
                    self.use(issuer, challenge)
                earlier, other = snapshot(redis), self.node(redis.url)
                used = self.use(issuer, challenge, nc=2)
                for key in redis("KEYS", "*ledger") + redis.sheets():
                    put_back(redis, key, earlier)
                    self.costs_one_stale_nonce(other, used)

    def test_a_node_finds_all_keys_put_back_after_another_has_made_fewer_writes_than_were_lost(self):
        redis = Server(self)
        node, other = self.node(redis.url), self.node(redis.url)
        earlier = snapshot(redis)
        used, *_ = [self.use(node) for _ in range(3)]
        for key in redis("KEYS", "*"):
            put_back(redis, key, earlier)
        for _ in range(2):
            self.use(other)
        self.costs_one_stale_nonce(node, used)

    def test_a_lost_sheet_leaves_the_nonces_on_others_good(self):
        redis = Server(self)
        one, other = self.node(redis.url), self.node(redis.url)
        used = self.use(one)
        sheet, = redis.sheets()
        # A node's first sheet has a random number, so once in 65,536 runs the two would share it.
        challenge = other.ask()
        self.use(other, challenge)
        redis("DEL", sheet)
        self.costs_one_stale_nonce(one, used)
        self.use(one, challenge, nc=2)

    def test_a_slot_s_move_is_given_up_after_one_key(self):
        cluster = Cluster(self)
        node = self.node(cluster.url)
        for kind in ("sheet", "ledger"):
            earlier = snapshot(*cluster.shards)
            used = self.use(node)
            (source, key), = (place for place, _ in snapshot(*cluster.shards).items() - earlier.items()
                              if kind in place[1])
            give_up_a_move(source, next(shard for shard in cluster.shards if shard is not source), key)
            self.costs_one_stale_nonce(node, used)


class Eviction(LossTestCase):
    def url(self, redis):
        return redis.url

    def test_a_policy_that_evicted_while_no_node_was_connected(self):
        redis = Server(self)
        url = self.url(redis)
        first = self.node(url)
        used = self.use(first)
        first.server.stop()
        redis("CONFIG", "SET", "maxmemory-policy", "volatile-lru")
        self.assertGreater(evict(redis), 0)
        redis("CONFIG", "SET", "maxmemory-policy", "noeviction")
        self.costs_one_stale_nonce(self.node(url), used)

    def test_an_eviction_whose_count_is_reset_or_not(self):
        for then in (("CONFIG", "RESETSTAT"), ("PING",)):
            redis = Server(self, "--maxmemory-policy", "volatile-lru")
            redis.pipeline(*[("PING",)] * 100)
            node = self.node(self.url(redis) + "?eviction=allow")
            used = self.use(node)
            self.assertGreater(evict(redis), 0)
            redis(*then)
            self.costs_one_stale_nonce(node, used)

    def test_nodes_that_connected_under_different_policies_agree(self):
        redis = Server(self, "--maxmemory-policy", "volatile-lru")
        url = self.url(redis) + "?eviction=allow"
        early = self.node(url)
        redis("CONFIG", "SET", "maxmemory-policy", "noeviction")
        late = self.node(url)
        for issuer, other in ((early, late), (late, early)) * 50:
            self.use(other, issuer.ask())


class EvictionWithTheReleasedAccount(Eviction):
    def url(self, redis):
        return redis.account()


class Policies(LossTestCase):
    def test_none_needs_an_option_or_info_in_scripts(self):
        redis = Server(self)
        for policy in ("volatile-lru", "volatile-ttl", "allkeys-lru", "allkeys-random"):
            redis("CONFIG", "SET", "maxmemory-policy", policy)
            for url in (redis.url, Relay(self, redis, [b"INFO"]).url):
                node = self.node(url)
                self.assertEqual(problems(node), [])
                used = self.use(node)
                evict(redis)
                self.assertEqual(redis.records(), [])
                self.costs_one_stale_nonce(node, used)


class BehindAProxy(LossTestCase):
    """The replica lacks a record, and takes over while the nodes' connections stay open."""

    def fail_over(self, **relay_options):
        first, second = Server(self), Server(self)
        second.follow(first)
        relay = Relay(self, first, **relay_options)
        one, other = self.node(relay.url), self.node(relay.url)
        harness.wait_until(lambda: snapshot(second), second.process.log)
        second("REPLICAOF", "NO", "ONE")
        used = self.use(one)
        relay.fail_over_to(second)
        self.costs_one_stale_nonce(other, used)

        # Nodes that logged in before and after must not start generations in turn.
        late = self.node(relay.url)
        for node in (one, other, late) * 2:
            node.log_in()
        for issuer, verifier in ((one, late), (late, other), (other, one)) * 3:
            self.use(verifier, issuer.ask())
        return problems(late)

    def test_with_info_in_scripts(self):
        self.assertEqual(self.fail_over(), [])

    def test_without_info_in_scripts(self):
        self.assertEqual(self.fail_over(barred=[b"INFO"]), [])

    def test_without_a_replication_id_it_goes_by_the_run_id_and_warns(self):
        warning, = self.fail_over(barred=[b"INFO"], renamed={b"master_replid:": b"something_else"})
        self.assertRegex(warning, "one fail-over .* is enough")


class AtRandom(RedisTestCase):
    """Each round harms one key, most often one that has just been written."""

    def harm(self, url, servers, rounds, faults):
        seeded = random.Random(31)
        load = Load(self, url)
        wires = load.new_wires()
        challenge, nc, history, evicted = wires[0].ask(), 0, [snapshot(*servers)], 0
        for _ in range(rounds):
            load.offer(credentials(seeded.choice(wires).ask()), wires)
            nc += 1
            if 200 not in load.offer(credentials(challenge, nc=nc), wires):
                challenge, nc = seeded.choice(wires).ask(), 0
            now = snapshot(*servers)
            written = [place for place, dump in now.items() if dump and dump != history[-1].get(place)]
            server, key = seeded.choice(sorted(written or now, key=lambda place: place[1]))
            match seeded.choice(faults):
                case "delete":
                    server("DEL", key)
                case "delete any":
                    server.pipeline(("DEL", server("RANDOMKEY")))
                case "put back":
                    put_back(server, key, seeded.choice(history[-3:]))
                case "evict":
                    server("CONFIG", "SET", "maxmemory-policy", seeded.choice(("volatile-random", "allkeys-random")))
                    used = int(re.search(r"used_memory:(\d+)", server("INFO", "memory"))[1])
                    evicted += evict(server, used - seeded.randrange(50000))
                    server("CONFIG", "RESETSTAT")
                case "move":
                    give_up_a_move(server, seeded.choice([s for s in servers if s is not server]), key)
            history.append(now)
            for answer in load.accepted[-8:]:
                load.offer(answer, wires)
        self.assertGreater(evicted, 0)
        self.assertGreater(len(load.accepted), 300 + rounds / 2)
        load.logins_go_on()
        load.accepted_nothing_twice()

    def test_one_server(self):
        redis = Server(self)
        self.harm(redis.url, [redis], 200, ("delete", "delete any", "put back", "put back", "evict"))

    def test_a_cluster(self):
        cluster = Cluster(self)
        self.harm(cluster.url, cluster.shards, 120, ("delete", "delete any", "put back", "evict", "move", "move"))


if __name__ == "__main__":
    unittest.main()
