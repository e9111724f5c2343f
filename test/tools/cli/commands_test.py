"""keygen, passwd, challenge, respond, verify and merge."""

import hashlib
import json
import os
import pty
import unittest

import harness
from harness import REALM, TRACES, sipauth

RESPOND = ("respond", "--user", "alice", "--method", "REGISTER", "--uri", "sip:example.com")
CHALLENGE = 'WWW-Authenticate: Digest realm="example.com", nonce="n1", qop="auth,auth-int"\n'
LENIENT = ("--allow-no-qop", "--allow-uri", "sip:127.0.0.1:5070")


def reason(*args, **options):
    result = sipauth("verify", "--json", *args, **options)
    return result.returncode, json.loads(result.stdout)["reason"]


class Verify(harness.TestCase):
    def test_each_trace_verifies_and_fails_with_a_wrong_password(self):
        self.add_user()
        traces = sorted(TRACES.glob("*.sip"))
        self.assertEqual(len(traces), 5)
        for trace in traces:
            with self.subTest(trace.name):
                self.assertIn("not checked: nonce, replay", self.succeed("verify", *LENIENT, trace))
                self.assertEqual(reason(*LENIENT, "--users", self.users, trace, password=None),
                                 (0, "authenticated"))
                self.assertEqual(reason(*LENIENT, trace, password="wrong"), (1, "wrong_password"))

    def test_leniency_must_be_asked_for(self):
        self.assertEqual(reason(TRACES / "sipsak-md5-noqop.sip"), (1, "qop_missing"))
        self.assertEqual(reason(TRACES / "sipp-md5-auth-int.sip"), (1, "uri_mismatch"))
        self.assertEqual(reason("--realm", "other", TRACES / "linphone-sha256.sip"), (1, "other_realm"))

    def test_a_message_is_read_as_people_save_it(self):
        text = (TRACES / "sipp-md5-auth-int.sip").read_bytes().decode()
        for saved in (text.replace("\r\n", "\n").encode(), text.encode("utf-8-sig"),
                      text.encode("utf-16"), text.encode("utf-16-be"), ("\r\n\n" + text + "\n").encode(),
                      text.replace(",nc=", ",\r\n\tnc=").replace("Content-Length", "l").encode()):
            self.succeed("verify", *LENIENT, stdin=saved)
        self.assertEqual(reason(*LENIENT, stdin=text.replace("hello", "jello")), (1, "wrong_password"))

    def test_the_nonce_is_checked_with_the_key(self):
        key, other = self.folder / "key", self.folder / "other"
        self.succeed("keygen", key)
        self.succeed("keygen", other)
        self.assertEqual(sipauth("keygen", key).returncode, 2)
        challenge = self.succeed("challenge", "--realm", REALM, "--key", key, "--proxy")
        request = "REGISTER sip:example.com SIP/2.0\n" + self.succeed(*RESPOND, stdin=challenge)
        self.assertIn("Proxy-Authorization", request)
        self.assertEqual(reason("--key", key, stdin=request), (0, "authenticated"))
        self.assertEqual(reason("--key", other, stdin=request), (1, "bad_nonce"))

    def test_network_text_is_escaped(self):
        text = (TRACES / "linphone-sha256.sip").read_text().replace('"alice"', '"\\\x1b[2J"')
        self.assertIn(r"\x1b[2J", sipauth("verify", stdin=text).stdout)


