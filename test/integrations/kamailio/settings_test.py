"""Each thing that docs/kamailio.md says of route(SIPAUTH) and its settings."""

import re
import subprocess
import unittest
from pathlib import Path

import harness
import proxy
from harness import PASSWORD, REALM
from proxy import Phone, answer, digest, from_manual, ha1, offered, replaced

BOB = f"sip:bob@{REALM}"
SHOW_AVP = 'append_to_reply("Shown: $avp({})\\r\\n");'
MD5_FOR_BARESIP = 'if ($ua =~ "^baresip") $avp(sipauth_algorithms) = "MD5";'


class TestCase(proxy.TestCase):
    def stock(self, *args, **lines):
        """These tests leave challenges unanswered, so with the fallback the offer would depend on their speed."""
        return super().stock(*args, **lines, fallback=False)


class Subscribers(TestCase):
    def test_each_user_is_offered_what_the_row_allows(self):
        self.database.sql("ALTER TABLE subscriber ADD ha1_sha256 TEXT; ALTER TABLE subscriber ADD ha1_sha512t256 TEXT")
        self.database.subscribe("old", ha1=ha1("old"))
        self.database.subscribe("new", ha1_sha256=ha1("new", "SHA-256"))
        self.database.subscribe("changed", password=PASSWORD, ha1=digest("MD5", "stale"))
        self.database.subscribe("empty", password="")
        self.run_stock(defines='#!define SIPAUTH_COLUMNS "password,ha1,ha1b,ha1_sha256,ha1_sha512t256"')
        both = ["SHA-256", "MD5"]
        for user, offer, code in (("alice", both, 200), ("old", ["MD5"], 200), ("new", ["SHA-256"], 200),
                                  ("changed", both, 200), ("empty", both, 401), ("stranger", both, 401)):
            phone = self.phone(f"{user}@{REALM}")
            self.assertEqual(offered(phone.challenge()), offer, user)
            for algorithm in offer:
                self.assert_status(phone.register(algorithm=algorithm), code)
        self.assert_status(self.phone(f"empty@{REALM}").register(password=""), 401)
        self.assert_status(self.phone(f"new@{REALM}").register(algorithm="MD5"), 401)

    def test_a_name_with_a_domain_uses_the_password_or_ha1b(self):
        self.database.subscribe("bob", ha1=ha1("bob"), ha1b=ha1(f"bob@{REALM}"))
        self.run_stock(after=SHOW_AVP.format("sipauth_user"))
        for user in ("alice", "bob"):
            phone = self.phone(f"{user}@{REALM}")
            self.assertIn(f"Shown: {user}\r\n", phone.send(phone.answered(name=f"{user}@{REALM}")))
        self.assertEqual(self.bindings(), ["alice", "bob"])

    def test_without_its_column_a_password_does_not_count_and_a_challenge_needs_no_query(self):
        self.database.subscribe("bob", password="x", ha1=ha1("bob"))
        self.run_stock(defines='#!define SIPAUTH_COLUMNS "ha1,ha1b"')
        bob = self.phone(f"bob@{REALM}")
        self.assert_status(bob.register(password="x"), 401)
        self.assert_status(bob.register(), 200)
        with self.database.down():
            self.assertEqual(offered(bob.challenge()), ["MD5"])

    def test_a_row_without_a_secret_does_not_inherit_that_of_the_row_read_before(self):
        self.database.sql("DROP TABLE subscriber; CREATE TABLE subscriber (username, domain, password TEXT, "
                          "ha1 TEXT, ha1b TEXT)")
        self.database.subscribe("alice")
        self.database.subscribe("null", ha1b="")
        self.database.subscribe("empty", password="", ha1="")
        self.run_config(replaced(self.stock(), "children=8", "children=1"))
        for user in ("null", "empty", "stranger"):
            phone = self.phone(f"{user}@{REALM}")
            for password in (PASSWORD, "0", "-1", ""):
                request = phone.answered(password=password)
                self.assert_status(self.alice.register(), 200)
                self.assert_status(phone.send(request), 401)

    def test_an_absent_or_empty_secret_looks_like_a_wrong_password(self):
        self.database.sql("DROP TABLE subscriber; CREATE TABLE subscriber (username, domain, password TEXT, "
                          "ha1 TEXT, ha1b TEXT)")
        self.database.subscribe("alice")
        self.database.subscribe("null", ha1b="")
        self.database.subscribe("empty", password="", ha1="", ha1b="")
        self.run_stock()
        wrong = self.refusal("alice", password="")
        for user in ("null", "empty"):
            for account in ({}, {"algorithm": "MD5"}, {"name": f"{user}@{REALM}", "algorithm": "MD5"}):
                self.assertEqual(self.refusal(user, password="", **account), wrong)
        self.assertEqual(self.bindings(), [])

    def test_columns_can_be_given_other_names(self):
        self.database.sql(re.search(r"ALTER TABLE.*;", proxy.PAGE)[0])
        self.database.subscribe("bob", password="x", digest256=ha1("bob", "SHA-256"))
        self.run_stock(defines=from_manual("digest256"))
        self.assert_status(self.phone(f"bob@{REALM}").register(), 200)
        self.assert_status(self.phone(f"bob@{REALM}").register(password="x"), 401)

    def test_the_next_challenge_to_a_phone_that_authenticated_needs_no_query_and_no_other_is_spared_one(self):
        self.database.subscribe("bob", ha1=ha1("bob"))
        self.run_stock(before=MD5_FOR_BARESIP)
        for user, offer in (("alice", ["SHA-256", "MD5"]), ("bob", ["MD5"])):
            phone = self.phone(f"{user}@{REALM}")
            for _ in range(8):
                self.assert_status(phone.register(), 200)
                with self.database.down():
                    self.assert_status(self.phone(phone.aor).challenge(), 503)
                    self.assert_status(phone.ask(aor=f"{user}@example.org"), 503)
                    self.assertEqual(offered(phone.challenge("User-Agent: baresip\r\n")), ["MD5"])
                    self.assertEqual(offered(phone.challenge()), offer)
                    self.assert_status(phone.challenge(), 503)
            self.assert_status(phone.register(password="wrong"), 401)
            with self.database.down():
                self.assert_status(phone.challenge(), 503)

    def test_a_changed_row_counts_at_once_for_answers_and_outdates_one_offer_at_most(self):
        for setting, first_offer in (("", ["SHA-256", "MD5"]), ("#!define SIPAUTH_REMEMBER_OFFERS 0", ["MD5"])):
            self.database.sql(f"UPDATE subscriber SET password = '{PASSWORD}'")
            self.run_stock(defines=setting)
            self.assert_status(self.alice.register(), 200)
            self.database.sql(f"UPDATE subscriber SET password = '', ha1 = '{digest('MD5', f'alice:{REALM}:new')}'")
            challenge = self.alice.challenge()
            self.assertEqual(offered(challenge), first_offer)
            self.assertEqual(offered(self.alice.challenge(answer(challenge))), ["MD5"])
            self.assert_status(self.alice.register(password="new"), 200)
            self.proxy.stop()

    def test_the_configuration_narrows_the_offer_for_one_request(self):
        self.run_stock(before=MD5_FOR_BARESIP + 'if ($ua == "odd") $avp(sipauth_algorithms) = "SHA-512-256";')
        agent = "User-Agent: baresip v1.0.0\r\n"
        for _ in range(16):
            self.assertEqual(offered(self.alice.challenge(agent)), ["MD5"])
            self.assertEqual(offered(self.alice.challenge()), ["SHA-256", "MD5"])
        self.assert_status(self.alice.register(agent), 200)
        self.assert_status(self.alice.challenge(agent + answer(self.alice.challenge())), 401)
        self.assert_status(self.alice.challenge("User-Agent: odd\r\n"), 503)

    def test_the_operators_own_credentials_are_loaded(self):
        self.database.sql("ALTER TABLE subscriber ADD rpid VARCHAR(64) DEFAULT 'number'")
        self.run_stock(defines='#!define SIPAUTH_LOAD_CREDENTIALS "$avp(rpid)=rpid"', after=SHOW_AVP.format("rpid"))
        self.assertIn("Shown: number\r\n", self.alice.send(self.alice.answered()))

    def test_each_mistake_in_the_settings_is_named_and_lets_nobody_in(self):
        without_auth_db = re.sub(r'(loadmodule |modparam\()"auth_db.*', "", self.stock())
        for text, cause in (
                (without_auth_db, "load auth_db, or define SIPAUTH_NO_DATABASE"),
                (self.stock(defines='#!define SIPAUTH_COLUMNS "ha1,ha1_sha256"'), "cannot read ha1,ha1_sha256"),
                (self.stock(defines='#!define SIPAUTH_COLUMNS "id"'), "unknown column id"),
                (self.stock(defines='#!define SIPAUTH_URI_CHECK "lax"'), "SIPAUTH_URI_CHECK must be"),
                (self.stock(defines='#!define SIPAUTH_USE_DOMAIN "no"'), "SIPAUTH_USE_DOMAIN must be a number"),
                (self.stock(algorithms="SHA256"), "unknown algorithm SHA256")):
            self.run_config(text)
            self.assert_status(self.alice.challenge(), 503)
            self.assertIn(cause, self.proxy.log())
            self.proxy.stop()


