"""Prints the man page, made from the command's own --help so that the two cannot differ."""

import re
import subprocess
import sys


def help_of(*command: str) -> str:
    return subprocess.check_output([*command, "--help"], text=True)


def roff(text: str) -> str:
    return "\n".join("\\&" + line for line in text.replace("\\", "\\e").replace("-", "\\-").splitlines())


def commands_in(program: str, *group: str) -> list[str]:
    """Each word at the start of a line that has a help of its own. So CLI11's headings do not matter."""
    overview = help_of(program, *group)

    def is_command(word: str) -> bool:
        tried = subprocess.run([program, *group, word, "--help"], capture_output=True, text=True)
        return tried.returncode == 0 and tried.stdout != overview
    return list(filter(is_command, dict.fromkeys(re.findall(r"^\s*([a-z][\w-]*)", overview, re.MULTILINE))))


def print_commands(program: str, *group: str) -> None:
    names = commands_in(program, *group)
    if not names and not group:
        sys.exit("man_page.py: found no command in the output of sipauth --help")
    for name in names:
        print(f".SS {' '.join((*group, name))}\n.nf\n{roff(help_of(program, *group, name))}\n.fi")
        print_commands(program, *group, name)


def main(program: str) -> None:
    overview = help_of(program)
    print(f""".TH SIPAUTH 1
.SH NAME
sipauth \\- {overview.splitlines()[0]}
.SH SYNOPSIS
.B sipauth
.I command
[options]
.SH DESCRIPTION
Results go to standard output, and diagnostics to standard error.
A missing FILE, or \\-, is standard input.
The password comes from \\-\\-password\\-file, SIPAUTH_PASSWORD or a prompt.
.SH EXIT STATUS
0 for yes, 1 for no, and 2 for wrong usage or unreadable input.
.SH COMMANDS""")
    print_commands(program)


main(sys.argv[1])
