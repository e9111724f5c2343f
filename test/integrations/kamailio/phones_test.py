"""What only Kamailio has of the MD5 fallback and the limit on guesses. test/interop has the rest."""

import time
import unittest

import proxy
from harness import REALM
from harness.wire import status
from proxy import answer, from_manual, ha1, offered, replaced

BOTH = ["SHA-256", "MD5"]
LIMIT = from_manual("SIPAUTH_LIMIT_GUESSES")


def give_up(*phones):
    """They leave a challenge unanswered for longer than the fallback waits. Gives what they were offered."""
    offers = [offered(phone.challenge()) for phone in phones]
    time.sleep(2.1)
    return offers


class Fallback(proxy.TestCase):
    def counts(self):
        return self.succeed("phones", self.proxy.runtime / "phones").strip()

    def test_it_works_within_the_offer_of_each_row_and_for_secrets_from_the_script(self):
        self.database.sql("ALTER TABLE subscriber ADD ha1_sha256 VARCHAR(64)")
        self.database.subscribe("old", ha1=ha1("old"))
        self.database.subscribe("new", ha1_sha256=ha1("new", "SHA-256"))
        self.database.subscribe("full", ha1=ha1("full"), ha1b=ha1(f"full@{REALM}"), ha1_sha256=ha1("full", "SHA-256"))
        self.run_stock(defines='#!define SIPAUTH_COLUMNS "password,ha1,ha1b,ha1_sha256"',
                       before=f'if ($au == "script") $avp(sipauth_ha1) = "{ha1("script")}";')
        names = {"alice": "alice", "old": "old", "new": "new", "full": f"full@{REALM}", "script": "script"}
        phones = [self.phone(f"{user}@{REALM}") for user in names]
        self.assertEqual(give_up(*phones), [BOTH, ["MD5"], ["SHA-256"], BOTH, BOTH])
        for phone, name in zip(phones, names.values()):
            self.assert_status(phone.register(name=name), 200)
        self.assertEqual(self.counts(), "sha2=1 md5_by_choice=0 md5_alone=3")
        give_up(*phones)
        for _ in range(16):
            self.assertEqual([offered(phone.challenge()) for phone in phones],
                             [["MD5"], ["MD5"], ["SHA-256"], ["MD5"], ["MD5"]])
        self.assertEqual(offered(self.alice.challenge(method="INVITE")), ["MD5"])
        self.assertEqual(offered(self.alice.challenge("User-Agent: new firmware\r\n")), BOTH)

    def test_a_login_sets_no_other_subscribers_offer(self):
        self.database.subscribe("bob")
        self.database.subscribe("alice", "example.org")
        self.run_stock(defines=f'#!define SIPAUTH_USE_DOMAIN 1\n#!define SIPAUTH_REALM "{REALM}"',
                       before='if ($rm == "MESSAGE") $avp(sipauth_any_address) = 1;')
        namesake = self.phone("alice@example.org")
        give_up(self.alice, namesake)
        self.assert_status(self.alice.register(name="bob"), 403)
        self.assert_status(self.alice.register(name="bob", method="MESSAGE"), 484)
        self.assertEqual(self.counts(), "sha2=0 md5_by_choice=0 md5_alone=0")
        self.assert_status(namesake.register(name="alice@example.org"), 200)
        self.assertRegex(self.proxy.log(), 'fallback=MD5 .* user="alice@example.org"')
        self.assertEqual(offered(proxy.Wire(self, self.proxy.port, source="127.0.0.2").ask()), BOTH)

    def test_a_switch_is_on_without_a_value_and_off_with_0(self):
        nodes = [self.launch(replaced(self.stock(), "FALLBACK 1", "FALLBACK" + value)) for value in ("", " 0", " 2")]
        bare, off, wrong = (proxy.Phone(self, node.port) for node in nodes)
        give_up(bare, off)
        self.assertEqual([offered(bare.challenge()), offered(off.challenge())], [["MD5"], BOTH])
        self.assertFalse((nodes[1].runtime / "phones").exists())
        self.assertEqual(status(wrong.challenge()), 503)
        self.assertIn("SIPAUTH_MD5_FALLBACK must be 0 or 1", nodes[2].log())

    def test_a_missing_folder_is_named_and_a_damaged_file_is_replaced_once(self):
        path = self.folder / "state/phones"
        self.proxy = self.launch(self.stock(), phones_file=path)
        self.assert_status(self.phone().challenge(), 503)
        self.assertIn(str(path), self.proxy.log())
        path.parent.mkdir()
        path.write_bytes(b"sipauth-phones".ljust(100, b"\0"))
        for _ in range(16):
            self.assert_status(self.phone().register(), 200)
        self.assertEqual(self.proxy.log().count("it is replaced"), 1)


