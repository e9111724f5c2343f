"""`serve` of each release and of today on one replay file."""

import unittest

import harness
from harness.releases import RELEASES, with_each_release
from harness.wire import Wire, credentials, status


class TestCase(harness.TestCase):
    def setUp(self):
        super().setUp()
        self.add_user()
        self.succeed("keygen", self.folder / "key")
        self.options = ("--key", self.folder / "key", "--replay", f"file:{self.folder}/replay")

    def start_old(self, *prefix):
        return self.start(*prefix, self.release, "serve", "--listen", "127.0.0.1:0", "--realm", harness.REALM,
                          "--users", self.users, *self.options)

    def old(self, *prefix):
        return Wire(self, int(self.start_old(*prefix).wait_for(r"listening on \S+:(\d+)")[1]))

    def another_boot_id(self):
        """What to put in front of a command."""
        boot = self.write("boot", "00000000-0000-0000-0000-000000000000\n")
        return ("unshare", "--map-root-user", "--mount", "sh", "-c",
                f'mount --bind {boot} /proc/sys/kernel/random/boot_id && exec "$@"', "-")

    def new(self):
        self.server = self.serve(*self.options)
        return Wire(self, self.server.port)


class EachRelease(TestCase):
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


class FirstRelease(TestCase):
    def test_a_new_process_gives_way_to_an_old_one_with_another_boot_id(self):
        new = self.new()
        used = credentials(new.ask())
        self.assertEqual(status(new.ask(used)), 200)
        old = self.old(*self.another_boot_id())
        for _ in range(3):
            self.assertEqual([status(answer) for answer in (new.log_in(), old.log_in(), old.ask(used))],
                             [503, 200, 401])
        self.assertIn("another boot id", self.server.log())


class LaterRelease(TestCase):
    def test_an_old_process_with_another_boot_id_stays_out(self):
        new = self.new()
        old = self.start_old(*self.another_boot_id())
        self.assertEqual(old.child.wait(30), 2)
        self.assertIn("another boot id", old.log())
        self.assertEqual(status(new.log_in()), 200)


def load_tests(*_):
    return unittest.TestSuite([with_each_release(EachRelease), with_each_release(FirstRelease, RELEASES[:1]),
                               with_each_release(LaterRelease, RELEASES[1:])])


if __name__ == "__main__":
    unittest.main()
