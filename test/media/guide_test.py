"""The code and the commands of the two media guides."""

import os
import re
import subprocess
import unittest

import harness


def blocks(page, language):
    return re.findall(f"```{language}\n(.*?)```", (harness.SOURCE / "docs" / page).read_text(), re.DOTALL)


def words(text):
    return " ".join(text.split())


class Guide(harness.TestCase):
    def test_every_snippet_is_compiled_and_run(self):
        tested = words((harness.SOURCE / "test/media/guide_test.cpp").read_text())
        for page in ("media.md", "identity.md"):
            self.assertTrue(blocks(page, "cpp"))
            for snippet in blocks(page, "cpp"):
                self.assertIn(words(snippet), tested)

    def test_the_commands_succeed_and_print_what_is_shown(self):
        (self.folder / "test").symlink_to(harness.SOURCE / "test")
        env = os.environ | {"PATH": f"{harness.SIPAUTH.parent}:{os.environ['PATH']}"}
        for page in ("media.md", "identity.md"):
            # call_test.py runs the example, on ports that are free.
            script = "".join(block for block in blocks(page, "sh") if "secure-call" not in block)
            result = subprocess.run(["sh", "-ec", script], cwd=self.folder, env=env, capture_output=True, text=True)
            self.assertEqual(result.returncode, 0, result.stderr)
            self.assertTrue(blocks(page, "text"))
            for shown in blocks(page, "text"):
                self.assertIn(shown, result.stdout)


if __name__ == "__main__":
    unittest.main()
