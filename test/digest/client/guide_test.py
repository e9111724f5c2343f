"""The code in the client guide is taken from the examples, which are built and run."""

import re
import unittest

import harness


def words(text):
    return " ".join(text.split())


class Guide(unittest.TestCase):
    def test_every_snippet_is_part_of_an_example(self):
        guide = (harness.SOURCE / "docs/client.md").read_text()
        for language, names in (("cpp", ["softphone.cpp"]), ("c", ["answer.c", "phone.c"])):
            examples = words("".join((harness.SOURCE / "examples" / name).read_text() for name in names))
            snippets = re.findall(f"```{language}\n(.*?)```", guide, re.DOTALL)
            self.assertTrue(snippets)
            for snippet in snippets:
                self.assertIn(words(snippet), examples)


if __name__ == "__main__":
    unittest.main()