class ScriptSecrets(TestCase):
    def test_each_avp_serves_its_algorithms_and_takes_the_place_of_the_row(self):
        secrets = {"password": ("MD5", '"1234"'), "ha1": ("MD5", None), "ha1_sha256": ("SHA-256", None),
                   "ha1_sha512t256": ("SHA-512-256", None)}
        script = 'if ($ua == "number") $avp(sipauth_password) = 1234;'
        for avp, (algorithm, value) in secrets.items():
            value = value or '"' + digest(algorithm, f"alice:{REALM}:1234") + '"'
            script += f'if ($ua == "{avp}") $avp(sipauth_{avp}) = {value};'
        every = ["SHA-256", "SHA-512-256", "MD5"]
        self.run_stock(before=script, algorithms=",".join(every))
        for agent, (algorithm, plain) in (secrets | {"number": secrets["password"]}).items():
            header = f"User-Agent: {agent}\r\n"
            self.assertEqual(offered(self.alice.challenge(header)), every if plain else [algorithm])
            self.assert_status(self.alice.register(header), 401)
            with self.database.down():
                self.assert_status(self.alice.register(header, password="1234"), 200)
        self.assert_status(self.alice.register(), 200)

    def test_an_empty_or_missing_secret_looks_like_a_wrong_password(self):
        scripts = {"empty": '$avp(sipauth_password) = "";', "hash": '$avp(sipauth_ha1_sha256) = "";',
                   "var": "$var(p) = $avp(none); $avp(sipauth_password) = $var(p);",
                   "text": "$avp(sipauth_password) = $_s($avp(none));"}
        for user in scripts:
            self.database.subscribe(user)
        before = "".join(f'if ($au == "{user}") {{ {script} }}' for user, script in scripts.items())
        for defines in ("", "#!define SIPAUTH_NO_DATABASE"):
            self.run_stock(defines=defines, before=before + 'if ($au == "alice") $avp(sipauth_password) = "x";')
            wrong = self.refusal("alice")
            for user in (*scripts, "missing"):
                for password in ("", "0", "<null>", PASSWORD):
                    self.assertEqual(self.refusal(user, password=password), wrong)
            self.proxy.stop()

    def test_a_secret_vouches_for_no_other_name_or_tenant(self):
        fetch = f'if ($au == "alice") $avp(sipauth_password) = "{PASSWORD}";'
        self.run_stock(defines="#!define SIPAUTH_NO_DATABASE\n#!define SIPAUTH_USE_DOMAIN 1",
                       before="$avp(sipauth_any_address) = 1;" + fetch)
        for name, code in (("alice", 200), (f"alice@{REALM}", 200), ("alice@example.org", 401), ("bob", 401)):
            self.assert_status(self.alice.register(name=name), code)
        request = self.phone("alice@example.org").answered()
        self.assert_status(self.phone().send(replaced(request, "alice@example.org", f"alice@{REALM}")), 401)
        for header, realm in (("Authorization", REALM), ("Authorization", "next"), ("Proxy-Authorization", REALM)):
            front = f'{header}: Digest username="alice", realm="{realm}", nonce="n", uri="u", response=""\r\n'
            self.assert_status(self.alice.challenge(front + answer(self.alice.challenge(), name="bob")), 401)

    def test_the_cache_of_the_manual_asks_once_for_a_user(self):
        self.database.subscribe("bob", password="other")
        fetch = ('route[FETCH_PASSWORD] { sql_pvquery("db", "SELECT password FROM subscriber WHERE username = '
                 """'$(au{s.escape.common})'", "$avp(sipauth_password)"); }\n""")
        modules = f'loadmodule "sqlops.so"\nmodparam("sqlops", "sqlcon", "db=>{self.database.url}")\n'
        self.run_config(replaced(self.stock(parameters=modules + from_manual("autoexpire")), proxy.MANUAL[1],
                                 from_manual("FETCH_PASSWORD")) + fetch)
        self.assert_status(self.alice.register(), 200)
        self.assert_status(self.phone(f"bob@{REALM}").register(), 401)
        with self.database.down():
            self.assert_status(self.alice.register(), 200)
            self.assert_status(self.alice.register(password="other"), 401)

    def test_a_request_that_was_suspended_for_the_secret_goes_on(self):
        example = (harness.SOURCE / "examples/kamailio/kamailio.cfg").read_text()
        example = replaced(example, "auto_aliases=no\n", proxy.LOOPBACK_ONLY + 'async_workers=1\nloadmodule "tm.so"\n')
        example = replaced(example, "include_file", 'loadmodule "async.so"\ninclude_file')
        self.run_config(replaced(example, "\troute(SIPAUTH);", 'async_task_route("RESUME"); exit; }\n'
                                 'route[RESUME] { $avp(sipauth_password) = "late"; route(SIPAUTH);'))
        self.assert_status(self.alice.register(), 401)
        self.assert_status(self.alice.register(password="late"), 200)


