"""The commands of the AKA guide work as written, and its code is from the examples, which are built and run."""

import os
import re
import unittest

import harness

GUIDE = (harness.SOURCE / "docs/aka.md").read_text()


def snippets(language):
    return re.findall(f"```{language}\n(.*?)```", GUIDE, re.DOTALL)


def words(text):
    return " ".join(text.split())


class Guide(harness.TestCase):
    def test_every_snippet_is_part_of_an_example(self):
        for language, example in (("cpp", "ims.cpp"), ("c", "sim.c")):
            self.assertTrue(snippets(language))
            for snippet in snippets(language):
                self.assertIn(words(snippet), words((harness.SOURCE / "examples" / example).read_text()))

    def test_the_commands_register_across_a_resynchronisation(self):
        # On a free port, and with a wait that holds on a busy machine.
        script = snippets("sh")[0].replace("5060", str(harness.free_port()))
        script = script.replace(" &\nsleep 1", " 2>log &\nuntil grep -qs listening log; do sleep 0.05; done")
        shell = self.start("bash", "-ec", script, cwd=self.folder,
                           env={"PATH": f"{harness.SIPAUTH.parent}:{os.environ['PATH']}"})
        self.assertEqual(shell.child.wait(60), 0, shell.log())
        self.assertRegex(shell.log(), r"(?s)auts .*\nregistered sip:")
        self.assertIn(f"`{(self.folder / 'phone.sims').read_text().split(',')[-1].strip()}`", GUIDE)


if __name__ == "__main__":
    unittest.main()
