"""The code in the server and deployment guides is in guide_test.cpp, which is built and run."""

import re
import unittest
from pathlib import Path

import harness


class Guide(unittest.TestCase):
    def test_every_snippet_is_compiled_and_run(self):
        tested = "".join(Path(__file__).with_suffix(".cpp").read_text().split())
        for page in ("server.md", "deployment.md"):
            snippets = re.findall(r"```cpp\n(.*?)```", (harness.SOURCE / "docs" / page).read_text(), re.DOTALL)
            self.assertTrue(snippets)
            for snippet in snippets:
                self.assertIn("".join(snippet.split()), tested)


if __name__ == "__main__":
    unittest.main()
