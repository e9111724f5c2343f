"""What `sipauth explain` finds."""

import os
import pty
import re
import signal
import subprocess
import unittest

import harness
import scene
from harness import PASSWORD, REALM, TRACES, sipauth
from scene import challenge, credentials, h, login, then_silence, transaction

BOTH_QOPS = ', qop="auth,auth-int"'
A1 = f"alice:{REALM}:{PASSWORD}"

# Each needs only an HA1 to be found.
MISTAKES = [
    ("other_hash", dict(algorithm="SHA-512-256", function="SHA-256")),
    ("other_hash", dict(function="MD5")),
    ("rfc2069_form", dict(hashed_qop="")),
    ("qop_list_hashed", dict(hashed_qop="auth,auth-int")),
    ("qop_quotes_hashed", dict(hashed_qop='"auth"')),
    ("sess_ignored", dict(algorithm="SHA-256-sess", function="SHA-256")),
    ("upper_case_ha1", dict(edit_ha1=str.upper)),
    ("ha1_as_password", dict(password=h("SHA-256", A1))),
    ("ha1_as_password", dict(password=h("MD5", A1))),
]
PASSWORD_MISTAKES = [
    ("truncated_sha512", dict(algorithm="SHA-512-256", function="truncated")),
    ("user_with_domain", dict(hashed_user="alice@example.com")),
    ("user_without_domain", dict(user="alice@example.com", hashed_user="alice")),
    ("other_realm", dict(hashed_realm="asterisk")),
    ("other_realm", dict(hashed_realm="")),
    ("password_white_space", dict(password=PASSWORD + " ")),
    ("password_white_space", dict(password=PASSWORD + "\r\n")),
    ("wrong_password", dict(password="other")),
]


class Mistakes(scene.TestCase):
    def check(self, mistakes, *options, **secret):
        for name, mistake in mistakes:
            with self.subTest(name, **mistake):
                offer = challenge(mistake.get("algorithm", "SHA-256"), more=BOTH_QOPS)
                self.assertEqual(self.outcomes(login(credentials(**mistake), offer, 401), *options, **secret),
                                 [["rejected", name]])

    def test_each_is_named_given_the_password(self):
        self.check(MISTAKES + PASSWORD_MISTAKES)

    def test_most_are_named_given_only_the_users_file(self):
        self.add_user()
        self.check(MISTAKES + PASSWORD_MISTAKES[-1:], "--users", self.users, password=None)

    def test_the_request_uri_hashed(self):
        answer = credentials(uri="sip:192.0.2.9", hashed_uri="sip:example.com")
        self.assertEqual(self.outcomes(login(answer, status=403)), [["rejected", "request_uri_hashed", "uri_differs"]])

    def test_a_body_hashed_otherwise_than_it_was_sent(self):
        for sent, hashed, name in (("a\r\nb\r\n", "a\nb\n", "body_line_ends"), ("a\nb\n", "a\r\nb\r\n", "body_line_ends"),
                                   ("a\r\n", "", "body_ignored")):
            trace = login(credentials(qop="auth-int", body=hashed), challenge(more=BOTH_QOPS), 401, body=sent)
            self.assertEqual(self.outcomes(trace), [["rejected", name]])

    def test_a_password_in_latin1(self):
        trace = login(credentials(password="Geheimnüß".encode("latin-1")), status=401)
        self.assertEqual(self.outcomes(trace, password="Geheimnüß"), [["rejected", "password_latin1"]])

    def test_a_realm_that_the_operator_suggests(self):
        self.check([("other_realm", dict(hashed_realm="old"))], "--try-realm", "old")

    def test_a_users_file_that_lacks_or_contradicts_the_password(self):
        self.add_user("alice", "--algorithms", "SHA-256", password="earlier")
        for answer, password, name in ((credentials(), PASSWORD, "outdated_ha1"), (credentials(user="bob"), None, "unknown_user"),
                                       (credentials("MD5"), None, "missing_ha1")):
            trace = login(answer, challenge() + challenge("MD5"), 401)
            self.assertEqual(self.outcomes(trace, "--users", self.users, password=password), [["rejected", name]])

    def test_a_hashed_name_is_resolved(self):
        answer = credentials(user=h("SHA-256", "alice:example.com"), hashed_user="alice", more=", userhash=true")
        exchange, = self.explain(login(answer))["exchanges"]
        self.assertEqual((exchange["user"], exchange["requests"][1]["chosen"][0]["digest"]), ("alice", "right"))

    def test_the_verifier_accepts_none_of_them(self):
        for _, mistake in MISTAKES + PASSWORD_MISTAKES:
            self.assertEqual(sipauth("verify", "--allow-no-qop", stdin=login(credentials(**mistake))[2]).returncode, 1)


