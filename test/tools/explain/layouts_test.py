"""Logs with prefixes and escapes, and pastes that were edited."""

import html
import json
import re
import textwrap
import unittest

import verdicts
from scene import challenge, credentials, login
from verdicts import BAD, GOOD


def each_line(layout):
    """`layout` takes a line's number and its text."""
    return lambda messages: [layout(n, line) + "\n" for n, line in enumerate("".join(messages).splitlines(), 85)]


def each_message(layout):
    return lambda messages: [layout(message) + "\n" for message in messages]


def hanging(first, rest):
    return each_message(lambda m: first + ("\n" + rest).join(m.splitlines()))


def ends_as(spelling):
    return each_message(lambda m: "Mar  3 10:00:00 host k[1]: " + m.replace("\r\n", spelling))


PREFIXED = {
    "cat -n": each_line(lambda n, line: f"{n:6}\t{line}"),
    "numbers": each_line(lambda n, line: f"{n} {line}"),
    "numbers with dots": each_line(lambda n, line: f"{n:3}. {line}".rstrip()),
    "grep": each_line(lambda n, line: "sip.log{0}{1}{0}{2}".format(":" if " SIP/" in line else "-", n, line)),
    "grep without numbers": each_line(lambda n, line: f"sip.log{':' if 'REGISTER' in line else '-'}{line}"),
    "docker compose": each_line(lambda n, line: f"\x1b[36mpbx-1{' ' * (n // 95)} |\x1b[0m {line}"),
    "between another service's lines": each_line(lambda n, line: f"pbx-1  | {line}\ndb-1   | LOG: checkpoint {n}"),
    "Kubernetes": each_line(lambda n, line: f"2026-03-03T10:00:00.{n ** 3}Z stdout F {line}"),
    "logcat": each_line(lambda n, line: f"03-03 10:00:00.{n:03}  4321 {n * 100:5} I Linphone: {line}"),
    "logcat, brief": each_line(lambda n, line: f"D/SIP     ({n:5}): {line}"),
    "levels that change": each_line(lambda n, line: f"[{('INFO', 'DEBUG', 'TRACE')[n % 3]}] {n * 7919:x}: {line}"),
    "chan_sip's debug": each_line(lambda n, line: f"DEBUG[7] chan_sip.c:  Header {n:2} [{len(line):3}]: {line}"),
    "a prefix on the first line only": hanging("Mar  3 10:00:00 sbc k[9]: INFO: <script>: ", ""),
    "a longer prefix on the first line": hanging("pbx-1 | 10:00:00 INFO: received: ", "pbx-1 | "),
    "a prefix on the other lines only": hanging("", "    "),
    "no empty lines or lengths": lambda messages: [
        f"I/tag: sending to peer\nI/tag: {m[:m.index('Content-L')].strip()}\nI/tag: done with it\n".replace(
            "\r\n", "\nI/tag: ") for m in messages],
    "empty lines between some headers": each_message(lambda m: re.sub("\r\n(?=Auth|WWW)", "\n\n", m)),
    "wrapped by a terminal": each_line(lambda n, line: "\n".join(re.findall(".{1,61}", line))),
    "wrapped by a mail program": each_line(
        lambda n, line: textwrap.fill(line, 40, break_long_words=False, break_on_hyphens=False)),
    "names in lower case": lambda messages: PREFIXED["levels that change"](
        [re.sub(r"\n[\w-]+:", lambda name: name[0].lower(), m) for m in messages]),
    "no-break spaces": each_line(lambda n, line: "\xa0 " + line.replace(" ", "\xa0")),
}

ESCAPED = {
    "JSON": each_message(lambda m: json.dumps({"msg": "sip", "data": {"raw": m}, "peer": "a"})),
    "JSON with a heading and no last line end": each_message(lambda m: json.dumps({"m": "got:\n" + m.strip(), "n": 1})),
    "Go's and PHP's JSON": each_message(lambda m: json.dumps({"m": m}).replace("<", r"\u003c").replace("/", r"\/")),
    "JSON behind a prefix": each_message(lambda m: "pbx-1 | " + json.dumps({"m": m})),
    "a JSON list": lambda messages: [json.dumps(messages)],
    "indented JSON": lambda messages: [json.dumps([{"raw": m, "id": 1} for m in messages], indent=2)],
    "Docker's log file": each_line(lambda n, line: json.dumps({"log": line + "\r\n", "stream": "stdout"})),
    "a record for each line": each_line(lambda n, line: json.dumps({"n": n, "message": line})),
    "JSON in Docker's log file": each_message(lambda m: json.dumps({"log": json.dumps({"raw": m}) + "\n"})),
    "logfmt": each_message(lambda m: f'time="10:00" msg={json.dumps(m.strip())} peer="a"'),
    "logfmt, a line at a time": each_line(lambda n, line: f'time="10:{n}" msg={json.dumps(line)} peer="a"'),
    "each line in quotes": each_line(lambda n, line: f'"{line}"'),
    "escaped twice": each_message(lambda m: "got " + json.dumps(json.dumps(m))),
    "Python": each_message(lambda m: f"DEBUG:sip:sent {m.encode()!r} to ('192.0.2.2', 5060)"),
    "Node.js": each_line(lambda n, line: f"    '{line}\\r\\n' +"),
    "C": each_line(lambda n, line: "  " + json.dumps(line + "\r\n")),
    "a web page's single line": lambda messages: [" ".join("".join(messages).split()) + "\n"],
    "^M": each_line(lambda n, line: line + "^M"),
    "cat -A": each_line(lambda n, line: line + "^M$"),
    "rsyslog, a line at a time": each_line(lambda n, line: f"Mar  3 10:00:00 host k[1]: {line}#015"),
    **{spelling: ends_as(spelling)
       for spelling in ("#015#012", "#012", "^M ", "^M^J", r"\n", r"\015\012", r"\x0d\x0a", "<CR><LF>", "<br>", "  ")},
}


