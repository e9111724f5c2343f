"""`serve` of the first release and of today on one Redis. SIPAUTH_RELEASE names the former."""

import os
import unittest

import harness
from harness.redis import PASSWORD, RedisTestCase, Server
from harness.wire import Wire, credentials, status


class Upgrade(RedisTestCase):
    def old(self, url):
        server = self.start(os.environ["SIPAUTH_RELEASE"], "serve", "--listen", "127.0.0.1:0", "--realm",
                            harness.REALM, "--users", self.users, "--key", self.folder / "key", "--replay", url)
        return Wire(self, int(server.wait_for(r"listening on \S+:(\d+)")[1]))

    def test_each_finds_the_other_s_nonces_stale_and_keeps_its_own(self):
        redis = Server(self)
        old, new = self.old(redis.url), self.node(redis.url)
        for issuer, other in ((old, new), (new, old)) * 10:
            answer = credentials(issuer.ask())
            self.assertIn("stale=true", other.ask(answer))
            self.assertEqual(status(issuer.ask(answer)), 200)
            for node in (other, issuer):
                self.assertIn("stale=true", node.ask(answer))

    def test_released_urls_keep_their_meaning(self):
        redis = Server(self)
        redis("ACL", "SETUSER", "sip", "on", ">a/b?c@d:e", "~*", "+@all")
        for url in (f"redis://{PASSWORD}@{redis.address}/", f"redis://:{PASSWORD}@localhost:{redis.port}/1",
                    f"redis://sip:a/b?c@d:e@{redis.address}/2", f"redis://s%69p:a%2Fb%3Fc%40d%3Ae@{redis.address}/3"):
            databases = []
            for start in (self.old, self.node):
                redis("FLUSHALL")
                self.assertEqual(status(start(url).log_in()), 200, url)
                databases.append(redis("INFO", "keyspace").split(":")[0])
            self.assertEqual(*databases)


if __name__ == "__main__":
    unittest.main()
