"""Today's command has every subcommand and option of the first release, which SIPAUTH_RELEASE names."""

import os
import re
import subprocess
import unittest

from harness import SIPAUTH


def words_of(program, *command):
    """Each subcommand and each option that `--help` lists, as the words that a user types."""
    text = subprocess.check_output([program, *command, "--help"], text=True)
    for names in re.findall(r"^ {2,4}(-[\w,-]+)", text, re.MULTILINE):
        yield from (" ".join((*command, name)) for name in names.split(","))
    subcommands = text.partition("Subcommands:\n")[2].partition("\n\n")[0]
    for name in re.findall(r"^  (\w\S*)", subcommands, re.MULTILINE):
        yield " ".join((*command, name))
        yield from words_of(program, *command, name)


class Upgrade(unittest.TestCase):
    def test_no_subcommand_or_option_is_gone(self):
        released = set(words_of(os.environ["SIPAUTH_RELEASE"]))
        self.assertLessEqual({"serve --nonce-lifetime", "identity verify -h"}, released)
        self.assertEqual(released - set(words_of(SIPAUTH)), set())


if __name__ == "__main__":
    unittest.main()
