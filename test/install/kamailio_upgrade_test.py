"""A configuration that was written for release 1.1 does the same with today's Kamailio files.

The upgrade stage puts that release's tests on the path. So `harness`, `proxy` and `settings_test` are
its own, and the configurations come from its manual.
"""

import re
import time
import unittest
from pathlib import Path

import harness
import proxy
import settings_test
from harness import REALM
from proxy import answer, digest, ha1, offered, replaced

TODAY = Path(__file__).resolve().parents[2]

# The release's own tests of its settings and variables.
RELEASED_TESTS = (
    "Subscribers.test_each_user_is_offered_what_the_row_allows",
    "Subscribers.test_a_name_with_a_domain_uses_the_password_or_ha1b",
    "Subscribers.test_without_its_column_a_password_does_not_count_and_a_challenge_needs_no_query",
    "Subscribers.test_a_changed_row_counts_at_once_for_answers_and_outdates_one_offer_at_most",
    "Subscribers.test_the_configuration_narrows_the_offer_for_one_request",
    "Subscribers.test_the_operators_own_credentials_are_loaded",
    "Addresses.test_the_realm_can_be_fixed_or_chosen_for_a_request",
    "Addresses.test_the_uri_may_differ_as_far_as_the_setting_allows",
    "Requests.test_an_operator_with_a_pre_routing_of_their_own_strips_by_hand",
    "Requests.test_the_example_works_without_tm",
    "Requests.test_kemi_scripts_call_the_same_route",
    "Operation.test_all_workers_take_a_rotated_key_at_once",
    "Operation.test_nodes_share_a_redis_store_and_fail_closed_without_it",
    "Operation.test_fail2ban_finds_the_guesser_in_the_log_file_whatever_the_call_id_says",
)


def start_with_todays_scripts(test, *args, **popen):
    args = [str(arg).replace(f"{harness.SOURCE}/integrations/", f"{TODAY}/integrations/") for arg in args]
    return harness.TestCase.start(test, *args, **popen)


class OtherSettings(proxy.TestCase):
    """Those that the tests above leave at their defaults."""

    def run_with(self, name, value, **lines):
        self.run_stock(defines=f"#!define SIPAUTH_{name} {value}", **lines)

    def test_algorithms(self):
        self.run_config(replaced(self.stock(), "SHA-256,MD5", "SHA-512-256,MD5"))
        self.assertEqual(offered(self.alice.challenge()), ["SHA-512-256", "MD5"])
        self.assert_status(self.alice.register(), 200)

    def test_nonce_lifetime(self):
        self.run_with("NONCE_LIFETIME", 1)
        request = self.alice.answered()
        time.sleep(2.1)
        self.assertIn("stale=true", self.alice.send(request))

    def test_allow_no_qop(self):
        for value, wanted in ((0, 401), (1, 200)):
            self.run_with("ALLOW_NO_QOP", value)
            nonce = re.search(r'nonce="(.*?)"', self.alice.challenge())[1]
            response = digest("MD5", f"{ha1('alice')}:{nonce}:{digest('MD5', f'REGISTER:sip:{REALM}')}")
            self.assert_status(self.alice.challenge(
                f'Authorization: Digest username="alice", realm="{REALM}", nonce="{nonce}", uri="sip:{REALM}", '
                f'response="{response}"\r\n'), wanted)
            self.proxy.stop()

    def test_table(self):
        self.database.sql("ALTER TABLE subscriber RENAME TO people")
        self.run_with("TABLE", '"people"')
        self.assert_status(self.alice.register(), 200)

    def test_use_domain(self):
        for value, wanted in ((0, 200), (1, 401)):
            self.run_with("USE_DOMAIN", value)
            self.assert_status(self.phone("alice@example.org").register(), wanted)
            self.proxy.stop()

    def test_the_route_returns_2_for_a_retransmission(self):
        # The stock t_precheck_trans may drop a copy.
        text = self.stock(after='append_to_reply("Code: $rc\\r\\n");')
        self.run_config(replaced(text, "if(t_precheck_trans())", "if(0)"))
        request = self.alice.answered()
        for code in (1, 2):
            self.assertIn(f"Code: {code}\r\n", self.alice.send(request))

    def test_log_successes(self):
        for value in (0, 1):
            self.run_with("LOG_SUCCESSES", value)
            self.assert_status(self.alice.register(), 200)
            self.assertEqual(self.proxy.log().count("verdict=authenticated"), value)
            self.proxy.stop()

    def test_replay_file_and_capacity(self):
        sizes = []
        for capacity in (10_000, 100_000):
            self.run_with("REPLAY_CAPACITY", capacity)
            credentials = answer(self.alice.challenge())
            self.assert_status(self.alice.challenge(credentials), 200)
            self.assertIn("stale=true", self.alice.challenge(credentials))
            sizes.append((self.proxy.runtime / "replay").stat().st_size)
            self.proxy.stop()
        self.assertGreater(sizes[1], 4 * sizes[0])

    def test_any_address(self):
        self.run_stock(before="$avp(sipauth_any_address) = 1;")
        self.assert_status(self.phone(f"bob@{REALM}").register(name="alice"), 200)
        self.run_stock()
        self.assert_status(self.phone(f"bob@{REALM}").register(name="alice"), 403)


def load_tests(loader, tests, _pattern):
    proxy.TestCase.start = start_with_todays_scripts
    return unittest.TestSuite([tests, loader.loadTestsFromNames(RELEASED_TESTS, settings_test)])


if __name__ == "__main__":
    unittest.main()
