"""AKA against osmo-auc-gen, SIPp and Kamailio's ims_auth."""

import base64
import os
import random
import re
import socket
import unittest
from pathlib import Path

import harness
import scene
from harness.wire import Wire, status
from hss import Hss
from scene import K, OP, REALM, USER, WRONG_K, osmo, parameter, saved_sqn

HERE = Path(__file__).parent


def rand_in(nonce):
    return base64.b64decode(nonce)[:16].hex()


class Osmocom(scene.Lab):
    def subscribers(self, count):
        """Seeded keys, as a line of a SIM file has them and as osmo-auc-gen takes them."""
        chance = random.Random(3310)
        for number in range(count):
            k, key, amf = (chance.randbytes(size).hex() for size in (16, 16, 2))
            name, flag = (("opc", "-o"), ("op", "-O"))[number % 2]
            yield (chance, chance.randrange(1, 2**42) * 32, {"k": k, "key": f"{name}={key}", "more": f",amf={amf}"},
                   {"k": k, "key": (flag, key), "amf": amf})

    def test_the_phone_agrees_on_random_keys(self):
        for chance, sqn, ours, theirs in self.subscribers(30):
            algorithm = chance.choice(("AKAv1-MD5", "AKAv2-MD5", "AKAv2-SHA-256"))
            vector = osmo("-s", sqn, "-r", chance.randbytes(16).hex(), **theirs)
            sims = self.sims(**ours)
            first, again = (self.succeed("respond", "--sims", sims, "--user", USER, "--method", "REGISTER",
                                         "--uri", f"sip:{REALM}", "--cnonce", "c1",
                                         stdin=scene.challenge(vector["IMS nonce"], algorithm)) for _ in range(2))
            expected = scene.credentials(vector["IMS nonce"], scene.password(algorithm, vector), algorithm)
            self.assertEqual(parameter(first, "response"), parameter(expected, "response"))
            self.assertEqual(scene.sqn_in(base64.b64decode(parameter(again, "auts")), vector["RAND"], **theirs), sqn)

    def test_the_network_agrees_on_random_keys_and_refuses_another(self):
        for _, sqn, ours, theirs in self.subscribers(6):
            server = self.core(self.sims(sqn=sqn, **ours))
            wire = Wire(self, server.port)
            for step, (keys, code) in enumerate(((theirs, 200), (theirs | {"k": WRONG_K}, 401)), 1):
                nonce = parameter(wire.ask(aor=USER), "nonce")
                vector = osmo("-s", sqn + 32 * step, "-r", rand_in(nonce), **keys)
                self.assertEqual(vector["IMS nonce"] == nonce, code == 200)
                answer = scene.credentials(nonce, bytes.fromhex(vector["RES"]), uri="sip:example.com")
                self.assertEqual(status(wire.ask(answer, aor=USER)), code)
            server.wait_for("verdict=wrong_password")
            self.assertEqual(server.stop(), 0)

    def test_an_sqn_that_is_too_far_ahead_for_the_sim_goes_back(self):
        def refusal(challenge):
            """As a card at 0x1000 would refuse any AUTN. AUTS depends on RAND alone."""
            nonce = parameter(challenge, "nonce")
            old = osmo("-s", 64, "-r", rand_in(nonce))["IMS nonce"]
            auts = parameter(self.answer(scene.challenge(old), self.sims("phone", sqn=0x1000)), "auts")
            return scene.credentials(nonce, b"", more=f', auts="{auts}"', uri="sip:example.com")
        for start, expected in ((2**40, [0x1020]), (2**24, [2**24 + 64, 0x1020])):
            network = self.sims(sqn=start)
            self.open(network)
            challenge = self.ask()
            for sqn in expected:
                challenge = self.ask(refusal(challenge))
                self.assertEqual(self.sqn_of(challenge), sqn)
            self.assertEqual((self.server.stop(), saved_sqn(network)), (0, 0x1020))

    def test_an_idle_registrar_wipes_an_expired_vector(self):
        def holds(secret):
            with open(f"/proc/{pid}/mem", "rb", buffering=0) as memory:
                for start, end in re.findall(r"^(\w+)-(\w+) rw-p \S+ \S+ 0 +(?:\[heap\])?$",
                                             Path(f"/proc/{pid}/maps").read_text(), re.MULTILINE):
                    # A sanitizer's shadow memory is far larger.
                    size = int(end, 16) - int(start, 16)
                    if size < 2**25 and secret in os.pread(memory.fileno(), size, int(start, 16)):
                        return True
            return False
        for lifetime in (300, 1):
            self.open(self.sims(), "--nonce-lifetime", lifetime)
            pid = self.server.child.pid
            vector = osmo("-r", rand_in(parameter(self.ask(), "nonce")))
            secrets = [bytes.fromhex(vector[name]) for name in ("RES", "CK", "IK")]
            harness.wait_until(lambda: [holds(secret) for secret in secrets] == [lifetime == 300] * 3, lambda: lifetime)
            self.server.stop()


