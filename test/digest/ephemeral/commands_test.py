"""The command makes time-limited credentials, and `serve` and `verify` take them."""

import base64
import hmac
import json
import os
import re
import signal
import subprocess
import time
import unittest
from pathlib import Path

import harness
from harness import SOURCE
from harness.wire import Wire, credentials, status

GUIDE = (SOURCE / "docs/ephemeral.md").read_text()


def account(user, secret, function="sha256", ttl=600):
    name = f"{int(time.time()) + ttl}:{user}"
    return {"user": name, "password": base64.b64encode(hmac.digest(secret.encode(), name.encode(), function)).decode()}


class Commands(harness.TestCase):
    def test_the_guides_commands_make_what_pythons_hmac_makes(self):
        [commands] = re.findall("```sh\n(.*?)```", GUIDE, re.DOTALL)
        env = os.environ | {"PATH": f"{harness.SIPAUTH.parent}:{os.environ['PATH']}"}
        made = json.loads(subprocess.check_output(["sh", "-ec", commands], cwd=self.folder, env=env, timeout=60))
        secret = (self.folder / "secrets").read_text().split("sha256:")[1].strip()
        expiry, user = made["username"].split(":")
        self.assertEqual((user, made["ttl"]), ("alice@example.com", 3600))
        self.assertAlmostEqual(int(expiry), time.time() + 3600, delta=120)
        self.assertEqual(base64.b64decode(made["password"]),
                         hmac.digest(secret.encode(), made["username"].encode(), "sha256"))

    def test_the_guides_cpp_is_compiled_and_run(self):
        [snippet] = re.findall("```cpp\n(.*?)```", GUIDE, re.DOTALL)
        self.assertIn("".join(snippet.split()),
                      "".join(Path(__file__).with_name("ephemeral_test.cpp").read_text().split()))

    def test_verify_agrees_with_kamailio_but_for_its_old_order_of_fields(self):
        reasons = {"expired": "expired_credentials", "past 2^32": "expired_credentials",
                   "milliseconds, long past": "expired_credentials", "milliseconds, future": "expired_credentials",
                   "no padding": "wrong_password", "no user": "unknown_user", "old order": "unknown_user",
                   "format 0": "unknown_user"}
        for case in json.loads((SOURCE / "test/data/ephemeral-vectors.json").read_text()):
            with self.subTest(case=case["case"], hmac=case["hmac"], digest=case["digest"]):
                secrets = self.write("secrets", f"{case['hmac']}:invented-shared-secret\nsha1:older-secret\n")
                result = harness.sipauth("verify", "--ephemeral", secrets, "--json", password=None,
                                         stdin=f"REGISTER sip:example.com SIP/2.0\n{case['authorization']}\n")
                verdict = json.loads(result.stdout)
                expiry, _, user = case["username"].partition(":")
                lapsed = expiry.isdigit() and user and int(expiry) <= time.time()
                expected = "expired_credentials" if lapsed else reasons.get(case["case"], "authenticated")
                self.assertEqual(verdict["reason"], expected)
                self.assertEqual("milliseconds" in verdict["message"], expiry.isdigit() and int(expiry) >= 2 ** 32)
                if verdict["authenticated"]:
                    self.assertEqual(verdict["username"], user)
                    self.assertNotIn("401", case["kamailio"])

    def test_serve_takes_them_beside_its_users_and_only_for_their_own_address(self):
        secrets = self.write("secrets", "sha256:s3cret\n")
        server = self.serve("--ephemeral", secrets)
        client = Wire(self, server.port)
        name, password = self.succeed("ephemeral", "--secrets", secrets, "carol").split()
        header = credentials(client.ask(aor="carol@example.com"), user=name, password=password)
        self.assertEqual([status(client.ask(header, aor="carol@example.com")) for _ in range(2)], [200, 401])
        self.assertEqual(status(client.log_in()), 200)
        for expected, aor, who in ((403, "alice@example.com", account("carol", "s3cret")),
                                   (200, "carol@example.com", account("carol@example.com", "s3cret")),
                                   (403, "carol@example.org", account("carol@example.com", "s3cret")),
                                   (401, "carol@example.org", account("carol@example.org", "s3cret")),
                                   (401, "carol@example.com", account("carol", "s3cret", ttl=-1))):
            self.assertEqual(status(client.log_in(aor=aor, **who)), expected, (aor, who))
        server.wait_for("verdict=expired_credentials")
        self.assertNotIn("s3cret", server.log())

    def test_serve_counts_the_phone_of_a_name_that_has_a_domain_and_no_row(self):
        server = self.serve("--ephemeral", self.write("secrets", "sha256:s3cret\n"), "--md5-fallback",
                            "--algorithms", "SHA-256,MD5")
        response = Wire(self, server.port).log_in(aor="dave@example.com", **account("dave@example.com", "s3cret"))
        self.assertEqual(status(response), 200)
        server.child.send_signal(signal.SIGUSR1)
        self.assertEqual(server.wait_for(r"phones sha2=(\d+) ")[1], "1")

    def test_serve_changes_its_secrets_without_a_restart(self):
        secrets = self.write("secrets", "sha1:old\n")
        server = self.start(harness.SIPAUTH, "serve", "--listen", "127.0.0.1:0", "--realm", harness.REALM,
                            "--ephemeral", secrets)
        client = Wire(self, int(server.wait_for(r"listening on 127\.0\.0\.1:(\d+)")[1]))
        steps = (("sha256:new\nsha1:old\n", [200, 200]), ("typo\n", [200, 200]), ("sha256:new\n", [401, 200]))
        for count, (text, expected) in enumerate(steps, 1):
            secrets.write_text(text)
            server.child.send_signal(signal.SIGHUP)
            server.wait_for(f"(?s)(?:the (?:old )?secrets.*){{{count}}}")
            self.assertEqual([status(client.log_in(**who))
                              for who in (account("alice", "old", "sha1"), account("alice", "new"))], expected)


if __name__ == "__main__":
    unittest.main()
