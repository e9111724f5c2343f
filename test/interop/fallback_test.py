"""Real clients under each offer, and under the MD5 fallback."""

import re
import time

import harness
import servers
from harness import REALM, clients, isolation
from integrations.kamailio.proxy import from_manual, replaced
from servers import Kamailio, at_both, side_by_side

# By their names in docs/deployment.md. Each has a user of its own.
CLIENTS = {
    "Linphone 5.1": "linphone", "Net::SIP 0.835": "net_sip", "JsSIP 3.13": "jssip", "SIP.js 0.21": "sip_js",
    "Twinkle 1.10": "twinkle", "SIPp 3.6": "sipp", "sipsak": "sipsak", "Kamailio 5.6's `uac_auth`": "uac_auth",
    "baresip 1.0": "baresip", "Sofia-SIP 1.12": "sofia",
}
BROWSERS = {"jssip", "sip_js"}
ANSWER_TIME = 2.1


def table_of_the_manual():
    """For each offer, what each client that is not marked does with it."""
    text = (harness.SOURCE / "docs/deployment.md").read_text()
    head, _, *rows = ([cell.strip() for cell in line.split("|")[1:-1]]
                      for line in re.search(r"(?s)\| Client \|.*?\n\n", text)[0].strip().splitlines())
    return {offer.strip("`"): {CLIENTS[row[0]]: row[column] for row in rows if not row[0].endswith("*")}
            for column, offer in enumerate(head) if column > 0}


def reaching(server, outcomes):
    return {name: outcome for name, outcome in outcomes.items() if server.has_websocket or name not in BROWSERS}


class Fleet(servers.TestCase):
    def setUp(self):
        super().setUp()
        self.subscribe("ours", *CLIENTS.values())

    def expect(self, server, outcomes):
        """Each client tries once, and gets in with that algorithm or fails."""
        def outcome(name):
            if not getattr(clients, name)(self, server.port, name):
                return "fails"
            return ",".join(harness.wait_until(lambda: server.logins(name), server.log))
        outcomes = reaching(server, outcomes)
        self.assertEqual(side_by_side(outcome, outcomes), outcomes, server.log()[-6000:])

    @at_both
    def test_the_table_of_the_manual_is_true(self, kind):
        table = table_of_the_manual()
        self.assertEqual(list(table), ["SHA-256,MD5", "MD5,SHA-256", "MD5"])
        for offer, outcomes in table.items():
            self.assertEqual(set(outcomes), set(CLIENTS.values()))
            server = kind(self, algorithms=offer)
            self.expect(server, outcomes)
            server.process.stop()

    @at_both
    def test_every_client_gets_in_by_its_second_try_and_at_its_first_after_a_restart(self, kind):
        server = kind(self, fallback=True)
        capable = dict.fromkeys(["linphone", "ours"], "SHA-256")
        choosing = dict.fromkeys(["twinkle", "net_sip", *BROWSERS], "MD5")
        old = dict.fromkeys(["baresip", "sipsak", "sipp", "sofia"], "MD5")
        self.expect(server, capable | choosing | dict.fromkeys(old, "fails"))
        time.sleep(ANSWER_TIME)
        self.expect(server, old)

        lines = re.findall(f'fallback=MD5 source=127.0.0.1:\\d+ realm="{REALM}" user="(.*)" user_agent="([a-z]*)',
                           server.log())
        self.assertEqual(sorted(lines), [("baresip", "baresip"), ("sipp", ""), ("sipsak", "sipsak"),
                                         ("sofia", "sofia")])
        counts = f"sha2=2 md5_by_choice={len(reaching(server, choosing))} md5_alone=4"
        self.assertEqual(server.phones(), counts)

        server.restart()
        self.expect(server, capable | choosing | old)
        self.assertEqual(server.phones(), counts)
        self.assertNotIn("fallback=", server.log())

        self.assertEqual(server.phones("--realm", REALM, "--try-again", "sipsak"), "tried_again=1")
        self.expect(server, {"sipsak": "fails", "sipp": "MD5"})

    def test_a_trunk_gets_in_by_the_line_of_the_manual(self):
        server = Kamailio(self, fallback=True, before=replaced(from_manual("$si =="), "192.0.2.20", "127.0.0.2"))
        named, other = (clients.trunk(self, server.port, "uac_auth", host) for host in ("127.0.0.2", "127.0.0.3"))
        for number in range(3):
            call = {"headers": f"User-Agent: phone {number}\r\n", "method": "MESSAGE", "aor": f"+49{number}@{REALM}"}
            # The stock file says 484 to a request without a callee, once that is authenticated.
            self.assertEqual((named(**call), other(**call)), (484, 407))
        self.assertEqual(server.logins("uac_auth"), {"MD5"})

    def test_with_the_cautious_lines_of_the_manual_no_client_fails(self):
        server = Kamailio(self, before=from_manual("Linphone"))
        self.expect(server, dict.fromkeys(CLIENTS.values(), "MD5") | {"linphone": "SHA-256"})


if __name__ == "__main__":
    isolation.main()