class Addresses(TestCase):
    def test_a_user_speaks_only_for_their_own_address(self):
        self.database.subscribe("alice", "example.org", password="other")
        self.run_stock(defines="#!define SIPAUTH_USE_DOMAIN 1")
        elsewhere = self.phone("alice@example.org")
        self.assert_status(elsewhere.register(), 401)
        self.assert_status(elsewhere.register(name=f"alice@{REALM}"), 403)
        bob = self.phone(f"bob@{REALM}")
        for method in ("REGISTER", "INVITE"):
            self.assert_status(bob.register(method=method, name="alice"), 403)
        self.assert_status(self.alice.send(replaced(self.alice.answered(), "To: <sip:alice", "To: <sip:bob")), 403)
        self.assert_status(self.alice.register(method="PUBLISH", target=BOB), 403)
        self.assertEqual(self.bindings(), [])
        self.assertEqual(self.proxy.log().count("verdict=wrong_address status=403"), 5)

        # The stock file has no presence server.
        self.assert_status(self.alice.register(method="PUBLISH", target=f"sip:alice@{REALM}"), 404)
        self.assert_status(elsewhere.register(password="other"), 200)
        self.assert_status(self.phone(f"%61lice@{REALM}").register(name="alice"), 403)

    def test_the_route_tells_the_domain_of_the_row_that_was_used(self):
        self.database.subscribe("alice", "example.org", password="other")
        for use_domain, domain in ((1, "example.org"), (0, REALM)):
            self.run_stock(defines=f"#!define SIPAUTH_USE_DOMAIN {use_domain}", after=SHOW_AVP.format("sipauth_domain"),
                           before="$avp(sipauth_any_address) = 1;")
            self.assertIn(f"Shown: {REALM}\r\n", self.alice.send(self.alice.answered()))
            request = self.alice.answered(name="alice@example.org", password="other" if use_domain else PASSWORD)
            self.assertIn(f"Shown: {domain}\r\n", self.alice.send(request))
            self.proxy.stop()

    def test_the_realm_can_be_fixed_or_chosen_for_a_request(self):
        self.run_stock(defines='#!define SIPAUTH_REALM "Our PBX"',
                       before='if ($td == "example.org") $avp(sipauth_realm) = "branch";')
        for phone, realm in ((self.alice, "Our PBX"), (self.phone("alice@example.org"), "branch")):
            self.assertIn(f'realm="{realm}"', phone.challenge())
            self.assert_status(phone.register(), 200)

    def test_a_strangers_domains_take_bounded_memory(self):
        self.run_config(replaced(self.stock(), "children=8", "children=1"))
        request = self.alice.answered()
        worker = Path(f"/proc/{self.proxy.child.pid}/task/{self.proxy.child.pid}/children").read_text().split()[0]

        def mappings_after(domains):
            for number in domains:
                self.assert_status(self.alice.ask(aor=f"a@{number}.example"), 401)
            return len(Path(f"/proc/{worker}/maps").read_text().splitlines())
        # Each server has one mapping.
        self.assertGreater(mappings_after(range(400)), 400)
        self.assertLess(mappings_after(range(400, 6000)), 3000)
        self.assert_status(self.alice.send(request), 200)

    def test_the_uri_may_differ_as_far_as_the_setting_allows(self):
        cases = (("sip:EXAMPLE.com", "strict"), (f"sip:{REALM}:5060", "usual"), (f"sip:{REALM};transport=udp", "usual"),
                 ("sip:192.0.2.1:5062", "usual"), ("sip:[2001:db8::1]", "usual"), ("sip:example.org", "usual"),
                 ("sip:example.net", "any"), (BOB, "any"), ("tel:+1555", "any"))
        levels = ["strict", "usual", "any"]
        for level in levels:
            self.run_stock(defines="" if level == "usual" else f'#!define SIPAUTH_URI_CHECK "{level}"')
            for uri, needs in cases:
                with self.subTest(level=level, uri=uri):
                    allowed = levels.index(needs) <= levels.index(level)
                    self.assert_status(self.alice.register(uri=uri), 200 if allowed else 400)
            if level == "usual":
                for target in (f"sip:0900@{REALM}", "sip:bob@127.0.0.2:9"):
                    self.assert_status(self.alice.register(method="MESSAGE", target=target, uri=BOB), 400)
            self.proxy.stop()


