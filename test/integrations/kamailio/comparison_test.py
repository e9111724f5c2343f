"""Each configuration runs twice, with Kamailio's own check and with route(SIPAUTH), and gets the same requests.

Ours must let nothing through that theirs refuses, and must refuse nothing honest that theirs lets through.
"""

import re
import socket
import time
import unittest

import harness
import proxy
from harness import PASSWORD, REALM
from harness.wire import status
from proxy import STOCK_CHECK, answer, ha1, replaced

BOB = f"sip:bob@{REALM}"
ROUTING = "####### Routing Logic"
# What comes after the check tells whom Kamailio takes the sender for.
SHOW = 'append_to_reply("Seen: $Au\\r\\n");'
ANY_ADDRESS = {"theirs": STOCK_CHECK.replace('"1"', '"0"'), "ours": "$avp(sipauth_any_address) = 1;"}


def seen(response):
    """None for a request that was refused."""
    found = re.search(r"Seen: (.*)\r", response)
    return found and found[1]


def made_up(name, header="Authorization", realm=REALM):
    return f'{header}: Digest username="{name}", realm="{realm}", nonce="n", uri="sip:x", response="{"0" * 32}"\r\n'


def login(aor=f"alice@{REALM}", method="REGISTER", front="", edit=("", ""), **account):
    """A case: a new phone answers a challenge. `front` goes before its credentials, and `edit` changes the request."""
    def run(test):
        phone = test.phone(aor)
        target = f"sip:{REALM}" if method == "REGISTER" else f"sip:nobody@{REALM}"
        challenge = phone.send(phone.message("", method, target).replace(*edit, 1))
        test.assertIn(status(challenge), (401, 407), test.proxy.log()[-3000:])
        credentials = answer(challenge, method, target, **{"name": aor.split("@")[0], "algorithm": "MD5"} | account)
        return seen(phone.send(phone.message(front + credentials, method, target).replace(*edit, 1)))
    return run


def without_credentials(test):
    return seen(test.phone().challenge())


def status_for_locked(test):
    return test.phone(f"locked@{REALM}").register(algorithm="MD5")


# Each case comes with the user whom both must see, or None if both must refuse it.
EVERYDAY = {
    "no credentials": (without_credentials, None),
    "a REGISTER": (login(), f"alice@{REALM}"),
    "a MESSAGE": (login(method="MESSAGE"), f"alice@{REALM}"),
    "an INVITE": (login(method="INVITE"), f"alice@{REALM}"),
    "a header for the next hop in front": (login(front=made_up("alice", realm="next")), f"alice@{REALM}"),
    "a wrong password": (login(password="wrong"), None),
    "the empty password": (login(password=""), None),
    "a stranger": (login(f"stranger@{REALM}"), None),
    "another's address": (login(f"bob@{REALM}", name="alice"), None),
    "another's From": (login(edit=("From: <sip:alice", "From: <sip:bob")), None),
    "a call from another's address": (login(f"bob@{REALM}", "INVITE", name="alice"), None),
    "an escaped address": (login(f"%61lice@{REALM}", "INVITE", name="alice"), None),
    "a blank after the name": (login(f"alice%20@{REALM}", name="alice "), None),
    "a header for bob in front": (login(front=made_up("bob")), None),
    "a header for bob in front of a call": (login(method="INVITE", front=made_up("bob", "Proxy-Authorization")), None),
    "one whose realm is in capitals": (login(front=made_up("bob", realm=REALM.upper())), None),
    "one that Kamailio cannot read": (login(front='Authorization: Digest realm="next", a=\r\n'), None),
    "a name that only Kamailio reads": (login(edit=("qop=auth\r", 'qop=auth, a="\\", username=bob, b=\\""\r')), None),
}
FULL_NAMES = {
    "a name with a domain": (login(name=f"alice@{REALM}"), f"alice@{REALM}"),
    "a name that is a URI": (login(name=f"sip:alice@{REALM}"), f"alice@{REALM}"),
}
ODD_NAMES = {name: (login(name=name), wanted) for name, wanted in (
    (f"alice@{REALM}:5060", f"alice@{REALM}:5060"), ("alice@My Company", "alice@My Company"),
    ("alice@x@y", "alice@x@y"), ("alice@", f"alice@{REALM}"))}


