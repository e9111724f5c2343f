"""Fail-overs and a slot migration, while phones log in and an eavesdropper repeats what they send."""

import contextlib
import unittest

import harness
from harness.redis import PASSWORD, Cluster, Load, RedisTestCase, Refused, Sentinel, Server
from harness.wire import Wire, status


class FailOver(RedisTestCase):
    def test_sentinel_fails_over_and_back(self):
        first, second = Server(self), Server(self)
        second.follow(first)
        sentinel = Sentinel(self, first, down_after_ms=1500)
        sentinel.wait_for("'master-link-status', 'ok'", "SENTINEL", "REPLICAS", "sip")
        load = Load(self, sentinel.url)

        first.kill()
        second.wait_for("master", "ROLE")
        load.logins_go_on()

        first.start("--replicaof", "127.0.0.1", second.port)
        first.wait_for("master_link_status:up", "INFO", "replication")

        def fails_back():
            with contextlib.suppress(Refused):
                return sentinel("SENTINEL", "FAILOVER", "sip")
        harness.wait_until(fails_back, sentinel.process.log, 90)
        second.wait_for("slave", "ROLE")
        load.logins_go_on()
        load.accepted_nothing_twice()

    def test_a_cluster_fails_over_from_the_only_node_in_the_url(self):
        cluster = Cluster(self, node_timeout_ms=2000)
        replica = cluster.add_replica(cluster.shards[0])
        load = Load(self, cluster.url)
        cluster.shards[0].kill()
        replica.wait_for("master", "ROLE")
        before = set(replica.records())
        harness.wait_until(lambda: len(set(replica.records()) - before) > 100, replica.process.log, 90)
        load.logins_go_on()
        load.accepted_nothing_twice()

    def test_a_slot_moves_to_another_shard_and_back(self):
        cluster = Cluster(self)
        load = Load(self, cluster.url)
        one, other, third = cluster.shards
        slot = one("CLUSTER", "KEYSLOT", one.sheets()[0])
        for source, target in ((one, other), (other, one)):
            target("CLUSTER", "SETSLOT", slot, "IMPORTING", source.id)
            source("CLUSTER", "SETSLOT", slot, "MIGRATING", target.id)
            source.wait_for("errorstat_TRYAGAIN", "INFO", "errorstats")
            while keys := source("CLUSTER", "GETKEYSINSLOT", slot, 100):
                source("MIGRATE", "127.0.0.1", target.port, "", 0, 20000, "AUTH", PASSWORD, "KEYS", *keys)
            for shard in (target, source, third):
                shard("CLUSTER", "SETSLOT", slot, "NODE", target.id)
            moved = target("CLUSTER", "COUNTKEYSINSLOT", slot)
            harness.wait_until(lambda: target("CLUSTER", "COUNTKEYSINSLOT", slot) > moved, target.process.log, 90)
            load.logins_go_on()
        load.accepted_nothing_twice()

    def test_a_phone_meets_one_stale_nonce_when_all_shards_lose_their_records(self):
        cluster = Cluster(self)
        node = Wire(self, self.node(cluster.url).server.port, "TCP")
        for shard in cluster.shards:
            shard("FLUSHALL")
        self.assertIn("stale=true", node.log_in())
        self.assertEqual({status(node.log_in()) for _ in range(128)}, {200})
        for shard in cluster.shards:
            self.assertAlmostEqual(len(shard.records()), 128 / 3, delta=2)


if __name__ == "__main__":
    unittest.main()