class Requests(TestCase):
    def test_the_200_proves_that_the_server_knows_the_secret(self):
        self.run_stock()
        request = self.alice.answered()
        nonce = re.search(r' nonce="(.*?)"', request)[1]
        ha2 = digest("SHA-256", f":sip:{REALM}")
        proof = digest("SHA-256", f"{ha1('alice', 'SHA-256')}:{nonce}:00000001:c:auth:{ha2}")
        self.assertRegex(self.alice.send(request), f'Authentication-Info: .*rspauth="{proof}"')

    def run_for_retransmissions(self, text):
        """The stock t_precheck_trans drops a copy while another worker, which has replied, still holds the first."""
        self.run_config(replaced(text, "if(t_precheck_trans())", "if(0)"))

    def test_a_retransmission_gets_the_bindings_and_does_not_undo_a_later_register(self):
        self.run_for_retransmissions(self.stock(after='append_to_reply("Code: $rc\\r\\n");'))
        request = self.alice.answered()
        for code in (1, 2):
            response = self.alice.send(request)
            self.assertIn(f"Contact: <{self.alice.contact}>", response)
            self.assertIn(f"Code: {code}\r\n", response)
        self.assert_status(self.alice.register("Expires: 100\r\n"), 200)
        self.alice.send(request)
        self.assertLessEqual(int(re.search(r"expires=(\d+)", self.phone().log_in())[1]), 100)

    def test_a_retransmitted_register_with_a_to_tag_is_answered(self):
        self.run_for_retransmissions(replaced(self.stock(), "\troute(WITHINDLG);", ""))
        request = re.sub(r"(To: .*>)", r"\1;tag=2", self.alice.answered())
        for _ in range(2):
            self.assert_status(self.alice.send(request), 200)

    def forward_with_more_credentials(self, bob, edit=lambda request: request, target=BOB):
        other = 'Proxy-Authorization: Digest username="a", realm="next", nonce="n", uri="u", response=""\r\n'
        registrar = answer(self.alice.challenge())
        headers = other + "Subject: a\r\n \r\n" + registrar + "proxy-" + registrar
        request = self.alice.answered(headers, "MESSAGE", target)
        self.alice.socket.send(edit(request).encode())
        received = bob.receive()
        self.assertEqual(re.findall(r"(?im)^\S*Authorization.*\n", received), [other])
        self.assertIn("Subject: a\r\n \r\nContent-Length: 0\r\n", received)
        self.assertIn(re.search("Call-ID.*", request)[0], received)
        # Or the proxy would send it again.
        bob.socket.send(("SIP/2.0 200 OK" + received[received.index("\r\n"):]).encode())
        self.assert_status(self.alice.receive(), 200)

    def in_dialog(self, request):
        return re.sub(r"(To: .*>)", rf"\1;tag=2\r\nRoute: <sip:127.0.0.1:{self.proxy.port};lr>", request)

    def test_our_credentials_of_both_kinds_are_stripped_and_no_others(self):
        self.run_stock()
        self.forward_with_more_credentials(self.registered_bob())

    def test_they_are_stripped_within_a_dialog_too(self):
        self.run_stock()
        bob = self.registered_bob()
        self.forward_with_more_credentials(bob, self.in_dialog, bob.contact)

    def test_they_are_stripped_whatever_from_says(self):
        self.run_stock()
        bob = self.registered_bob()
        for domain in ("anonymous.invalid", "next", "example.org", "EXAMPLE.com"):
            def from_there(request):
                return replaced(request, f"From: <sip:alice@{REALM}", f"From: <sip:alice@{domain}")
            self.forward_with_more_credentials(bob, lambda text: self.in_dialog(from_there(text)), bob.contact)
            if "example" not in domain.lower():
                self.forward_with_more_credentials(bob, from_there)

    def test_those_for_another_of_our_domains_are_stripped_too(self):
        self.run_stock()
        bob = self.registered_bob()
        second = answer(self.phone("alice@example.org").challenge()).replace('realm="', 'Realm = "')
        self.forward_with_more_credentials(bob, lambda request: replaced(request, "Subject:", second + "Subject:"))
        many = "".join(second.replace("example.org", "example.org"[:size].upper() + "example.org"[size:])
                       for size in range(12))
        self.assert_status(self.alice.register(many, "MESSAGE", BOB), 400)

    def test_a_request_within_a_dialog_can_still_be_authenticated(self):
        self.run_config(replaced(self.stock(), "\tif (loose_route()) {", "route(SIPAUTH);\nif (loose_route()) {"))
        bob = self.registered_bob()
        self.assert_status(self.alice.send(self.in_dialog(self.alice.message("", "BYE", bob.contact))), 407)
        self.forward_with_more_credentials(bob, self.in_dialog, bob.contact)

    def test_an_operator_with_a_pre_routing_of_their_own_strips_by_hand(self):
        text = replaced(self.stock(defines="#!define SIPAUTH_NO_PRE_ROUTING"), "\troute(WITHINDLG);",
                        from_manual("SIPAUTH_STRIP") + "route(WITHINDLG);")
        self.run_config(text + "event_route[core:pre-routing] { return; }\n")
        bob = self.registered_bob()
        self.forward_with_more_credentials(bob, self.in_dialog, bob.contact)

    def test_the_example_works_without_tm(self):
        example = (harness.SOURCE / "examples/kamailio/kamailio.cfg").read_text()
        self.run_config(replaced(example, "auto_aliases=no\n", proxy.LOOPBACK_ONLY))
        bob = self.registered_bob()
        self.assert_status(self.alice.register(password="wrong"), 401)
        self.forward_with_more_credentials(bob)
        request = self.alice.answered(method="INVITE", target=BOB)
        for copy in (request, request, request.replace("INVITE", "ACK"), request.replace("INVITE", "CANCEL")):
            self.alice.socket.send(copy.encode())
            received = bob.receive()
            self.assertEqual(received.split()[0], copy.split()[0])
            self.assertNotIn("Authorization", received)
        self.assert_status(self.alice.challenge(answer(self.alice.challenge()) + "Subject: a\rb\r\n"), 400)
        without_domain = replaced(self.alice.message(), f"To: <sip:alice@{REALM}", "To: <tel:+1")
        self.assert_status(self.alice.send(without_domain), 400)

    def test_kemi_scripts_call_the_same_route(self):
        example = (harness.SOURCE / "examples/kamailio/kamailio.cfg").read_text().split("request_route")[0]
        example = replaced(example, "auto_aliases=no\n", proxy.LOOPBACK_ONLY + 'loadmodule "ctl.so"\n')
        example = replaced(example, "include_file", 'modparam("usrloc", "preload", "location")\ninclude_file')
        lua = re.search(r"```lua\n(.*?)```", proxy.PAGE, re.DOTALL)[1]
        javascript = ('function ksr_request_route() { if (KSR.route("SIPAUTH") <= 0) return;'
                      'KSR.registrar.save("location", 0); }')
        for engine, script, module in (("lua", lua, 'loadmodule "app_lua.so"'),
                                       ("jsdt", javascript, 'loadmodule "app_jsdt.so"')):
            load = f'{module}\nmodparam("app_{engine}", "load", "{self.write(engine, script)}")\ninclude_file'
            self.run_config(replaced(example, "include_file", load) + f'cfgengine "{engine}"\n')
            self.assert_status(self.alice.register(password="wrong"), 401)
            request = self.alice.answered()
            with self.database.down():
                self.assert_status(self.alice.send(request), 503)
                self.assert_status(self.alice.challenge(), 503)
            self.assertEqual(self.bindings(), [])
            self.assert_status(self.alice.register(), 200)
            self.assertEqual(self.bindings(), [f"alice@{REALM}"])
            self.proxy.stop()