class Exchanges(scene.TestCase):
    def test_the_captures_of_real_phones(self):
        for name, expected in {"linphone-sha256": [["authenticated"]], "linphone-md5-tcp": [["authenticated"]],
                               "pjsip-sha512-256": [["authenticated"]] * 2,
                               "sipp-md5-auth-int": [["authenticated", "uri_differs"]],
                               "sipsak-md5-noqop": [["authenticated", "challenge_without_qop"]],
                               "baresip-multi": [["challenged"]]}.items():
            capture = (TRACES / f"{name}.pcap").read_bytes()
            for password in (PASSWORD, None):
                self.assertEqual(self.outcomes(capture, password=password), expected, name)
            if name != "baresip-multi":
                self.assertIn("wrong_password", self.outcomes(capture, password="wrong")[0])

    def test_findings_that_need_no_secret(self):
        loop = [m for n in range(2, 30) for m in transaction(n, credentials(nonce=f"n{n - 1}"), 401, challenge(nonce=f"n{n}"))]
        for trace, expected in (
                (login() + transaction(3, credentials(), 403), ["rejected", "reused_nc"]),
                (login(offer=challenge(more=', qop="auth", opaque="o"'), status=401), ["rejected", "dropped_opaque"]),
                (login(credentials("MD5"), status=401), ["rejected", "algorithm_not_offered"]),
                (login(credentials(qop=""), status=401), ["rejected", "credentials_refused", "qop_not_offered"]),
                (login(credentials(realm="mine"), status=401), ["rejected", "realm_not_offered"]),
                (login(credentials(header="Proxy-Authorization"), status=401), ["rejected", "wrong_header"]),
                (login('Authorization: Digest realm="r\r\n', status=400), ["rejected", "malformed_credentials"]),
                (login(credentials(qop=""), challenge(more="")), ["authenticated", "challenge_without_qop"]),
                (login(offer=challenge() + challenge("sha-256", "n2")), ["authenticated", "repeated_algorithm"]),
                (login()[:2] + loop, ["rejected", "credentials_refused", "retry_loop"]),
                (then_silence(login()[:2]), ["gave_up", "client_gave_up"]),
                (transaction(1, "", 401), ["gave_up", "no_challenge"])):
            self.assertEqual(self.outcomes(trace, password=None)[-1], expected)

    def test_a_server_that_rejects_a_correct_digest(self):
        for status in (401, 403):
            self.assertEqual(self.outcomes(login(status=status)), [["rejected", "correct_digest_rejected"]])

    def test_what_is_no_fault(self):
        proxy = dict(realm="edge", nonce="p1")
        proxy_answers = [credentials(header="Proxy-Authorization", nc=nc, **proxy) for nc in (1, 2)]
        forwarded = login(via="Via: SIP/2.0/UDP 192.0.2.2;branch=z9hG4bKp\r\n")
        invite = credentials(method="INVITE")
        for name, trace in {
                "retransmissions": [m for m in login() for _ in range(3)] + login(),
                "a nonce for each copy": login()[:2] + transaction(1, "", 401, challenge(nonce="n2"))
                + transaction(2, credentials(nonce="n2"), 200),
                "an opaque for each copy": [m for o in "ab" for m in transaction(1, "", 401, challenge(more=f", qop=auth, opaque={o}"))]
                + transaction(2, credentials(more=", opaque=b"), 200),
                "a stale nonce": login()[:2] + transaction(2, credentials(), 401, challenge(nonce="n2", more=", qop=auth, stale=TRUE"))
                + transaction(3, credentials(nonce="n2"), 200),
                "a cached nonce": login() + transaction(3, credentials(nc=2), 401, challenge(nonce="n2"))
                + transaction(4, credentials(nonce="n2"), 200),
                "two hops that ask": transaction(1, "", 407, challenge(header="Proxy-Authenticate", **proxy))
                + transaction(2, proxy_answers[0], 401, challenge()) + transaction(3, proxy_answers[1] + credentials(), 200),
                "both sides of a proxy": [m for pair in zip(login(), forwarded) for m in pair],
                "a new Call-ID": login()[:2] + transaction(1, credentials(), 200, call="call-2"),
                "a busy callee": login(invite, status=486, method="INVITE") + transaction(2, invite, None, method="ACK"),
                "empty credentials": transaction(1, 'Authorization: Digest username="a", realm="r", nonce="", response=""\r\n',
                                                 401, challenge()) + login()[2:]}.items():
            self.assertEqual({tuple(outcome) for outcome in self.outcomes(trace)}, {("authenticated",)}, name)

    def test_a_new_branch_is_a_new_request_though_its_number_is_old(self):
        replayed = [m.replace("z9hG4bK", "z9hG4bKnew") for m in login(status=401)[2:]]
        self.assertEqual(self.outcomes(login() + replayed), [["authenticated"], ["rejected", "reused_nc"]])

    def test_requests_that_overlap_are_kept_apart(self):
        def message(cseq, sent, status):
            return transaction(cseq, sent, status, challenge() if status == 401 else "", method="MESSAGE")
        pairs = [message(1, "", 401), message(2, "", 401), message(3, credentials(method="MESSAGE"), 403),
                 message(4, credentials(method="MESSAGE", nc=2), 200)]
        trace = [pairs[n][part] for first in (0, 2) for part in (0, 1) for n in (first, first + 1)]
        self.assertEqual(self.outcomes(trace, password=None), [["rejected", "credentials_refused"], ["authenticated"]])

    def test_only_what_the_responses_show_is_concluded(self):
        def invite(status, **options):
            return login(credentials(method="INVITE"), status=status, method="INVITE", **options)
        for name, trace, expected in (
                ("a retry that the capture missed", login()[:2] + login()[3:], ["authenticated"]),
                ("a server in trouble", invite(503), ["inconclusive"]),
                ("no credentials", invite(401)[:2] + transaction(2, "", 482, method="INVITE"), ["inconclusive"]),
                ("ringing, then 403", invite(183) + invite(403)[3:], ["authenticated"]),
                ("a registrar in trouble", login(status=503), ["rejected"]),
                ("a keep-alive", transaction(1, "", 401, challenge(), method="OPTIONS"), ["challenged"]),
                ("a cached nonce at the end", then_silence(login() + transaction(3, credentials(nc=2), 401, challenge(nonce="n2"))),
                 ["gave_up", "client_gave_up"]),
                ("Basic", then_silence(login("Authorization: Basic YTpi\r\n", status=401)), ["gave_up", "other_scheme"])):
            self.assertEqual(self.outcomes(trace)[-1], expected, name)
        banned = login(status=401) + transaction(3, credentials(nc=2), None)
        self.assertEqual(self.outcomes(banned, password=None), [["rejected", "credentials_refused"]])

    def test_a_loop_of_stale_nonces_or_under_new_call_ids(self):
        stale = [m for n in range(2, 6) for m in transaction(n, credentials(nonce=f"n{n - 1}"), 401, challenge(nonce=f"n{n}", more=", qop=auth, stale=true"))]
        anew = [m for n in range(3) for m in login(credentials(nonce=f"n{n}"), challenge(nonce=f"n{n}"), 401, call=str(n))]
        for trace, causes in ((login()[:2] + stale, []), (anew, ["credentials_refused"])):
            self.assertEqual(self.outcomes(trace, password=None)[-1], ["rejected", *causes, "retry_loop"])

    def test_one_users_password_does_not_fail_the_others(self):
        bob = login(credentials(user="bob", password="his"), call="2")
        self.assertEqual(self.outcomes(bob + login()), [["authenticated"]] * 2)

    def test_a_single_message(self):
        self.assertEqual(self.outcomes(login()[2]), [["unanswered"]])
        self.assertEqual(self.outcomes(login()[2], password="x"), [["wrong_digest", "wrong_password"]])
        self.assertEqual(self.outcomes(login()[2], "--user", "bob", password="x"), [["unanswered"]])
        self.assertEqual(self.outcomes(login()[1]), [["challenged"]])

    def test_the_summary_lists_devices_on_md5(self):
        trace = login() + login(credentials("MD5", "n2"), challenge(nonce="n2") + challenge("MD5", "n2"), call="2", device="Old/2")
        self.assertEqual(self.explain(trace)["summary"]["md5_devices"],
                         [{"user_agent": "Old/2", "exchanges": 1, "offered_sha2": True, "users": ["alice"]}])


