"""`serve` of the first release and of today on one replay file. SIPAUTH_RELEASE names the former."""

import os
import unittest

import harness
from harness.wire import Wire, credentials, status


class Upgrade(harness.TestCase):
    def setUp(self):
        super().setUp()
        self.add_user()
        self.succeed("keygen", self.folder / "key")
        self.options = ("--key", self.folder / "key", "--replay", f"file:{self.folder}/replay")

    def old(self, *prefix):
        server = self.start(*prefix, os.environ["SIPAUTH_RELEASE"], "serve", "--listen", "127.0.0.1:0",
                            "--realm", harness.REALM, "--users", self.users, *self.options)
        return Wire(self, int(server.wait_for(r"listening on \S+:(\d+)")[1]))

    def new(self):
        self.server = self.serve(*self.options)
        return Wire(self, self.server.port)

    def share(self, first, second):
        for issuer, other in ((first, second), (second, first)):
            challenge = issuer.ask()
            for nc, (accepts, refuses) in enumerate(((issuer, other), (other, issuer)), 1):
                self.assertEqual(status(accepts.ask(credentials(challenge, nc=nc))), 200)
                self.assertIn("stale=true", refuses.ask(credentials(challenge, nc=nc)))

    def test_a_new_process_joins_an_old_one(self):
        self.share(self.old(), self.new())

    def test_an_old_process_joins_a_new_one(self):
        self.share(self.new(), self.old())

    def test_a_new_process_gives_way_to_an_old_one_with_another_boot_id(self):
        new = self.new()
        used = credentials(new.ask())
        self.assertEqual(status(new.ask(used)), 200)
        boot = self.write("boot", "00000000-0000-0000-0000-000000000000\n")
        old = self.old("unshare", "--map-root-user", "--mount", "sh", "-c",
                       f'mount --bind {boot} /proc/sys/kernel/random/boot_id && exec "$@"', "-")
        for _ in range(3):
            self.assertEqual([status(answer) for answer in (new.log_in(), old.log_in(), old.ask(used))],
                             [503, 200, 401])
        self.assertIn("another boot id", self.server.log())


if __name__ == "__main__":
    unittest.main()