class Sipp(scene.TestCase):
    def sipp(self, port, k=K, meanwhile=lambda: None):
        """Its exit status, and its log of messages."""
        messages = self.folder / "messages"
        scenario = self.write("aka.xml", (HERE / "register.xml").read_text().format(user=USER, k=k, op=OP))
        phone = self.start("sipp", f"127.0.0.1:{port}", "-sf", scenario, "-i", "127.0.0.1", "-bind_local",
                           "-p", harness.free_port(), "-mi", "127.0.0.1", "-ci", "127.0.0.1", "-m", 1, "-nostdin",
                           "-default_behaviors", "abortunexp", "-timeout", 60, "-timeout_error",
                           "-auth_uri", REALM, "-trace_msg", "-message_file", messages, cwd=self.folder)
        meanwhile()
        return phone.child.wait(90), messages.read_text()

    def test_it_registers_and_a_wrong_key_does_not(self):
        server = self.core(self.sims(more=",amf=725c"))
        self.assertNotEqual(self.sipp(server.port, WRONG_K)[0], 0)
        self.assertNotIn("verdict=authenticated", server.log())
        for _ in range(8):
            code, messages = self.sipp(server.port)
            # SIPp cuts RES at a zero byte, which one in 32 has.
            res = osmo("-r", rand_in(parameter(messages, "nonce")))["RES"]
            if 0 not in bytes.fromhex(res):
                break
        self.assertEqual(code, 0, messages)
        self.assertRegex(server.log(), "verdict=authenticated .*algorithm=AKAv1-MD5")

    def test_explain_finds_in_its_log_that_it_cuts_res(self):
        server = self.enterContext(socket.socket(type=socket.SOCK_DGRAM))
        server.bind(("127.0.0.1", 0))
        server.settimeout(60)

        def challenge_and_refuse():
            while True:
                request, phone = server.recvfrom(65535)
                answered = b"Authorization" in request
                echoed = "".join(re.findall(r"^(?:Via|From|To|Call-ID|CSeq):.*\n", request.decode(), re.MULTILINE))
                offer = "" if answered else scene.challenge(scene.EXCHANGES["v1-res-zero-inside"]["nonce"])
                server.sendto(f"SIP/2.0 {403 if answered else 401} No\r\n{echoed}{offer}\r\n".encode(), phone)
                if answered:
                    return
        messages = self.sipp(server.getsockname()[1], meanwhile=challenge_and_refuse)[1]
        self.assertIn("1 x res_cut_at_zero", harness.sipauth("explain", "--sims", self.sims(), stdin=messages).stdout)


class Kamailio(scene.TestCase):
    def kamailio(self, nonce_reuse):
        """Gives its port and its HSS, once it challenges."""
        hss = Hss(self)
        peers = self.write("diameter.xml", f"""<?xml version="1.0"?>
            <DiameterPeer FQDN="localhost" Realm="{REALM}" Vendor_Id="10415" Product_Name="test" AcceptUnknownPeers="0"
                DropUnknownOnDisconnect="1" Tc="30" Workers="1" QueueLength="8" ConnectTimeout="20"
                TransactionTimeout="20" SessionsHashSize="8" DefaultAuthSessionTimeout="60" MaxAuthSessionTimeout="60">
              <Peer FQDN="127.0.0.1" Realm="{REALM}" port="{hss.port}"/>
              <Acceptor port="{harness.free_port()}" bind="127.0.0.1"/>
              <Auth id="16777216" vendor="10415"/>
              <SupportedVendor vendor="10415"/>
            </DiameterPeer>""")
        port = harness.free_port()
        core = self.start("/usr/sbin/kamailio", "-DD", "-E", "-Y", self.folder, "-f", HERE / "ims.cfg",
                          "-l", f"udp:127.0.0.1:{port}", "-l", f"tcp:127.0.0.1:{port}",
                          f'-ADIAMETER_PEERS="{peers}"', f"-ANONCE_REUSE={nonce_reuse}")
        self.assertTrue(hss.ready.wait(60), core.log())
        wrong = self.sims("wrong", k=WRONG_K)
        harness.wait_until(lambda: self.register(port, wrong)[0]["reason"] == "bad_autn", core.log)
        self.assertEqual(saved_sqn(wrong), 0)
        return port, hss

    def test_register_logs_in_across_a_resynchronisation_and_a_wrong_key_does_not(self):
        port, hss = self.kamailio(nonce_reuse=0)
        phone = self.sims("phone", sqn=0x10000)
        report, steps = self.register(port, phone, "--mutual", "--count", 2)
        self.assertEqual((report["reason"], steps), (None, ["401", "auts 401", "200", "401", "200"]))
        self.assertEqual((saved_sqn(phone), hss.sqn), (0x10040, 0x10040))

        shown = self.succeed("register", "--server", f"127.0.0.1:{port}", "--sims", phone, "--qop", "auth-int",
                             "--transport", "tcp", f"sip:{USER}")
        self.assertRegex(shown, r"(?s)ck=\(hidden\).*qop=auth-int")
        self.assertFalse(re.search("{CK}|{IK}".format(**hss.vectors[-1]), shown, re.IGNORECASE))

        hss.wrong_xres = True
        self.assertEqual(self.register(port, phone)[1], ["401", "403"])

    def test_refreshes_keep_the_res_under_the_same_nonce_and_a_nextnonce(self):
        port, _ = self.kamailio(nonce_reuse=1)
        report, steps = self.register(port, self.sims("phone"), "--mutual", "--count", 3)
        self.assertEqual(steps, ["401", "200", "200", "200"])
        self.assertEqual([e["credentials"][0]["nc"] for e in report["exchanges"]], [None, 1, 2, 1])


if __name__ == "__main__":
    unittest.main()