class Limit(proxy.TestCase):
    def guess(self, times, headers=""):
        return [self.alice.register(headers, password="wrong") for _ in range(times)]

    def test_the_table_is_not_read_past_the_limit_also_after_a_new_key(self):
        self.run_stock(defines=LIMIT)
        self.assertEqual(self.guess(20), [401] * 20)
        self.succeed("keygen", "--rotate", self.key)
        requests = [self.alice.answered() for _ in range(16)]
        with self.database.down():
            for request in requests:
                self.assertRegex(self.alice.send(request), r"(?s)^SIP/2.0 500 .*Retry-After: \d+\r")
        self.assertNotIn("ERROR", self.proxy.log())

    def test_it_holds_for_secrets_from_the_script_and_for_calls(self):
        self.run_stock(defines=LIMIT + "#!define SIPAUTH_NO_DATABASE", before='$avp(sipauth_password) = "right";')
        self.assertEqual(self.guess(10), [401] * 10)
        self.assertEqual([self.alice.register(method="MESSAGE") for _ in range(11)], [407] * 10 + [500])
        self.assert_status(self.alice.register(password="right"), 500)

    def test_behind_a_proxy_the_script_says_what_the_source_is(self):
        self.run_stock(defines=LIMIT, before=replaced(from_manual("X-Real-IP"), "192.0.2.30", "127.0.0.1"))
        for guesser, same, other in (("192.0.2.7", "192.0.2.7:5062", "192.0.2.8"),
                                     ("2001:db8::1", "[2001:db8::2]:5060", "2001:db8:0:1::1")):
            self.assertEqual(self.guess(21, f"X-Real-IP: {guesser}\r\n"), [401] * 20 + [500])
            self.assertIn(f"verdict=too_many_guesses status=500 source={guesser} ", self.proxy.log())
            self.assert_status(self.alice.register(f"X-Real-IP: {same}\r\n"), 500)
            self.assert_status(self.alice.register(f"X-Real-IP: {other}\r\n"), 200)
        self.assert_status(self.alice.register("X-Real-IP: nowhere\r\n"), 503)
        self.assert_status(self.alice.register(), 200)

    def test_another_domain_or_spelling_is_no_new_budget(self):
        self.run_stock(defines=LIMIT)
        guessers = [(self.alice, "alice"), (self.phone("alice@example.org"), "alice"), (self.alice, "alice@x.test"),
                    (self.alice, "x:alice")]
        self.assertEqual([phone.register(name=name, password="wrong") for phone, name in guessers * 6],
                         [401] * 20 + [500] * 4)

    def test_it_ties_a_nonce_to_the_source_and_says_that_it_can_to_nothing_else(self):
        for bits, code in ((8, 401), (10, 503)):
            self.run_stock(defines=LIMIT, parameters=f'modparam("auth", "auth_checks_register", {bits})')
            self.assert_status(self.alice.challenge(), code)
        self.assertIn("SIPAUTH_LIMIT_GUESSES needs auth_checks_register to be 0 or 8", self.proxy.log())

    def test_it_refuses_to_work_where_replies_follow_the_via(self):
        self.run_stock(defines=LIMIT, local="reply_to_via=1")
        self.assert_status(self.alice.challenge(), 503)
        self.assertIn("SIPAUTH_LIMIT_GUESSES needs reply_to_via=0", self.proxy.log())

    def test_a_nonce_is_good_from_another_port(self):
        self.run_stock(defines=LIMIT)
        self.assert_status(self.phone().challenge(answer(self.alice.challenge())), 200)


if __name__ == "__main__":
    unittest.main()