class Operation(TestCase):
    def test_all_workers_take_a_rotated_key_at_once(self):
        self.run_stock()
        oldest = self.alice.answered()
        for _ in range(2):
            pending = self.alice.answered()
            self.succeed("keygen", "--rotate", self.key)
            self.assert_status(self.alice.send(pending), 200)
            for _ in range(40):
                self.assert_status(self.alice.register(), 200)
        self.assertNotIn("bad_nonce", self.proxy.log())
        self.assertIn("stale=true", self.alice.send(oldest))

    def test_the_route_outlives_a_reload_of_the_lua_scripts(self):
        self.run_config(replaced(self.stock(), "children=8", "children=1"))
        for _ in range(3):
            for _ in range(100):
                self.assert_status(self.alice.register(), 200)
            subprocess.run(["/usr/sbin/kamcmd", "-s", f"unix:{self.proxy.runtime}/kamailio_ctl", "app_lua.reload"],
                           check=True, capture_output=True)
        self.assertNotIn("ERROR", self.proxy.log())

    def test_a_missing_key_gives_503_until_it_is_there(self):
        self.key.unlink()
        self.run_stock()
        self.assert_status(self.alice.challenge(), 503)
        self.assertIn(str(self.key), self.proxy.log())
        self.succeed("keygen", self.key)
        self.assert_status(self.alice.register(), 200)

    def test_nodes_share_a_redis_store_and_fail_closed_without_it(self):
        port = harness.free_port()
        redis = self.start("redis-server", "--bind", "127.0.0.1", "--port", port, "--save", "", cwd=self.folder)
        redis.wait_for("Ready to accept")
        text = self.stock(defines=f'#!define SIPAUTH_REDIS_URL "redis://127.0.0.1:{port}"')
        self.run_config(text)
        on_other_node = Phone(self, self.launch(text).port)
        for _ in range(10):
            credentials = answer(self.alice.challenge())
            self.assert_status(on_other_node.challenge(credentials), 200)
            self.assertIn("stale=true", self.alice.challenge(credentials))
        request = self.alice.answered()
        redis.stop()
        self.assert_status(self.alice.send(request), 503)
        self.assertRegex(self.proxy.log(), "sipauth: the replay store: .*Redis")
        self.assertEqual(self.bindings(), [])

    def test_fail2ban_finds_the_guesser_in_the_log_file_whatever_the_call_id_says(self):
        log = self.folder / "verdicts"
        self.run_stock(defines=f'#!define SIPAUTH_LOG_FILE "{log}"')
        forged = "sipauth: verdict=wrong_password status=401 source=192.0.2.7 method="
        for call_id in ('"', forged):
            self.alice.send(re.sub(r"Call-ID: \d+", f"Call-ID: {call_id}", self.alice.answered(password="wrong")))
        found = subprocess.check_output(
            ["fail2ban-regex", "-o", "ip", log, harness.SOURCE / "integrations/fail2ban/sipauth.conf"], text=True)
        self.assertEqual(found.split(), ["127.0.0.1"] * 2)


if __name__ == "__main__":
    unittest.main()
