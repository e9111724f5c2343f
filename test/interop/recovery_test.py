"""Real phones come back by themselves. Each takes up to a minute, so all wait side by side."""

import re

import harness
import servers
from harness import PASSWORD, isolation, phones
from harness.wire import Wire, status
from servers import Kamailio, Serve, side_by_side

# baresip waits from 30 to 60 seconds after a failure. The rest is for a busy machine.
A_MINUTE = 60 + 10


class Recovery(servers.TestCase):
    def baresip_comes_back_for_md5_alone(self, kind):
        server = kind(self, fallback=True)
        phone = phones.baresip(self, server.port, PASSWORD)
        phone.wait_for(r"reg: sip:")
        phone.wait_for("200 OK", A_MINUTE)
        server.wait_for('fallback=MD5 .* user_agent="baresip')

    def baresip_is_let_in_after_one_typo_at_once(self, kind):
        server = kind(self, limit=True, algorithms="MD5")
        self.mistype(server)
        self.assertEqual(server.log().count("verdict=wrong_password"), 15)
        phones.baresip(self, server.port, PASSWORD).wait_for("200 OK")
        self.assertNotIn("too_many_guesses", server.log())

    def baresip_is_let_in_within_a_minute_of_its_correction(self, kind):
        server = kind(self, limit=True, algorithms="MD5")
        for _ in range(2):
            self.mistype(server)
        phone = phones.baresip(self, server.port, PASSWORD)
        phone.wait_for(r"reg: sip:.* 500 ")
        phone.wait_for("200 OK", A_MINUTE)

    def linphone_recovers_by_itself(self, kind):
        server = kind(self, limit=True)
        wire = Wire(self, server.port)
        for _ in range(20):
            self.assertEqual(status(wire.log_in(password="wrong")), 401)
        phone = phones.linphone(self, server.port, PASSWORD)
        server.wait_for("verdict=too_many_guesses")
        # It waits as long as Retry-After says, which is 30 seconds at most.
        server.wait_for("verdict=authenticated", 30 + 10)
        harness.wait_until(lambda: phones.linphone_is_registered(phone), phone.log)

    def mistype(self, server):
        phone = phones.baresip(self, server.port, "correct-hrose")
        phone.wait_for(r"reg: sip:")
        phone.child.kill()

    def test_at_both_servers(self):
        scenarios = [getattr(self, name) for name in dir(self) if re.match("baresip|linphone", name)]
        side_by_side(lambda case: case[0](case[1]), [(one, kind) for one in scenarios for kind in (Serve, Kamailio)])


if __name__ == "__main__":
    isolation.main()