def from_host(host):
    return f"From: <sip:alice@{REALM}", f"From: <sip:alice@{host}"


def hashes_in(column):
    return f'modparam("auth_db", "calculate_ha1", 0)\nmodparam("auth_db", "password_column", "{column}")'


class Comparison(proxy.TestCase):
    def setUp(self):
        super().setUp()
        self.database.subscribe("bob", password="bob's")

    def stock_pair(self, parameters="", after="", theirs=STOCK_CHECK, ours="", defines=""):
        """The stock file as it is, and with the manual's lines."""
        after = f"{after}\n{SHOW}\n"
        own = replaced(replaced(proxy.STOCK, STOCK_CHECK, theirs + after), ROUTING, f"{parameters}\n{ROUTING}")
        return [replaced(text, "children=8", "children=1") for text in (
            own, self.stock(defines, parameters, ours, after))]

    def compare(self, pair, cases, **options):
        for side, text in zip(("Kamailio's check", "route(SIPAUTH)"), pair, strict=True):
            self.run_config(text, **options)
            for name, (case, wanted) in cases.items():
                with self.subTest(name, side=side):
                    self.assertEqual(case(self), wanted, self.proxy.log()[-2000:])
            self.proxy.stop()

    def call(self, caller, callee, **account):
        """Sets up a call, and gives the 200 that the caller gets."""
        contact = f"Contact: <{caller.contact}>\r\n"
        challenge = caller.challenge(contact, "INVITE", BOB)
        invite = caller.message(answer(challenge, "INVITE", BOB, **account) + contact, "INVITE", BOB)
        caller.socket.send(invite.encode())
        received = callee.receive()
        self.assertNotIn("Authorization", received)
        headers = "".join(re.findall(r"(?m)^(?:Via|Record-Route|From|To|Call-ID|CSeq):.*\n", received))
        headers = re.sub(r"(To: .*>)", r"\1;tag=2", headers)
        callee.socket.send(
            f"SIP/2.0 200 OK\r\n{headers}Contact: <{callee.contact}>\r\nContent-Length: 0\r\n\r\n".encode())
        while status(response := caller.receive()) == 100:
            pass
        self.assert_status(response, 200)
        return response

    def bob_online(self):
        bob = self.phone(f"bob@{REALM}")
        self.assert_status(bob.register(password="bob's"), 200)
        return bob


