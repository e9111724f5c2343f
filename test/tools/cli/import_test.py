"""`sipauth import`, and password files."""

import csv
import hashlib
import io
import sqlite3
import unicodedata
import unittest

import harness
from harness import REALM, sipauth
from harness.wire import HASHES

PEOPLE = [("alice", 'a,b;c"d|e\tf'), ("007", " padded "), ("jörg", "straße€")]


def ha1(algorithm, user, password, realm=REALM):
    return hashlib.new(HASHES[algorithm], f"{user}:{realm}:{password}".encode()).hexdigest()


def line(user, password, algorithms=HASHES, realm=REALM):
    return f"{user}:{realm}:" + ",".join(f"{a}={ha1(a, user, password, realm)}" for a in algorithms)


def sheet(rows, **dialect):
    text = io.StringIO()
    csv.writer(text, **dialect).writerows(rows)
    return text.getvalue()


class Import(harness.TestCase):
    def run_import(self, content, *options):
        return sipauth("import", "--users", self.users, *options, self.write("in.csv", content))

    def imported(self, content, *options):
        self.users.unlink(missing_ok=True)
        result = self.run_import(content, *options)
        self.assertEqual(result.returncode, 0, result.stderr)
        return self.users.read_text().splitlines()[1:]

    def test_every_separator_quoting_and_encoding_gives_the_same_users(self):
        rows = [["Phones; \"2026\", all"], [], ["ID", "User Name", "DOMAIN", "Password"], ["", "", "", ""],
                *([1, user, REALM, password] for user, password in PEOPLE), []]
        expected = [line(*person) for person in PEOPLE]
        for delimiter in ",;\t|":
            for quoting, end in ((csv.QUOTE_MINIMAL, "\r\n"), (csv.QUOTE_ALL, "\n"), (csv.QUOTE_NONNUMERIC, "\r")):
                text = sheet(rows, delimiter=delimiter, quoting=quoting, lineterminator=end)
                self.assertEqual(self.imported(text), expected, text)
        self.assertEqual(self.imported(sheet(rows, quotechar="'", quoting=csv.QUOTE_ALL)), expected)
        for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32"):
            self.assertEqual(self.imported(sheet(rows).encode(encoding)), expected, encoding)
        legacy = sheet(rows).encode("cp1252")
        self.assertEqual(self.imported(legacy, "--encoding", "windows-1252"), expected)
        self.assertRegex(self.run_import(legacy).stderr, "row 7: .*--encoding")

    def test_a_subscriber_table_gives_passwords_and_ha1s(self):
        database = sqlite3.connect(":memory:")
        self.addCleanup(database.close)
        rows = database.execute("SELECT 'a' username, 'r' domain, 'pw' password, ? ha1, 'x' ha1b, NULL ha1_sha256"
                                " UNION ALL SELECT 'b', NULL, '', ?, '', ?",
                                (ha1("MD5", "a", "pw", "r"), ha1("MD5", "b", "pw").upper(), ha1("SHA-256", "b", "pw")))
        text = sheet([[column[0] for column in rows.description], *rows])
        self.assertEqual(self.imported(text, "--realm", REALM),
                         [line("a", "pw", realm="r"), line("b", "pw", ["MD5", "SHA-256"])])
        self.assertEqual(self.imported(text, "--realm", REALM, "--algorithms", "SHA-256"),
                         [line("a", "pw", ["SHA-256"], "r"), line("b", "pw", ["SHA-256"])])
        nulls = f"username\tpassword\tha1\tha1_sha256\nb\t\\N\t{ha1('MD5', 'b', 'pw')}\tNULL\n"
        self.assertEqual(self.imported(nulls, "--realm", REALM), [line("b", "pw", ["MD5"])])

    def test_padding_and_a_repeated_header_are_no_data(self):
        self.assertEqual(self.imported("username, password\na, pw\n" * 2, "--realm", REALM), [line("a", "pw")])

    def test_text_is_put_into_nfc_unless_exact_bytes_are_asked_for(self):
        # Korean, Japanese, accents that NFC only sorts or leaves apart, and a ligature that it keeps.
        people = [("jörg", "crème"), ("한글", "が"), ("e\u0301\u0323", "q\u0307\u0323"), ("\ufb01", "\u1f82")]
        nfc, nfd = ([[unicodedata.normalize(form, text) for text in (*person, "é.example")] for person in people]
                    for form in ("NFC", "NFD"))
        for rows, options, expected in ((nfc, (), nfc), (nfd, (), nfc), (nfd, ("--exact-bytes",), nfd)):
            text = sheet([["username", "password", "realm"], *rows])
            self.assertEqual(self.imported(text, *options),
                             [line(user, password, realm=realm) for user, password, realm in expected])
            self.assertEqual("NFC, as phones send it: 4" in self.run_import(text, *options).stderr, rows != expected)

    def test_a_ready_ha1_is_not_moved_to_another_spelling(self):
        for password in ("", "pw"):
            text = f"username,password,ha1\no\u0308,{password}," + ha1("MD5", "o\u0308", "pw")
            self.assertRegex(self.run_import(text, "--realm", REALM).stderr, "row 2: .*--exact-bytes")
            self.assertEqual(self.imported(text, "--realm", REALM, "--algorithms", "MD5", "--exact-bytes"),
                             [line("o\u0308", "pw", ["MD5"])])

    def test_it_changes_and_adds_and_leaves_the_others(self):
        for user in ("a", "b", "c"):
            self.add_user(user, password="old")
        summary = self.succeed("import", "--users", self.users, "--realm", REALM,
                               stdin="username,password\nd,new\na,new\nc,old\n")
        self.assertEqual(summary, "1 added, 1 changed, 1 unchanged\n")
        self.assertEqual(self.users.read_text().splitlines()[1:],
                         [line("a", "new"), line("b", "old"), line("c", "old"), line("d", "new")])

    def test_a_bad_row_is_reported_by_number_and_changes_nothing(self):
        self.add_user()
        before = self.users.read_bytes()
        for bad in (",r,hunter2", "b,,hunter2", "b,r", "b,r,NULL", "b,r,,hunter2", "b,r,hunter2,,x", 'b,r,"hunter2',
                    'b,r,"hunter2"x', 'b,r,"hunter2\nx"', "a,r,hunter2", "b,r,hunter2," + "0" * 32,
                    "b" * 513 + ",r,hunter2", "b\x1b,r,hunter2", "b,r,hunter2" + "\u0308" * 600):
            result = self.run_import(f"Title\nusername,realm,password,ha1\na,r,pw\n\n{bad}\nc,r,pw\n")
            self.assertEqual(result.returncode, 2, bad)
            self.assertIn("row 5: ", result.stderr)
            self.assertNotIn("hunter2", result.stderr)
            self.assertEqual(self.users.read_bytes(), before)

    def test_a_file_that_gives_no_users_is_refused_with_the_cause(self):
        for text, cause in (("", "header"), ("a,r,pw\n", "header"), ("username,password\na,pw\n", "--realm"),
                            ("username,realm,password\n", "no users"), ("username,realm,ha1,HA1\n", "two columns")):
            result = self.run_import(text)
            self.assertEqual(result.returncode, 2)
            self.assertIn(cause, result.stderr)
            self.assertFalse(self.users.exists())


class PasswordFile(harness.TestCase):
    def test_passwd_refuses_two_lines(self):
        for text in ("one\ntwo\n", "one\r\ntwo", "\none"):
            result = sipauth("passwd", "--users", self.users, "--realm", REALM, "--password-file",
                             self.write("pw", text), "alice")
            self.assertEqual((result.returncode, self.users.exists()), (2, False))
            self.assertIn("more than one line", result.stderr)

    def test_verify_refuses_an_empty_one(self):
        for text in ("", "\r\n", "\ufeff"):
            result = sipauth("verify", "--password-file", self.write("pw", text),
                             harness.TRACES / "linphone-sha256.sip")
            self.assertEqual(result.returncode, 2)
            self.assertIn("is empty", result.stderr)


if __name__ == "__main__":
    unittest.main()
