"""What the manual's lines give in Debian's stock configuration, on SQLite and on PostgreSQL."""

import re
import unittest

import harness
import proxy
from harness import PASSWORD, REALM, phones

# An operator's script in the same Lua state, which breaks the function that a request names.
SABOTAGE = """
for _, name in ipairs{"auth_db.is_subscriber", "pvx.avp_sets", "textops.remove_hf_idx", "hdr.append_to_reply"} do
  local module, field = name:match("(.*)%.(.*)")
  local real = KSR[module][field]
  KSR[module][field] = function(...)
    if KSR.pv.get("$hdr(Break)") == name then error("broken " .. name) end
    return real(...)
  end
end
"""


class OnSQLite(proxy.TestCase):
    def baresip(self):
        home = self.folder / "baresip"
        home.mkdir()
        (home / "config").write_text(
            f"sip_listen 127.0.0.1:0\nnet_interface 127.0.0.1\ndns_server 127.0.0.1:{harness.free_port()}\n"
            "audio_source aubridge,a\naudio_player aubridge,a\nmodule_path /usr/lib/baresip/modules\n"
            "module g711.so\nmodule aubridge.so\nmodule_tmp account.so\nmodule_app menu.so\n")
        (home / "accounts").write_text(f'<sip:bob@{REALM}>;auth_pass={PASSWORD};answermode=auto;'
                                       f'outbound="sip:127.0.0.1:{self.proxy.port}";regint=600\n')
        return self.start("stdbuf", "-o0", "baresip", "-4", "-s", "-f", home)

    def test_linphone_registers_with_sha_256_and_calls_baresip_which_has_md5_and_sees_no_credentials(self):
        self.database.subscribe("bob", ha1=proxy.ha1("bob"))
        self.run_stock(defines="#!define SIPAUTH_LOG_SUCCESSES 1")
        baresip, linphone = self.baresip(), phones.linphone(self, self.proxy.port, PASSWORD)
        harness.wait_until(lambda: phones.linphone_is_registered(linphone), self.proxy.log)
        harness.wait_until(lambda: self.bindings() == ["alice", "bob"], self.proxy.log)

        def tell_linphone(commands):
            linphone.child.stdin.write(commands.encode())
            linphone.child.stdin.flush()
        tell_linphone(f"param rtp bind_address 127.0.0.1\nsoundcard use files\ncall sip:bob@{REALM}\n")
        baresip.wait_for(r"ACK sip:")
        tell_linphone("terminate\n")
        baresip.wait_for(r"(?s)BYE sip:.*SIP/2.0 200")

        received = re.findall(r"(?s)\b(INVITE|ACK|BYE) sip:(.*?)\n\r?\n", baresip.log())
        self.assertEqual({method for method, _ in received}, {"INVITE", "ACK", "BYE"})
        for _, head in received:
            self.assertIn("Call-ID", head)
            self.assertNotIn("Authorization", head)
        self.assertEqual(
            set(re.findall(r'verdict=authenticated .* method=(\S+) algorithm=(\S+) user="(.*)"', self.proxy.log())),
            {("REGISTER", "SHA-256", "alice"), ("INVITE", "SHA-256", "alice"), ("REGISTER", "MD5", "bob")})

    def test_a_wrong_password_a_replay_and_a_database_that_is_down_leave_no_binding(self):
        self.run_stock()
        self.assert_status(self.alice.register(password="wrong"), 401)
        self.assertEqual(self.bindings(), [])

        credentials = proxy.answer(self.alice.challenge())
        self.assert_status(self.alice.ask(credentials), 200)  # It has no Contact.
        self.assertIn("stale=true", self.phone().challenge(credentials))
        self.assertEqual(self.bindings(), [])

        request = self.alice.answered()
        with self.database.down():
            self.assert_status(self.alice.send(request), 503)
            self.assert_status(self.alice.challenge(), 503)
            self.assertEqual(self.bindings(), [])
        self.assertEqual(re.findall(r"verdict=(\w+)", self.proxy.log()), ["wrong_password", "replay", "lookup_failed"])

        # A worker may learn only from a failed query that its connection is gone.
        def registers():
            challenge = self.alice.challenge()
            return "nonce" in challenge and " 200 " in self.alice.challenge(proxy.answer(challenge))
        harness.wait_until(registers, self.proxy.log)
        self.assertEqual(self.bindings(), ["alice"])

    def test_a_lua_error_leaves_no_binding(self):
        script = self.write("sabotage.lua", SABOTAGE)
        self.run_stock(parameters=f'loadmodule "app_lua.so"\nmodparam("app_lua", "load", "{script}")')
        for name in re.findall(r'"(\w+\.\w+)"', SABOTAGE):
            # Each worker first lets a request pass, which must not count for the next.
            for _ in range(16):
                self.assert_status(self.alice.log_in(), 200)
            request = self.alice.message(proxy.answer(self.alice.challenge()) + f"Break: {name}\r\n")
            self.assert_status(self.alice.send(request), 503)
            self.assertIn(f"broken {name}", self.proxy.log())
        self.assertEqual(self.bindings(), [])

    def test_names_stay_names(self):
        known = ["o'brien", "a;b", "a?b", "+4930$rU", "jörg"]
        for name in known:
            self.database.subscribe(name)
        self.run_stock(before="$avp(sipauth_any_address) = 1;")
        for name in known:
            self.assert_status(self.alice.register(name=name), 200)
        strangers = ["' OR ''='", "alice:x", "alice;x", "alice?x", "alice\\", "%", "@", "[", "a" * 500,
                     ";", "?", "a b", "alice;x=y?z", "?a;b", "a;transport=x;lr", "<a>"]
        for name in strangers:
            self.assert_status(self.alice.register(name=name), 401)
        self.assertEqual(self.proxy.log().count("verdict=unknown_user"), len(strangers))


class OnPostgreSQL(OnSQLite):
    new_database = proxy.PostgreSQL


if __name__ == "__main__":
    unittest.main()