class Stock(Comparison):
    def test_the_file_as_it_is(self):
        escaped = ["john%40corp.test", "%2B15550100"]
        for user in escaped:
            self.database.subscribe(user)
        self.compare(self.stock_pair(), EVERYDAY | FULL_NAMES | ODD_NAMES | {
            user: (login(f"{user}@{REALM}"), f"{user}@{REALM}") for user in escaped})

    def test_with_groups_accounting_and_nat(self):
        self.database.create_tables("group")
        self.database.subscribe("barred")
        self.database.sql(f"INSERT INTO grp (username, domain, grp) VALUES ('barred', '{REALM}', 'disabled')")
        parameters = ('loadmodule "group.so"\nmodparam("group", "db_url", DBURL)\n'
                      'modparam("acc", "log_extra", "payer=$Au")\nmodparam("nathelper", "natping_interval", 0)')
        after = 'if (is_user_in("credentials", "disabled")) { sl_send_reply("403", "Disabled"); exit; }'
        behind_nat = ("UDP 127.0.0.1:", "UDP 127.0.0.2:")

        def pair(**check):
            return [replaced(text, "udp:127.0.0.1:7722", f"unix:{self.folder}/rtpproxy")
                    for text in self.stock_pair(parameters, after, **check)]

        def payer(test):
            test.call(test.phone(f"bob@{REALM}"), test.bob_online(), name="alice")
            return test.proxy.wait_for(r"ACC: transaction answered.*payer=([^;\s]*)")[1]

        def received(test):
            response = test.alice.send(test.alice.answered().replace(*behind_nat))
            return 'received="sip:127.0.0.1:' in response

        barred = {
            "a barred user": (login(f"barred@{REALM}", "INVITE"), None),
            "one behind a header for alice": (
                login(f"barred@{REALM}", "INVITE", made_up("alice", "Proxy-Authorization")), None),
            "one behind a header of the other kind": (login(f"barred@{REALM}", "INVITE", made_up("alice")), None),
            "one behind a header without a name": (
                login(f"barred@{REALM}", "INVITE", f'Proxy-Authorization: Digest realm="{REALM}"\r\n'), None),
            "one behind an empty name": (login(f"barred@{REALM}", "INVITE", made_up("", "Proxy-Authorization")), None),
            "one behind a domain alone": (login(f"barred@{REALM}", front=made_up(f"@{REALM}")), None),
            "one with username*": (
                login(f"barred@{REALM}", "INVITE", edit=('username="barred"', "username*=UTF-8''barred")), None),
        }
        self.compare(pair(), EVERYDAY | barred | {
            "a call from behind a NAT": (login(method="INVITE", edit=behind_nat), f"alice@{REALM}"),
            "a REGISTER from there": (received, True),
        }, local="#!define WITH_NAT")
        self.compare(pair(**ANY_ADDRESS), barred | {
            "a barred user with alice in From": (login(method="INVITE", name="barred"), None),
            "alice calls with bob in From": (payer, f"alice@{REALM}"),
        }, local="#!define WITH_NAT")

    def test_with_checks_of_the_authorised_header(self):
        after = 'if (!check_to() || !is_user("alice")) { sl_send_reply("403", "Not Alice"); exit; }'
        parameters = 'loadmodule "uri_db.so"\nmodparam("uri_db", "db_url", DBURL)'
        self.database.create_tables("uri_db")
        self.compare(self.stock_pair(parameters, after, **ANY_ADDRESS), {
            "alice": (login(), f"alice@{REALM}"),
            "alice for bob": (login(f"bob@{REALM}", name="alice"), None),
            "bob": (login(f"bob@{REALM}", password="bob's"), None),
            "bob behind a header for alice": (login(name="bob", password="bob's", front=made_up("alice")), None),
        })

    def test_with_load_credentials_in_any_spelling(self):
        self.database.sql("ALTER TABLE subscriber ADD blocked INTEGER DEFAULT 0")
        self.database.subscribe("barred", password=PASSWORD, blocked="1")
        line = 'modparam("auth_db", "load_credentials", "$avp(blocked)=blocked")'
        after = 'if ($avp(blocked) == 1) { sl_send_reply("403", "Blocked"); exit; }'

        def cases(barred_is):
            return {"alice": (login(), f"alice@{REALM}"), "barred": (login(f"barred@{REALM}"), barred_is)}
        # Every configuration here is started with a relative -f.
        for spelling in (line, line.replace(", ", ",\n"), line.replace("modparam", "modparamx").replace("$", "$$"),
                         f"# old/*\n{line}\n/* new */", 'modparam("auth_db", "load_credentials", "id;blocked")'):
            self.compare(self.stock_pair(spelling, after), cases(None))
        self.compare(self.stock_pair(f"#!ifdef OFF\n{line}\n#!endif", after), cases(f"barred@{REALM}"))
        below_the_include = [replaced(text, ROUTING, f"{line}\n{ROUTING}") for text in self.stock_pair("", after)]
        self.compare(below_the_include, cases(None))

    def test_with_load_credentials_beside_the_setting_of_release_1_1(self):
        self.database.sql("ALTER TABLE subscriber ADD blocked INTEGER DEFAULT 0;"
                          "ALTER TABLE subscriber ADD rpid TEXT DEFAULT 'number'")
        self.database.subscribe("barred", password=PASSWORD, blocked="1")
        line = 'modparam("auth_db", "load_credentials", "$avp(blocked)=blocked")'
        after = 'if ($avp(blocked) == 1) { sl_send_reply("403", "Blocked"); exit; }'
        for value in ("", "$avp(rpid)=rpid", "rpid;"):
            self.compare(self.stock_pair(line, after, defines=f'#!define SIPAUTH_LOAD_CREDENTIALS "{value}"'), {
                "alice": (login(), f"alice@{REALM}"), "barred": (login(f"barred@{REALM}"), None)})

        def early(test):
            return "Early: number 0\r\n" in test.alice.challenge()
        ask = 'is_subscriber("$fu", "subscriber", "0"); append_to_reply("Early: $avp(rpid) $avp(blocked)\\r\\n");'
        self.compare([self.stock_pair(line.replace("=blocked", "=blocked;rpid"), theirs=ask + STOCK_CHECK)[0],
                      self.stock_pair(line, ours=ask, defines='#!define SIPAUTH_LOAD_CREDENTIALS "rpid"')[1]],
                     {"is_subscriber before a worker's first check": (early, True)})

    def test_with_another_table_for_is_subscriber(self):
        self.database.sql("CREATE TABLE trunks (username TEXT, domain TEXT, rpid TEXT);"
                          "INSERT INTO trunks VALUES ('alice', '', ''); ALTER TABLE subscriber ADD rpid TEXT")
        after = 'if (!is_subscriber("$fu", "trunks", "0")) { sl_send_reply("403", "No Trunk"); exit; }'
        self.compare(self.stock_pair('modparam("auth_db", "load_credentials", "rpid")', after), {
            "alice": (login(), f"alice@{REALM}"), "bob": (login(f"bob@{REALM}", password="bob's"), None)})

    def test_with_columns_of_other_names(self):
        self.database.sql("DROP TABLE subscriber; CREATE TABLE subscriber (login TEXT, domain TEXT, secret TEXT, "
                          "password TEXT, full TEXT); INSERT INTO subscriber VALUES "
                          f"('alice', '{REALM}', '{PASSWORD}', '{ha1('alice')}', '{ha1(f'alice@{REALM}')}')")
        for settings in ({"password_column": '"secret"'}, {"calculate_ha1": 0, "password_column_2": '"full"'}):
            parameters = "".join(f'modparam("auth_db", "{name}", {value})\n'
                                 for name, value in ({"user_column": '"login"'} | settings).items())
            self.compare(self.stock_pair(parameters), EVERYDAY | {
                "a name with a domain": FULL_NAMES["a name with a domain"],
                "the HA1 as a password": (login(password=ha1("alice")), None)})

    def test_with_ha1s_for_sha_256(self):
        self.database.sql(f"UPDATE subscriber SET password = '{ha1('alice', 'SHA-256')}'")
        parameters = 'modparam("auth_db", "calculate_ha1", 0)\nmodparam("auth", "algorithm", "SHA-256")'
        self.compare(self.stock_pair(parameters), {
            "SHA-256": (login(algorithm="SHA-256"), f"alice@{REALM}"), "MD5": (login(), None)})

    def test_with_ha1s_beside_an_old_password(self):
        self.database.sql(f"UPDATE subscriber SET password = 'old', ha1 = '{ha1('alice')}', "
                          f"ha1b = '{ha1(f'alice@{REALM}')}' WHERE username = 'alice'")
        self.database.subscribe("current", password=PASSWORD, ha1=ha1("current"))
        self.database.subscribe("locked", password=PASSWORD, ha1="LOCKED")
        self.database.subscribe("half", password=PASSWORD, ha1=ha1("half"), ha1b="LOCKED")
        parameters = hashes_in("ha1")
        self.compare(self.stock_pair(parameters), {
            "the new password": (login(), f"alice@{REALM}"),
            "a name with a domain": FULL_NAMES["a name with a domain"],
            "the old one": (login(password="old"), None),
            "a word in place of the HA1": (status_for_locked, 401),
            "one in place of ha1b": (login(f"half@{REALM}", name=f"half@{REALM}"), None),
            "the old one with SHA-256": (login(password="old", algorithm="SHA-256"), None),
            "the old one with a domain": (login(password="old", name=f"alice@{REALM}"), None)})
        self.run_stock(parameters=parameters)
        self.assert_status(self.phone(f"current@{REALM}").register(algorithm="SHA-256"), 200)

    def test_with_a_row_that_only_the_other_columns_serve(self):
        """The two exceptions that the manual states: release 1.1 took these rows under the same settings."""
        self.database.subscribe("hashed", ha1=ha1("hashed"))
        self.database.subscribe("changed", password=PASSWORD, ha1=proxy.digest("MD5", f"changed:{REALM}:old"))
        for parameters, defines, user in (("", "", "hashed"), (hashes_in("ha1"), "", "alice"),
                                          (hashes_in("ha1"), '#!define SIPAUTH_COLUMNS "password,ha1"', "changed")):
            for text, wanted in zip(self.stock_pair(parameters, defines=defines), (None, f"{user}@{REALM}")):
                self.run_config(text)
                self.assertEqual(login(f"{user}@{REALM}")(self), wanted)
                if wanted:
                    self.assertIsNone(login(f"{user}@{REALM}", password="old")(self))
                self.proxy.stop()

    def test_with_the_limits_of_the_auth_module(self):
        def answered(method="REGISTER", first=str, second=str, source="127.0.0.1", wait=0):
            def run(test):
                phone, target = test.phone(), f"sip:{REALM}" if method == "REGISTER" else f"sip:nobody@{REALM}"
                request = first(phone.message("Next: 1\r\n", method, target)).replace(";branch", ";rport;branch")
                credentials = answer(phone.send(request), method, target, algorithm="MD5")
                request = request.replace("Next: 1\r\n", credentials).replace("z9hG4bK", "z9hG4bK2")
                time.sleep(wait)
                return seen(proxy.Wire(test, test.proxy.port, source=source).send(second(request)))
            return run

        def changed(pattern):
            return lambda request: re.sub(pattern, r"\g<0>9", request, count=1)

        def in_dialog(request):
            return re.sub(r"(To: .*>)", r"\1;tag=2", request)

        alice, call_id, tag = f"alice@{REALM}", changed("Call-ID: "), changed("From: .*tag=")
        checks = "".join(f'modparam("auth", "auth_checks_{name}", {bits})\n'
                         for name, bits in (("register", 9), ("no_dlg", 2), ("in_dlg", 4)))
        pair = [replaced(text, "\troute(WITHINDLG);", "") for text in self.stock_pair(checks)]
        self.compare(pair, {
            "a REGISTER with a new Call-ID": (answered(second=call_id), alice),
            "one from another address": (answered(source="127.0.0.2"), None),
            "one with another Request-URI": (answered(second=lambda text: text.replace(" SIP/", ":5 SIP/", 1)), None),
            "a MESSAGE with a new tag from elsewhere": (answered("MESSAGE", second=tag, source="127.0.0.2"), alice),
            "one with a new Call-ID": (answered("MESSAGE", second=call_id), None),
            "one in a dialog with a new Call-ID": (answered("MESSAGE", in_dialog, call_id), alice),
            "one in a dialog with a new tag": (answered("MESSAGE", in_dialog, tag), None)})
        self.compare(self.stock_pair('modparam("auth", "nonce_expire", 1)'), {"late": (answered(wait=2.1), None)})
        self.compare(self.stock_pair('modparam("auth", "algorithm", "SHA-256")'), {
            "SHA-256": (login(algorithm="SHA-256"), alice), "MD5": (login(), None)})

    def test_with_a_host_in_capitals(self):
        for use_domain, wanted in ((0, True), (1, False)):
            pair = self.stock_pair(f'modparam("auth_db", "use_domain", {use_domain})',
                                   defines="#!define SIPAUTH_USE_DOMAIN 1")
            self.compare(pair, {"in From": (lambda test: bool(login(edit=from_host("EXAMPLE.com"))(test)), wanted)})

    def test_with_a_late_copy_of_a_register(self):
        def late(first, second):
            def run(test):
                phone = test.phone()
                request = phone.answered(first)
                test.assert_status(phone.send(request), 200)
                test.assert_status(phone.register(second), 200)
                test.assert_status(phone.send(request), 200)
                return test.bindings()
            return run

        leave = "Contact: *\r\nExpires: 0\r\n"
        self.compare(self.stock_pair(), {
            "it restores": (late("", leave), ["alice"]), "it removes": (late(leave, ""), [])})

    def test_with_several_domains_and_a_realm_prefix(self):
        self.database.subscribe("alice", "example.org", password="other")
        parameters = 'modparam("auth", "realm_prefix", "sip.")\nmodparam("auth_db", "use_domain", 1)'
        self.compare(self.stock_pair(parameters), EVERYDAY | FULL_NAMES | {
            "the prefix": (login(f"alice@sip.{REALM}"), f"alice@{REALM}"),
            "the prefix in a call": (login(f"alice@sip.{REALM}", "INVITE"), f"alice@{REALM}"),
            "the prefix twice": (login(f"alice@sip.sip.{REALM}"), None),
            "the other tenant": (login("alice@example.org", password="other"), "alice@example.org"),
            "this tenant's password there": (login("alice@example.org"), None),
            "another domain in From": (login(edit=(f"From: <sip:alice@{REALM}", "From: <sip:alice@example.org")), None),
        }, local=f'alias="sip.{REALM}"')

    def test_with_the_secret_from_an_htable(self):
        parameters = 'loadmodule "htable.so"\nmodparam("htable", "htable", "secrets=>size=4;")'
        for avp, flags, secret in (("password", 0, PASSWORD), ("ha1", 1, ha1("alice"))):
            fill = f'$sht(secrets=>alice) = "{secret}"; $sht(secrets=>bob) = "{"b" * 32}";\n'
            # For a missing entry, pv_auth_check would take the text "<null>" for the secret.
            theirs = (f'if ($sht(secrets=>$au) == $null || !pv_auth_check("$fd", "$sht(secrets=>$au)", "{flags}", "1"))'
                      '{ auth_challenge("$fd", "0"); exit; }\n')
            pair = self.stock_pair(parameters, "", fill + theirs, f"{fill}$avp(sipauth_{avp}) = $sht(secrets=>$au);",
                                   "#!define SIPAUTH_NO_DATABASE")
            self.compare([re.sub(r'(loadmodule |modparam\()"auth_db.*', "", text) for text in pair], EVERYDAY | {
                "bob with alice's secret": (login(f"bob@{REALM}", front=made_up("alice", realm="next")), None)})

    def test_with_the_manuals_lines_for_pv_auth_check_beside_a_table(self):
        """alice has an old row, and no secret in the htable. The script sets the AVP twice, and none may be left."""
        parameters = 'loadmodule "htable.so"\nmodparam("htable", "htable", "secrets=>size=4;")'
        after = 'if (defined $avp(sipauth_password) || defined $avp(sipauth_ha1)) append_to_reply("Seen: it\\r\\n");'
        rows = re.findall(r"\| `(pv_auth_check\(.*?\))` \| \[?`(.*?)`", proxy.PAGE)
        self.assertEqual(len(rows), 2)
        for (check, ours), secret in zip(rows, (PASSWORD, ha1("carol"))):
            fetch = (f'$sht(secrets=>carol) = "{secret}"; $sht(secrets=>locked) = "LOCKED";'
                     "$var(secret) = $sht(secrets=>$au);")
            theirs = f'if ($sht(secrets=>$au) == $null || !{check}) {{ auth_challenge("$fd", "0"); exit; }}\n'
            self.compare(self.stock_pair(parameters, after, fetch + theirs, fetch + ours * 2), {
                "a user with a secret": (login(f"carol@{REALM}"), f"carol@{REALM}"),
                "one whose secret is a word": (status_for_locked, 401),
                "one with only a row": (login(), None),
                "the number that stands for no secret": (login(password="0"), None)})

    def test_with_the_manuals_cache_for_two_tenants(self):
        fetch = 'route[FETCH_PASSWORD] { if ($au == "alice") $avp(sipauth_password) = "of " + $fd; }\n'
        ours = proxy.from_manual("route(FETCH_PASSWORD)").replace("route(SIPAUTH);", "")
        theirs = ours + ('if (!defined $avp(sipauth_password) || !pv_auth_check("$fd", "$avp(sipauth_password)", '
                         '"0", "1")) { auth_challenge("$fd", "0"); exit; }\n')
        pair = self.stock_pair(proxy.from_manual("autoexpire"), "", theirs, ours)
        self.compare([text + fetch for text in pair], {
            "this tenant": (login(password=f"of {REALM}"), f"alice@{REALM}"),
            "the other in From": (login(edit=from_host("example.org"), password="of example.org"), "alice@example.org"),
            "this one's password there": (login(edit=from_host("example.org"), password=f"of {REALM}"), None),
            "a user with only a row": (login(f"bob@{REALM}", password="bob's"), None)})

    def test_with_topology_hiding(self):
        self.database.create_tables("topos")

        def bye(test):
            bob, alice = test.bob_online(), test.phone()
            accepted = test.call(alice, bob, name="alice")
            target = re.search(r"Contact: <(.*?)>", accepted)[1]
            test.assertNotEqual(target, bob.contact)
            routes = "".join(f"Route: {route}\n" for route in re.findall(r"Record-Route: (.*)", accepted))

            def request(headers):
                return re.sub(r"(To: .*>)", r"\1;tag=2", alice.message(routes + headers, "BYE", target))
            alice.socket.send(request(answer(alice.send(request("")), "BYE", target)).encode())
            return bob.receive().split("\r\n")[0] == f"BYE {bob.contact} SIP/2.0"

        for module in ('loadmodule "topoh.so"', 'loadmodule "topos.so"\nmodparam("topos", "db_url", DBURL)'):
            pair = [replaced(text, "\tif (loose_route()) {", 'if (is_method("BYE")) route(AUTH);\nif (loose_route()) {')
                    .replace("from_uri!=myself && uri!=myself", "0") for text in self.stock_pair(module)]
            self.compare(pair, {"a BYE": (bye, True)})
            self.run_config(pair[1])
            for masked in ("sip:127.0.0.8;line=sr-a", "sip:atpsh-1@127.0.0.1"):
                self.assert_status(self.alice.register(method="MESSAGE", target=BOB, uri=masked), 400)
            self.proxy.stop()

    def test_with_xhttp(self):
        def complaints(test):
            before = len(test.proxy.log())
            for header in ("", "Authorization: Basic YTpi\r\n"):
                with socket.create_connection(("127.0.0.1", test.proxy.port), 20) as web:
                    web.sendall(f"GET / HTTP/1.1\r\nHost: a\r\n{header}Content-Length: 0\r\n\r\n".encode())
                    test.assertIn(b" 200 ", web.recv(65535))
            return re.findall(r"(?:ERROR|WARNING).*", test.proxy.log()[before:])

        route = 'event_route[xhttp:request] { xhttp_reply("200", "OK", "text/plain", "up"); }\n'
        # The stock prefix of the log would itself complain of HTTP.
        pair = [re.sub(r"log_prefix=.*", "", text) + route for text in self.stock_pair('loadmodule "xhttp.so"')]
        self.compare(pair, {"HTTP": (complaints, [])}, tcp=True)