class Output(scene.TestCase):
    def test_secrets_are_shown_only_when_asked_for(self):
        for _, mistake in MISTAKES + PASSWORD_MISTAKES:
            for options in ((), ("--json",)):
                result = sipauth("explain", *options, stdin="".join(login(credentials(**mistake))))
                self.assertNotRegex(result.stdout + result.stderr, "(?i)horse|[0-9a-f]{32}")
        self.assertNotIn("horse", sipauth("explain", stdin="".join(login()[:2]).replace("alice@", "alice:horse@")).stdout)
        self.assertIn(h("SHA-256", A1), self.succeed("explain", "--show-secrets", stdin="".join(login())))

    def test_only_a_terminal_gets_colour_and_progress_and_never_a_peers_escapes(self):
        trace = self.write("log", "".join(login(device="\x1b]0;title\x07")) + "filler\n" * 300_000)
        self.assertNotIn("\x1b", self.succeed("explain", trace))
        screen, terminal = pty.openpty()
        self.addCleanup(os.close, screen)
        self.addCleanup(os.close, terminal)
        subprocess.run([harness.SIPAUTH, "explain", trace], stdout=terminal, stderr=terminal, env={}, check=True, timeout=60)
        shown = b""
        while b"not checked" not in shown:
            shown += os.read(screen, 4096)
        self.assertIn(b"\x1b[32mauthenticated", shown)
        self.assertRegex(shown, rb"read 1 MB \(\d+%\)")
        self.assertNotIn(b"\x1b]", shown)

    def test_ctrl_c_ends_a_live_trace_with_its_report(self):
        explain = self.start(harness.SIPAUTH, "explain", stdin=subprocess.PIPE)
        explain.child.stdin.write("".join(login(status=401) + login(credentials(nonce="n2"), challenge(nonce="n2"), call="2") + ["end\n"]).encode())
        explain.child.stdin.flush()
        explain.wait_for("authenticated")
        explain.child.send_signal(signal.SIGINT)
        self.assertEqual(explain.child.wait(30), 1)
        self.assertIn("FAILED: rejected with 401", explain.log())

    def test_the_readme_shows_what_the_command_prints(self):
        path, shown = re.search(r"\$ sipauth explain (\S+)\n(.*?)```", (harness.SOURCE / "README.md").read_text(), re.DOTALL).groups()
        self.assertEqual(sipauth("explain", harness.SOURCE / path, password=None).stdout, shown)

    def test_the_manual_names_every_finding(self):
        names = re.findall(r'^  \{"(\w+)"', (harness.SOURCE / "tools/sipauth/explain/finding.cpp").read_text(), re.MULTILINE)
        manual = (harness.SOURCE / "docs/explain.md").read_text()
        self.assertGreater(len(names), 30)
        self.assertEqual([name for name in names if f"`{name}`" not in manual], [])


if __name__ == "__main__":
    unittest.main()
