"""The contract of a replay store over each kind of URL but redis://, which the program does alone."""

import os
import subprocess
import unittest

import harness
from harness.redis import PASSWORD, Certificate, Cluster, Relay, Sentinel, Server, url_of

PROGRAM = harness.BUILD / "test/digest/replay/replay-test"


class Contract(harness.TestCase):
    def holds(self, url, *primaries):
        listing = subprocess.check_output([PROGRAM, "--gtest_list_tests", "--gtest_filter=*/redis"], text=True)
        names = [line.split()[0] for line in listing.splitlines() if line.startswith("  ")]
        self.assertTrue(names)
        for name in names:
            for primary in primaries:
                primary("FLUSHALL")
            result = subprocess.run([PROGRAM, f"--gtest_filter=*.{name}"], capture_output=True, text=True,
                                    env=os.environ | {"SIPAUTH_TEST_REDIS_URL": url}, timeout=300)
            self.assertEqual(result.returncode, 0, result.stdout + result.stderr)
            self.assertTrue(all(primary("DBSIZE") for primary in primaries), name)

    def certificate(self):
        return Certificate(self, "IP:127.0.0.1", Certificate(self))

    def test_unix_socket(self):
        redis = Server(self)
        self.holds(f"redis+unix://:{PASSWORD}@{redis.socket}", redis)

    def test_an_account_without_hashes(self):
        redis = Server(self)
        self.holds(redis.account(), redis)

    def test_a_service_that_bars_info_in_scripts(self):
        redis = Server(self)
        self.holds(Relay(self, redis, [b"INFO"]).url, redis)

    def test_tls(self):
        tls = self.certificate()
        redis = Server(self, tls=tls)
        self.holds(url_of("", redis.address, tls), redis)

    def test_sentinel(self, tls=None):
        redis = Server(self, tls=tls)
        self.holds(Sentinel(self, redis, tls).url, redis)

    def test_sentinel_with_tls(self):
        self.test_sentinel(self.certificate())

    def test_cluster(self, tls=None):
        cluster = Cluster(self, tls)
        self.holds(cluster.url, *cluster.shards)

    def test_cluster_with_tls(self):
        self.test_cluster(self.certificate())


if __name__ == "__main__":
    unittest.main()