class OnMariaDB(Comparison):
    new_database = proxy.MariaDB

    def test_the_stock_file(self):
        self.compare(self.stock_pair(), EVERYDAY | FULL_NAMES | {
            "a name in capitals": (login(name="ALICE"), None)})


class Example(Comparison):
    """The example's modules, without tm, under other routes."""

    def head(self, modules=""):
        text = (harness.SOURCE / "examples/kamailio/kamailio.cfg").read_text().split("request_route")[0]
        text = replaced(replaced(text, "auto_aliases=no\n", proxy.LOOPBACK_ONLY), "children=4", "children=1")
        return replaced(text, "include_file", 'loadmodule "textops.so"\nmodparam("usrloc", "preload", "location")\n'
                        'modparam("auth_db", "calculate_ha1", 1)\nmodparam("auth_db", "password_column", "password")\n'
                        f"{modules}\ninclude_file")

    def pair(self, routes, modules=""):
        probe = 'if (!mf_process_maxfwd_header("70")) { sl_send_reply("483", "Too Many Hops"); exit; }'
        head, routes = self.head(modules), routes.replace("request_route {", "request_route {" + probe)
        return [re.sub("include_file.*", "", head) + routes.replace("CHECK;", STOCK_CHECK.replace("exit", "drop")),
                head + routes.replace("CHECK;", "route(SIPAUTH);")]

    def test_a_retransmitted_register_after_changes_to_the_request(self):
        def twice(test):
            request = test.alice.answered()
            responses = [test.alice.send(request) for _ in range(2)]
            return [(status(each), "Early: 1" in each, test.alice.contact in each) for each in responses]

        for change in ("add_contact_alias();", "record_route();"):
            routes = f'request_route {{ {change} append_to_reply("Early: 1\\r\\n"); CHECK; save("location"); }}\n'
            self.compare(self.pair(routes, 'loadmodule "rr.so"\nloadmodule "nathelper.so"'),
                         {change: (twice, [(200, True, True)] * 2)})

    def test_a_retransmitted_register_at_a_stateless_edge(self):
        core = self.enterContext(socket.socket(type=socket.SOCK_DGRAM))
        core.bind(("127.0.0.1", 0))
        core.settimeout(20)

        def twice(test):
            request = test.alice.answered()
            for _ in range(2):
                test.alice.socket.send(request.encode())
            return [f"Contact: <{test.alice.contact}>" in core.recv(65535).decode() for _ in range(2)]

        routes = f'request_route {{ CHECK; forward("127.0.0.1", {core.getsockname()[1]}); }}\n'
        self.compare(self.pair(routes), {"both copies": (twice, [True, True])})

    def first_request(self):
        """A refused request must not go on after its reply. Its 200 would come before the next reply."""
        def replies(test):
            return [status(test.alice.challenge()) for _ in range(3)]
        return {"a worker's first request": (replies, [401] * 3)}

    def test_the_check_in_the_pre_routing_event_route(self):
        routes = ('event_route[core:pre-routing] { if (method != "OPTIONS") { CHECK; } }\n'
                  f'request_route {{ {SHOW} sl_send_reply("200", "OK"); }}\n')
        self.compare(self.pair(routes, "#!define SIPAUTH_NO_PRE_ROUTING"), self.first_request() | EVERYDAY)

    def test_kemi_scripts(self):
        for engine, module, script in (("lua", "app_lua", LUA), ("python", "app_python3", PYTHON)):
            for early in (False, True):
                pair = []
                for side, check in enumerate(("theirs", "ours")):
                    source = script.replace("CHECK", check).replace("EARLY", str(int(early)))
                    path = self.write(f"{engine}{side}.{'py' if engine == 'python' else engine}", source)
                    text = self.pair("", f'loadmodule "{module}.so"\nmodparam("{module}", "load", "{path}")')[side]
                    callback = 'kemi.pre_routing_callback="early"\n' if early else ""
                    pair.append(replaced(text, "debug=1\n", "debug=1\n" + callback) + f'cfgengine "{engine}"\n')
                with self.subTest(engine=engine, in_pre_routing=early):
                    self.compare(pair, self.first_request() | EVERYDAY)


