"""Time-limited credentials at Debian's stock Kamailio: from browsers, and beside Kamailio's own module."""

import base64
import hmac
import json
import re
import subprocess
import time

import harness
import servers
from harness import REALM, clients, isolation
from integrations.kamailio.proxy import STOCK, STOCK_CHECK, answer, from_manual, ha1, replaced

SECRET = "a secret of the web application's"
SHOW = 'append_to_reply("Seen: $avp(sipauth_user) $avp(sipauth_domain) $Au\\r\\n");'


def account(user, secret=SECRET, ttl=600):
    name = f"{int(time.time()) + ttl}:{user}"
    return {"name": name, "password": base64.b64encode(hmac.digest(secret.encode(), name.encode(), "sha256")).decode()}


class Ephemeral(servers.TestCase):
    def setUp(self):
        super().setUp()
        self.secrets = self.share(f"sha256:{SECRET}")
        self.setting = re.sub('".*"', f'"{self.secrets}"', from_manual("SIPAUTH_EPHEMERAL_FILE"))

    def share(self, *lines):
        return self.write("secrets", "\n".join(("#sipauth-secrets 1", *lines, "")))

    def from_the_guide(self, user, ttl=3600):
        source = re.search(r"```js\n(.*?)```", (harness.SOURCE / "docs/ephemeral.md").read_text(), re.DOTALL)[1]
        call = f"console.log(JSON.stringify(credentialsFor(...{json.dumps([user, SECRET, ttl])})));"
        made = json.loads(subprocess.check_output(["node", "--input-type=module"], input=source + call, text=True))
        return {"name": made["username"], "password": made["password"]}

    def test_browsers_register_over_websocket_for_their_own_address_while_the_name_lasts(self):
        text = self.stock(self.setting, servers.WEBSOCKET) + servers.HANDSHAKE
        self.run_config(text, tcp=True)
        for user, register in (("jssip", clients.jssip), ("sip_js", clients.sip_js)):
            self.assertFalse(register(self, self.proxy.port, user, **self.from_the_guide(user, ttl=-60)))
            self.assertFalse(register(self, self.proxy.port, "alice", **self.from_the_guide(user)))
            self.assertNotIn(user, self.bindings())
            for name in (user, f"{user}@{REALM}"):
                self.assertTrue(register(self, self.proxy.port, user, **self.from_the_guide(name)), self.proxy.log())
        self.assertEqual(self.bindings(), ["jssip", "sip_js"])
        self.assertEqual(re.findall(r"verdict=(\w+)", self.proxy.log()), ["expired_credentials", "wrong_address"] * 2)

    def test_they_serve_once_beside_the_table_which_is_not_read_for_them(self):
        self.run_stock(defines=self.setting, after=SHOW)
        web = self.phone(f"web@{REALM}")
        for algorithm in ("SHA-256", "MD5"):
            for method, code in (("REGISTER", 200), ("MESSAGE", 484)):
                credentials = answer(web.challenge(method=method), method, algorithm=algorithm, **account("web"))
                with self.database.down():
                    response = web.challenge(credentials, method)
                self.assert_status(response, code)
                self.assertIn(f"Seen: web {REALM} web@{REALM}\r\n", response)
                self.assertIn("stale=true", web.challenge(credentials, method))
        self.assertEqual(self.proxy.log().count("verdict=replay"), 4)
        self.assert_status(self.alice.register(), 200)
        self.assert_status(self.alice.register(**account("alice")), 200)
        self.assert_status(self.alice.register(name=account("alice")["name"]), 401)

    def test_a_login_leaves_no_note_of_another_users_offer(self):
        self.database.subscribe("old", ha1=ha1("old"))
        self.run_config(replaced(self.stock(self.setting, fallback=False), "children=8", "children=1"))
        request = self.alice.answered(**account("alice"))
        self.assert_status(self.phone(f"old@{REALM}").register(), 200)
        self.assert_status(self.alice.send(request), 200)
        self.assertIn("SHA-256", self.alice.challenge())

    def test_a_name_speaks_for_no_other_user_or_domain(self):
        for defines in ("", "#!define SIPAUTH_NO_DATABASE",
                        "#!define SIPAUTH_USE_DOMAIN 1\n#!define SIPAUTH_NO_DATABASE"):
            self.run_stock(defines=self.setting + defines)
            for user, code in (("bob", 403), ("x:alice", 403), ("alice@example.org", 401), (f"alice@{REALM}", 200)):
                self.assert_status(self.alice.register(**account(user)), code)
            self.assert_status(self.phone("alice@example.org").register(**account(f"alice@{REALM}")), 401)
            for header in ("From", "To"):
                request = replaced(self.alice.answered(**account("alice")), f"{header}: <sip:al", f"{header}: <sip:m")
                self.assert_status(self.alice.send(request), 403)
            for header in ("From", "To"):
                request = self.alice.answered(**account(f"alice@{REALM}"))
                request = replaced(request, f"{header}: <sip:alice@{REALM}", f"{header}: <sip:alice@example.org")
                self.assertRegex(self.alice.send(request), "^SIP/2.0 40[13]")
            self.proxy.stop()

    def test_all_workers_follow_the_file_and_keep_the_old_secrets_if_it_is_bad(self):
        self.run_config(replaced(self.stock(self.setting), "children=8", "children=2"))

        def expect(old, new):
            for secret, code in ((SECRET, old), ("the new one", new)) * 16:
                self.assert_status(self.alice.register(**account("alice", secret)), code)
        expect(200, 401)
        self.share("sha256:the new one", f"sha256:{SECRET}")
        expect(200, 200)
        self.share("sha256:the new one")
        expect(401, 200)
        self.share("the new one")
        expect(401, 200)
        self.assertIn(self.proxy.log().count("the old secrets stay in use"), (1, 2))
        self.assertNotIn("the new one", self.proxy.log())
        # No worker has served a call or the other realm so far.
        for secret, code in ((SECRET, 407), ("the new one", 484)):
            self.assert_status(self.alice.register(method="MESSAGE", **account("alice", secret)), code)
        self.assert_status(self.phone("alice@example.org").register(), 200)

    def test_a_missing_file_gives_503_and_without_the_setting_they_are_refused(self):
        self.secrets.unlink()
        self.run_stock(defines=self.setting)
        self.assert_status(self.alice.challenge(), 503)
        self.assertIn(str(self.secrets), self.proxy.log())
        self.run_stock()
        self.assert_status(self.alice.register(**account("alice")), 401)

    def test_an_expired_name_is_no_guess_and_another_expiry_is_no_new_budget(self):
        self.share("sha1:another", f"sha256:{SECRET}")
        self.run_stock(defines=self.setting + from_manual("SIPAUTH_LIMIT_GUESSES"))
        for _ in range(24):
            self.assert_status(self.alice.register(**account("alice", ttl=-60)), 401)
        self.assertEqual([self.alice.register(**account("alice", "wrong", 600 + more)) for more in range(21)],
                         [401] * 20 + [500])

    def test_auth_ephemeral_accepts_what_the_command_makes(self):
        check = ('if (!autheph_check("$fd")) { auth_challenge("$fd", "1"); exit; }\n'
                 'if (!autheph_check_to()) { sl_send_reply("403", "Not Yours"); exit; }\n')
        for number, name in enumerate(("sha1", "sha256", "sha384", "sha512")):
            module = (f'loadmodule "auth_ephemeral.so"\nmodparam("auth_ephemeral", "secret", "{SECRET}")\n'
                      f'modparam("auth_ephemeral", "sha_algorithm", {number})\n')
            self.run_config(replaced(replaced(STOCK, STOCK_CHECK, check), "####### Routing", module + "# Routing"))
            for secret, user, code in ((SECRET, "alice", 200), (SECRET, f"alice@{REALM}", 200), ("x", "alice", 401)):
                self.share(f"{name}:{secret}")
                made = json.loads(self.succeed("ephemeral", "--secrets", self.secrets, "--json", user))
                self.assert_status(self.alice.register(name=made["username"], password=made["password"]), code)
            self.proxy.stop()


if __name__ == "__main__":
    isolation.main()
