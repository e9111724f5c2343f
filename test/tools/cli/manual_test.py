"""The manual's links, the tests that it names, and the commands of the pages that have no suite of their own."""

import os
import re
import subprocess
import sys
import unittest

import harness

DOCS = harness.SOURCE / "docs"


def blocks(page, language):
    return re.findall(f"```{language}\n(.*?)```", (DOCS / page).read_text(), re.DOTALL)


def prose(path):
    return re.sub(r"```.*?```", "", path.read_text(), flags=re.DOTALL)


def anchors(path):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.*)", prose(path), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


class Manual(harness.TestCase):
    def type_commands(self, page):
        env = os.environ | {"PATH": f"{harness.SIPAUTH.parent}:{os.environ['PATH']}", "SIPAUTH_PASSWORD": "other"}
        self.assertTrue(blocks(page, "sh"))
        result = subprocess.run(["sh", "-ec", "".join(blocks(page, "sh"))], cwd=self.folder, env=env,
                                capture_output=True, text=True, timeout=60)
        self.assertEqual(result.returncode, 0, result.stderr)
        return result.stdout

    def test_the_login_by_hand_prints_what_is_shown(self):
        self.assertEqual([self.type_commands("command.md")], blocks("command.md", "text"))

    def test_the_deployment_commands_rotate_a_key_and_move_a_user_off_md5(self):
        self.type_commands("deployment.md")
        self.assertEqual(len(re.findall(r"(?m)^[0-9a-f]{64}$", (self.folder / "nonce.key").read_text())), 2)
        self.assertRegex(self.users.read_text(), r"(?m)^alice:example\.com:SHA-256=[0-9a-f]{64}$")

    def man_page(self, edit):
        """That of a command whose help is edited by this script for sed."""
        command = self.write("sipauth", f'#!/bin/bash\nset -o pipefail\n"{harness.SIPAUTH}" "$@" | sed -E "{edit}"\n')
        command.chmod(0o755)
        return subprocess.run([sys.executable, harness.SOURCE / "packaging/man_page.py", command],
                              capture_output=True, text=True, timeout=200)

    def test_the_man_page_has_each_command_whatever_the_headings_of_the_help(self):
        # As CLI11 writes them from 2.5 on.
        page = self.man_page(r"s/^(Subcommands|Options|Positionals):/\U&/").stdout
        self.assertIn("OPTIONS:", page)
        table = "".join(re.findall(r"(?m)^\| (`.*?) \|", (DOCS / "command.md").read_text()))
        documented = set(re.findall(r"`([a-z]+(?: [a-z]+)?)", table))
        if "identity" not in self.succeed("--help"):
            documented = {name for name in documented if " " not in name}
        self.assertLessEqual(documented | {"serve"}, set(re.findall(r"(?m)^\.SS (.*)", page)))

    def test_a_man_page_without_commands_stops_the_build(self):
        result = self.man_page("s/^ +/* /")
        self.assertEqual(result.returncode, 1)
        self.assertIn("found no command", result.stderr)

    def test_every_link_leads_to_a_file_and_a_heading(self):
        for page in [harness.SOURCE / "README.md", *DOCS.glob("*.md")]:
            for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(page)):
                with self.subTest(page=page.name, link=f"{name}#{anchor}"):
                    target = page.parent / name if name else page
                    self.assertTrue(target.exists())
                    if anchor:
                        self.assertIn(anchor, anchors(target))

    def test_the_readme_lists_every_page(self):
        readme = (harness.SOURCE / "README.md").read_text()
        self.assertEqual([page.name for page in DOCS.glob("*.md") if f"(docs/{page.name}) |" not in readme], [])

    def test_every_test_that_conformance_names_exists(self):
        sources = "".join(path.read_text() for path in (harness.SOURCE / "test").rglob("*_test.*")
                          if path.suffix in (".cpp", ".py"))
        tests = set(re.findall(r"def (test_\w+)", sources))
        for suite, name in re.findall(r"\bTEST(?:_[FP])?\(\s*(\w+),\s*(\w+)\)", sources):
            tests |= {f"{suite}.{name}", f"{suite}.*"}
        named = re.findall(r"`(test_\w+|[A-Z]\w+\.(?:\w+|\*))`", prose(DOCS / "conformance.md"))
        self.assertGreater(len(named), 60)
        self.assertEqual([name for name in named if name not in tests], [])


if __name__ == "__main__":
    unittest.main()