LUA = r"""
local function ours() return KSR.route("SIPAUTH") > 0 end

local function theirs()
  if KSR.auth_db.auth_check(KSR.pv.get("$fd"), "subscriber", 1) > 0 then return true end
  KSR.auth.auth_challenge(KSR.pv.get("$fd"), 0)
  KSR.set_drop()
end

function early() if not KSR.is_OPTIONS() then CHECK() end end

function ksr_request_route()
  if EARLY == 0 and not KSR.is_OPTIONS() and not CHECK() then return end
  KSR.hdr.append_to_reply("Seen: " .. KSR.pv.get("$Au") .. "\r\n")
  KSR.sl.sl_send_reply(200, "OK")
end
"""

PYTHON = r"""
import KSR

def ours():
    return KSR.route("SIPAUTH") > 0

def theirs():
    if KSR.auth_db.auth_check(KSR.pv.get("$fd"), "subscriber", 1) > 0:
        return True
    KSR.auth.auth_challenge(KSR.pv.get("$fd"), 0)
    KSR.set_drop()

class Routes:
    def child_init(self, rank):
        return 0

    def early(self, message, event):
        if not KSR.is_OPTIONS():
            CHECK()
        return 1

    def ksr_request_route(self, message):
        if EARLY or KSR.is_OPTIONS() or CHECK():
            KSR.hdr.append_to_reply("Seen: " + KSR.pv.get("$Au") + "\r\n")
            KSR.sl.sl_send_reply(200, "OK")
        return 1

def mod_init():
    return Routes()
"""

if __name__ == "__main__":
    unittest.main()
