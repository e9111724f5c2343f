"""`serve` of each release and of today on one Redis."""

import itertools
import unittest

import harness
from harness.redis import (PASSWORD, RELEASED_COMMANDS, Certificate, Cluster, RedisTestCase, Sentinel, Server, problems,
                           url_of)
from harness.releases import RELEASES
from harness.wire import Wire, credentials, status

# Release 1.0 has only redis:// URLs.
LATER_RELEASES = RELEASES[1:]


class Upgrade(RedisTestCase):
    def old(self, release, url):
        server = self.start(release, "serve", "--listen", "127.0.0.1:0", "--realm", harness.REALM, "--users",
                            self.users, "--key", self.folder / "key", "--replay", url)
        return Wire(self, int(server.wait_for(r"listening on \S+:(\d+)")[1]))

    def keep_apart(self, nodes):
        """Each finds the others' nonces stale, and keeps its own."""
        self.assertGreater(len(nodes), 2)
        for node in nodes:
            harness.wait_until(lambda: status(node.log_in()) == 200, lambda: "a node refuses all logins")
        for issuer, other in list(itertools.permutations(nodes, 2)) * 5:
            answer = credentials(issuer.ask())
            self.assertIn("stale=true", other.ask(answer))
            self.assertEqual(status(issuer.ask(answer)), 200)
            for node in nodes:
                self.assertIn("stale=true", node.ask(answer))

    def test_all_releases_and_both_kinds_of_account_share_a_server(self):
        redis = Server(self)
        url = redis.account()
        self.keep_apart([self.old(release, url) for release in RELEASES] + [self.node(url), self.node(redis.url)])

    def test_they_share_a_cluster(self):
        cluster = Cluster(self)
        url, *_ = (shard.account().replace("redis:", "redis+cluster:") for shard in cluster.shards)
        self.keep_apart([self.old(release, url) for release in LATER_RELEASES]
                        + [self.node(url), self.node(cluster.url)])

    def test_released_urls_keep_their_meaning(self):
        redis = Server(self)
        redis("ACL", "SETUSER", "sip", "on", ">a/b?c@d:e", "~*", "+@all")
        sentinel = Sentinel(self, redis)
        tls = Certificate(self, "IP:127.0.0.1", Certificate(self))
        secure, evicting = Server(self, tls=tls), Server(self, "--maxmemory-policy", "volatile-lru")
        for server, releases, url in (
                (redis, RELEASES, f"redis://{PASSWORD}@{redis.address}/"),
                (redis, RELEASES, f"redis://:{PASSWORD}@localhost:{redis.port}/1"),
                (redis, RELEASES, f"redis://sip:a/b?c@d:e@{redis.address}/2"),
                (redis, RELEASES, f"redis://s%69p:a%2Fb%3Fc%40d%3Ae@{redis.address}/3"),
                (redis, LATER_RELEASES, f"redis+unix://:{PASSWORD}@{redis.socket}?db=4&eviction=refuse"),
                (redis, LATER_RELEASES, f"{sentinel.url}/5"),
                (secure, LATER_RELEASES, url_of("", f"{secure.address}/6", tls)),
                (evicting, LATER_RELEASES, f"{evicting.url}?eviction=allow"),
                (evicting, LATER_RELEASES, f"{evicting.account()}/7?eviction=allow")):
            databases = set()
            for release in (*releases, harness.SIPAUTH):
                server("FLUSHALL")
                node = self.old(release, url)
                harness.wait_until(lambda: status(node.log_in()) == 200, lambda: f"{release} refuses {url}")
                databases.add(server("INFO", "keyspace").split(":")[0])
            self.assertEqual(len(databases), 1, url)

    def test_released_accounts_work_and_are_told_what_to_add(self):
        redis = Server(self)
        for release, commands in zip(RELEASES, (RELEASED_COMMANDS.replace(" +time", ""), RELEASED_COMMANDS)):
            url = redis.account(commands)
            new = self.node(url)
            for node in (self.old(release, url), new):
                harness.wait_until(lambda: status(node.log_in()) == 200, lambda: commands)
                challenge = node.ask()
                self.assertEqual([status(node.ask(credentials(challenge, nc=nc))) for nc in (1, 2, 2, 1)],
                                 [200, 200, 401, 401])
            advice = [word for line in problems(new) for word in line.split() if word.startswith("+")]
            self.assertEqual(problems(self.node(redis.account(" ".join([commands, *advice])))), [])


if __name__ == "__main__":
    unittest.main()
