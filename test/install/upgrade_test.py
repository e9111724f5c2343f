"""Today's command has the subcommands and options of each release, and takes over the files that it wrote."""

import os
import re
import subprocess
import unittest

import harness
from harness import PASSWORD, REALM, SIPAUTH
from harness.releases import RELEASES, with_each_release
from harness.wire import Wire, credentials, status

# Test set 3 of 3GPP TS 35.207.
SIM = f"alice:{REALM}:k=fec86ba6eb707ed08905757b1bb44b8f,opc=1006020f0a478bf6b699f15c062e42b3,amf=725c\n"


def words_of(program, *command):
    """Each subcommand and each option that `--help` lists, as the words that a user types."""
    text = subprocess.check_output([program, *command, "--help"], text=True)
    for names in re.findall(r"^ {2,4}(-[\w,-]+)", text, re.MULTILINE):
        yield from (" ".join((*command, name)) for name in names.split(","))
    subcommands = text.partition("Subcommands:\n")[2].partition("\n\n")[0]
    for name in re.findall(r"^  (\w\S*)", subcommands, re.MULTILINE):
        yield " ".join((*command, name))
        yield from words_of(program, *command, name)


class TestCase(harness.TestCase):
    def call(self, program, *args):
        return subprocess.check_output([program, *map(str, args)], env=os.environ | {"SIPAUTH_PASSWORD": PASSWORD},
                                       text=True, timeout=60)

    def port_of(self, program, *options):
        server = self.start(program, "serve", "--listen", "127.0.0.1:0", "--realm", REALM, *options)
        return int(server.wait_for(r"listening on \S+:(\d+)")[1])


class Command(TestCase):
    def test_no_subcommand_or_option_is_gone(self):
        released = set(words_of(self.release))
        self.assertLessEqual({"serve --nonce-lifetime", "identity verify -h"}, released)
        self.assertEqual(released - set(words_of(SIPAUTH)), set())

    def test_its_users_file_and_key_file_open(self):
        key = self.folder / "key"
        self.call(self.release, "keygen", key)
        self.call(self.release, "passwd", "--users", self.users, "--realm", REALM, "alice")
        options = ("--users", self.users, "--key", key, "--replay", f"file:{self.folder}/replay")
        old, new = (Wire(self, self.port_of(program, *options)) for program in (self.release, SIPAUTH))
        self.assertEqual(status(new.ask(credentials(old.ask()))), 200)


class SimFile(TestCase):
    def test_each_goes_on_from_the_sequence_number_that_the_other_saved(self):
        network, phone = (self.write(name, f"# lab\n{SIM}") for name in ("network", "phone"))
        programs = (self.release, SIPAUTH)
        ports = {program: self.port_of(program, "--sims", network) for program in programs}
        pairs = [(server, client) for server in programs for client in programs] * 2
        used = 0
        for server, client in pairs:
            shown = self.call(client, "register", "--transport", "tcp", "--server", f"127.0.0.1:{ports[server]}",
                              "--sims", phone, f"sip:alice@{REALM}")
            self.assertNotIn("auts", shown)
            line = re.escape(f"# lab\n{SIM.strip()},sqn=") + "([0-9a-f]{12})\n"
            issued, accepted = (int(re.search(line, file.read_text())[1], 16) for file in (network, phone))
            # Today's server keeps its file ahead of what it has issued. The low five bits of a sequence number
            # are its index (3GPP TS 33.102 annex C).
            self.assertTrue(issued >= accepted > used and accepted % 32 == 0, (issued, accepted, used))
            used = accepted


def load_tests(*_):
    # The SIM file came with the second release.
    return unittest.TestSuite([with_each_release(Command), with_each_release(SimFile, RELEASES[1:])])


if __name__ == "__main__":
    unittest.main()