class Layouts(verdicts.TestCase):
    def test_each_prefix_and_each_escape(self):
        for name, layout in {**PREFIXED, **ESCAPED}.items():
            with self.subTest(name):
                self.assert_reads(layout)

    def test_a_body_comes_through_for_auth_int(self):
        body = "v=0\r\n\r\n s=a\r\n"
        messages = login(credentials(qop="auth-int", body=body), challenge(more=', qop="auth-int"'), body=body)
        for name in ("cat -n", "between another service's lines", "logcat", "JSON", "Docker's log file", "Python", "C"):
            with self.subTest(name):
                self.assertEqual(self.outcomes({**PREFIXED, **ESCAPED}[name](messages), 0), [["authenticated"]])

    def test_the_addresses_in_headings(self):
        for sent, received in (("send 9 bytes to udp/[{}]:5060 at 10:00:\n   ----", "recv 9 bytes from udp/[{}]:5060"),
                               ("message sent to [UDP://{}:5060], size: [9]", "new bytes from [UDP://{}:5060]:")):
            self.assert_reads(each_message(lambda m: (received if m.startswith("SIP/") else sent).format("192.0.2.9")
                                           + "\n" + m), ends=("192.0.2.1:5062", "192.0.2.9:5060"))

    def test_a_layout_that_is_not_understood_leaves_no_verdict(self):
        self.assert_no_verdict(GOOD + [m.replace("\r\n", "|") + "\n" for m in BAD], "unknown_layout")
        self.assert_no_verdict(GOOD[:2] + [GOOD[2].replace(" SIP/2.0\r\n", "\r\n")], "unknown_layout")
        self.assert_no_verdict(GOOD + ["x" * 2 ** 20 + json.dumps(BAD) + "\n"], "long_line")

    def test_text_behind_each_line_is_not_blamed_on_the_peers(self):
        self.assert_no_verdict(GOOD + each_line(lambda n, line: f"{n}\tINFO\t{line}\tsip.c")(BAD), "unknown_layout")

    def test_a_journal_entry_that_is_not_shown_counts_though_a_login_worked(self):
        self.assert_no_verdict(GOOD + ["Mar  3 10:00:00 sbc k[9]: [512B blob data]\n"], "journal_blob")


class Edits(verdicts.TestCase):
    def test_those_that_can_be_undone(self):
        for edit in (html.escape, lambda m: re.sub('"(.*?)"', r"“\1”", m), lambda m: m.replace('"', "”"),
                     lambda m: m.replace('"', "&#34;"), lambda m: m.replace('"', '""')):
            with self.subTest(edit('<"a">')):
                self.assert_reads(each_message(edit), "edited_paste")

    def test_one_that_cannot_be_undone_blames_nobody(self):
        trace = each_message(lambda m: html.escape(json.dumps({"m": m})))(GOOD)
        self.assertEqual(self.outcomes(trace, 0), [["authenticated", "edited_paste"]])

    def test_smart_quotes_that_were_sent_stay(self):
        realm = "“a=“b”"
        self.assertEqual(self.outcomes(login(credentials(realm=realm), challenge(realm=realm)), 0), [["authenticated"]])

    def test_a_blanked_value_is_not_blamed_on_the_client(self):
        blanks = [("response", value) for value in ('"xxxx"', '"***"', "<redacted>", '"[removed]"', '""', '"9ee7..."',
                                                    '"SECRET"', '"' + "0" * 64 + '"', '"' + "X" * 64 + '"')]
        for name, blank in blanks + [("username", '"*****"'), ("uri", '"sip:xxx.xxx.xxx.xxx"')]:
            def edit(messages):
                return [re.sub(f' {name}="[^"]*"', f" {name}={blank}", m) for m in messages]
            with self.subTest(name, blank=blank):
                self.assertEqual(self.outcomes(edit(GOOD), 0), [["authenticated", "edited_paste"]])
                self.assertEqual(self.outcomes(edit(BAD), 1), [["rejected", "credentials_refused", "edited_paste"]])
                self.assertEqual(self.outcomes(edit(GOOD[:3]), 2), [["unanswered", "edited_paste"]])

    def test_a_name_that_only_looks_blanked_is_checked(self):
        self.assertEqual(self.outcomes(login(credentials(user="xxxxx")), 0), [["authenticated"]])

    def test_a_paste_from_ngrep_that_stops_after_the_credentials(self):
        paste = GOOD[2][:GOOD[2].index("Content-L")].replace("\r", ".") + "\n"
        self.assertEqual(self.outcomes([paste], 0), [["unanswered"]])

    def test_lines_that_a_pager_cuts(self):
        for width in (64, 100, 120, 132):
            cut = each_line(lambda n, line: line[:width])
            with self.subTest(width):
                self.assertEqual(self.outcomes(cut(GOOD), 0), [["authenticated", "edited_paste"]])
                self.assertEqual(self.outcomes(cut(GOOD[:3]), 2), [["unanswered", "edited_paste"]])

    def test_a_header_that_the_log_cuts_short(self):
        cut = [*GOOD[:2], GOOD[2][:GOOD[2].index("response=") + 40] + "\n", GOOD[3]]
        self.assertEqual(self.outcomes(cut, 0), [["authenticated", "edited_paste"]])


if __name__ == "__main__":
    unittest.main()