class Respond(harness.TestCase):
    def test_one_qop_is_hashed(self):
        self.assertEqual(
            self.succeed(*RESPOND, "--cnonce", "c1", stdin=CHALLENGE, password="pw"),
            'Authorization: Digest username="alice", realm="example.com", nonce="n1", '
            'uri="sip:example.com", response="b1b9e728abf093a82d64328621e9e3e8", cnonce="c1", '
            "qop=auth, nc=00000001\n")

    def test_the_body_is_hashed_as_it_is_and_nc_is_decimal(self):
        def md5(data):
            return hashlib.md5(data).hexdigest().encode()
        body = b"\xff\xfe\0\r\n"
        expected = md5(md5(b"alice:example.com:pw") + b":n1:0000000a:c1:auth-int:" +
                       md5(b"REGISTER:sip:example.com:" + md5(body)))
        self.assertIn(expected.decode(), self.succeed(
            *RESPOND, "--cnonce", "c1", "--nc", "010", "--qop", "auth-int", "--body",
            self.write("body", body), stdin=CHALLENGE, password="pw"))

    def test_a_password_file_may_hold_a_zero(self):
        secret = self.write("secret", bytes.fromhex("1122004455667788") + b"\r\n")
        self.assertIn("bc8f79261a41ab4ad3c0304450114482", self.succeed(
            *RESPOND, "--cnonce", "c1", "--password-file", secret, stdin=CHALLENGE))

    def test_every_realm_is_answered_unless_one_is_named(self):
        both = CHALLENGE + CHALLENGE.replace(REALM, "b")
        self.assertEqual(self.succeed(*RESPOND, stdin=both).count("\n"), 2)
        self.assertEqual(self.succeed(*RESPOND, "--realm", "b", stdin=both).count("\n"), 1)

    def test_nothing_to_answer_is_status_1(self):
        for text in ("SIP/2.0 401 Unauthorized\n\n", "WWW-Authenticate: Basic realm=r\n",
                     "SIP/2.0 200 OK\n" + CHALLENGE):
            result = sipauth(*RESPOND, stdin=text)
            self.assertEqual((result.returncode, result.stdout), (1, ""))


class Others(harness.TestCase):
    def test_merge_keeps_values_and_order(self):
        proxy = "Proxy-Authenticate: Bearer  a\\b\n"
        self.assertEqual(self.succeed("merge", self.write("a", "SIP/2.0 407 X\n" + proxy + CHALLENGE),
                                      self.write("b", CHALLENGE)), proxy + CHALLENGE * 2)

    def test_passwd_adds_changes_and_removes(self):
        self.add_user()
        self.add_user("alice", "--algorithms", "SHA-256", password="pw")
        ha1 = hashlib.sha256(b"alice:example.com:pw").hexdigest()
        self.assertEqual(self.users.read_text(), f"#sipauth-users 1\nalice:example.com:SHA-256={ha1}\n")
        delete = ("passwd", "--users", self.users, "--realm", REALM, "--delete", "alice")
        self.assertEqual([sipauth(*delete).returncode for _ in range(2)], [0, 1])

    def test_the_prompt_does_not_echo(self):
        pid, terminal = pty.fork()
        if pid == 0:
            os.execve(harness.SIPAUTH, ["sipauth", "verify", TRACES / "linphone-sha256.sip"], {})
        with open(terminal, "r+b", buffering=0) as screen:
            self.assertEqual(screen.read(100), b"Password: ")
            screen.write(b"correct-horse\n")
            self.assertEqual(os.waitpid(pid, 0)[1], 0)
            self.assertNotIn(b"horse", screen.read(1000))

    def test_wrong_usage_and_unreadable_input_are_status_2(self):
        for args, stdin, password in (
                (["nonsense"], "", "pw"), (["verify", self.folder / "missing"], "", "pw"),
                (["verify"], "not SIP", "pw"), (RESPOND, CHALLENGE, None),
                ([*RESPOND, "--password", "hunter2"], CHALLENGE, None),
                ([*RESPOND, "--cnonce", "a\r\nX: y"], CHALLENGE, "pw"),
                ([*RESPOND, "--algorithms", "MD5,md5"], CHALLENGE, "pw")):
            result = sipauth(*args, stdin=stdin, password=password)
            self.assertEqual((result.returncode, result.stdout), (2, ""), args)
            self.assertRegex(result.stderr, "^sipauth: (?!.*hunter2)")

    def test_every_command_has_help_with_an_example(self):
        for command in ("keygen,passwd,challenge,respond,verify,merge,serve,register,explain,fingerprint make,"
                        "fingerprint check,identity keygen,identity sign,identity verify").split(","):
            self.assertIn(f"Example:\n  sipauth {command}", self.succeed(*command.split(), "--help"))


if __name__ == "__main__":
    unittest.main()
