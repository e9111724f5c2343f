"""`serve --sims` in a lab: its SQNs, what it shows a stranger, and what a P-CSCF sends it."""

import base64
import re
import signal
import time
import unittest

import harness
import scene
from harness.wire import Wire, credentials, status
from scene import K, OPC, REALM, USER, parameter, saved_sqn

STRANGER = f"001019999999999@{REALM}"
KEYS = f"k={K},opc={OPC}"


def amf(challenge):
    return base64.b64decode(parameter(challenge, "nonce"))[22:24].hex()


def version(path):
    return path.stat().st_ino, path.stat().st_ctime_ns


def wrong_answer(challenge, user):
    return scene.credentials(parameter(challenge, "nonce"), b"wrong", user=user, uri="sip:example.com")


class Lab(scene.Lab):
    def log_in(self, headers="", aor=USER):
        return self.ask(self.answer(self.ask(), self.sims("phone")) + headers, aor)

    def reload(self):
        before = self.server.log().count("reloaded the SIMs")
        self.server.child.send_signal(signal.SIGHUP)
        harness.wait_until(lambda: self.server.log().count("reloaded the SIMs") > before, self.server.log)

    def writes(self, sims, users, wires=None):
        """The numbers of the requests that changed the file."""
        numbers, wires = [], wires or [self.wire]
        for number, user in enumerate(users):
            before = version(sims)
            self.assertEqual(status(wires[number % len(wires)].ask(aor=user)), 401)
            numbers += [number] * (version(sims) != before)
        return numbers


class Sqns(Lab):
    def test_a_flood_costs_the_same_few_writes_whomever_it_names(self):
        for users in ([f"u{n}@{REALM}" for n in range(1100)], [f"u0@{REALM}"] * 1100, [STRANGER] * 1100):
            sims = self.write("sims", "".join(f"u{n}@{REALM}:{REALM}:{KEYS}\n" for n in range(5000)))
            self.open(sims)
            self.assertEqual(self.writes(sims, users), [0, 1024])
            self.server.stop()

    def test_no_sqn_is_used_again_after_a_crash(self):
        network = self.sims()
        self.open(network)
        for count in range(1, 1101):
            last = self.ask()
            self.assertGreaterEqual(saved_sqn(network), 32 * count)
        self.server.child.kill()
        self.server.child.wait()
        self.open(network)
        self.assertEqual(self.sqn_of(last), 32 * 1100)
        self.assertGreater(self.sqn_of(self.ask()), 32 * 1100)

    def test_a_clean_stop_leaves_the_last_sqns_and_the_rest_of_a_version_1_file(self):
        text = (harness.SOURCE / "test/data/sims-v1").read_text() + f"{USER}:elsewhere:{KEYS}\n"
        network = self.write("sims", text)
        self.open(network)
        self.assertEqual(status(self.log_in()), 200)
        self.assertEqual(self.server.stop(), 0)
        self.assertEqual(network.read_text(), text.replace("sqn=000000000020", "sqn=000000000040")
                         .replace("8374\n", "8374,sqn=000000000000\n"))

    def test_after_an_edit_the_higher_sqn_stays(self):
        network = self.sims()
        self.open(network)
        self.assertEqual([self.sqn_of(self.ask()) for _ in range(2)], [32, 64])
        self.sims()
        self.reload()
        self.assertGreaterEqual(saved_sqn(network), 64)
        self.assertEqual(self.sqn_of(self.ask()), 96)
        self.write("sims", "")
        self.reload()
        self.sims()
        self.reload()
        self.assertEqual(self.sqn_of(self.ask()), 128)
        self.sims(sqn=0x100000)
        self.reload()
        self.assertEqual(self.sqn_of(self.ask()), 0x100020)
        self.sims()
        self.assertEqual((self.server.stop(), saved_sqn(network)), (0, 0x100020))

    def test_a_file_that_is_being_written_in_place_loses_nothing(self):
        network = self.write("sims", "".join(f"{user}:{REALM}:{KEYS}\n" for user in ("first", USER)))
        self.open(network)
        self.ask()
        text = network.read_text() + f"new:{REALM}:{KEYS}\n# the end\n"
        with network.open("w") as editor:
            for piece in re.split(r"(?<=\n)|(?<=first:)", text):
                self.assertEqual(status(self.ask()), 401)
                print(piece, end="", file=editor, flush=True)
        self.assertEqual(network.read_text(), text)

    def test_a_write_that_is_due_waits_for_the_end_of_an_edit(self):
        network = self.sims()
        self.open(network)
        text = network.read_text()
        with network.open("w") as editor:
            self.assertEqual([status(self.ask(aor=user)) for user in (USER, STRANGER)], [503] * 2)
            editor.write(text.replace(",sqn=000000000000", ""))
        self.reload()
        self.assertEqual(self.sqn_of(self.ask()), 32)

    def test_an_old_copy_of_the_file_is_raised_before_the_next_challenge(self):
        network = self.sims()
        self.open(network)
        self.ask()
        self.write("sims", f"{USER}:{REALM}:{KEYS}\n")
        self.assertEqual(self.sqn_of(self.ask()), 64)
        self.assertGreaterEqual(saved_sqn(network), 64)

    def test_an_edit_before_the_first_challenge_lowers_no_sqn(self):
        for step in (self.reload, self.ask, lambda: self.server.stop()):
            network = self.sims(sqn=0x5000)
            self.open(network)
            self.sims()
            step()
            self.assertGreaterEqual(saved_sqn(network), 0x5000)
            self.server.stop()

    def test_two_registrars_follow_each_other_and_a_flood_costs_them_few_writes(self):
        network, phone = self.sims("network"), self.sims("phone")
        first, second = self.core(network), self.core(network)
        for server in (first, first, second, first, second):
            self.assertEqual(self.register(server.port, phone)[1], ["401", "200"])
        wires = [Wire(self, server.port) for server in (first, second)]
        self.assertLess(len(self.writes(network, [USER] * 400, wires)), 50)
        self.assertEqual(len({self.sqn_of(wire.ask(aor=USER)) for wire in wires * 3}), 6)
        for server in (first, second, first):
            self.assertTrue(self.register(server.port, phone)[0]["registered"])

    def test_a_late_auts_leaves_an_sqn_that_the_sim_accepts(self):
        self.open(self.sims())
        phone = self.sims("phone", sqn=0x1000)
        late = self.answer(self.ask(), phone)
        self.assertEqual(self.register(self.server.port, phone)[1], ["401", "auts 401", "200"])
        self.assertEqual(self.sqn_of(self.ask(late)), 0x1040)

    def test_auts_without_qop_resynchronises(self):
        self.open(self.sims())
        refusal = self.answer(self.ask().replace('qop="auth", ', ""), self.sims("phone", sqn=0x1000))
        self.assertNotIn("qop", refusal)
        self.assertEqual(self.sqn_of(self.ask(refusal)), 0x1020)

    def test_a_retransmission_gets_the_same_challenge(self):
        self.open(self.sims())
        resync = self.answer(self.ask(), self.sims("phone", sqn=0x1000))
        for headers, aor in ((resync, USER), ("", USER), ("", STRANGER)):
            request = self.wire.request(headers, aor=aor)
            self.assertEqual(self.wire.send(request), self.wire.send(request))
        self.assertEqual(self.sqn_of(self.ask()), 0x1060)


class Strangers(Lab):
    def test_their_amf_is_that_of_the_sims(self):
        self.open(self.sims(more=",amf=9001"))
        self.assertEqual([amf(self.ask(aor=user)) for user in (USER, STRANGER)], ["9001"] * 2)

    def test_of_several_amfs_each_keeps_one_over_a_restart(self):
        sims = self.write("sims", "".join(f"u{n}:{REALM}:{KEYS},amf=900{n % 2}\n" for n in range(4)))
        seen = []
        for host in (REALM, "example.net"):
            self.open(sims)
            seen.append([amf(self.ask(aor=f"u{n}@{host}")) for n in range(40)])
            self.server.stop()
        self.assertEqual(seen[0], seen[1])
        self.assertEqual(set(seen[0][4:]), {"9000", "9001"})

    def test_a_wrong_answer_gets_the_same_under_either_form_of_the_name(self):
        for stored in ("known", f"known@{REALM}"):
            self.open(self.write("sims", f"{stored}:{REALM}:{KEYS}\n"))
            for domain in ("", f"@{REALM}"):
                replies = [self.ask(wrong_answer(self.ask(aor=f"{name}@{REALM}"), name + domain), f"{name}@{REALM}")
                           for name in ("known", "other")]
                self.assertEqual([(status(reply), "stale" in reply) for reply in replies],
                                 [(401, "known" + domain != stored)] * 2)
            self.server.stop()

    def test_capitals_in_the_stored_domain_do_not_tell(self):
        self.open(self.write("sims", f"known@IMS.example.com:{REALM}:{KEYS}\n"))
        for user in ("known@IMS.example.com", "other@IMS.example.com"):
            self.assertNotIn("stale", self.ask(wrong_answer(self.ask(aor=user), user), user))

    def test_a_file_that_cannot_be_written_is_503_for_all(self):
        # The name leaves no room for that of the draft beside it.
        self.open(self.sims("s" * 250))
        self.assertEqual({status(self.ask(aor=user)) for user in (USER, STRANGER) * 10}, {503})

    def test_a_sim_whose_line_or_numbers_are_gone_looks_like_one(self):
        self.open(self.sims(sqn=2**48 - 1))
        self.assertEqual(status(self.ask()), 401)
        self.server.wait_for("no SQN left")
        self.write("sims", "")
        self.assertEqual([status(self.ask(aor=user)) for user in (USER, STRANGER)], [401] * 2)

    def test_their_flood_drops_no_vector_of_a_sim_and_does_not_show_which_are_kept(self):
        self.open(self.sims(), "--nonce-lifetime", 3000, "--limit-guesses")
        answer = self.answer(self.ask(), self.sims("phone"))
        guesses = {user: [wrong_answer(self.ask(aor=user), user) for _ in range(30)] for user in (USER, STRANGER)}
        for batch in range(67_000 // 50):
            for number in range(50):
                self.wire.socket.send(self.wire.request(aor=f"{batch}.{number}@{REALM}").encode())
            for _ in range(50):
                self.wire.receive()
        for user, wrong in guesses.items():
            replies = [self.ask(one, user) for one in wrong]
            self.assertEqual({(status(reply), "stale" in reply) for reply in replies}, {(401, True)})
        self.assertEqual(status(self.ask(answer)), 200)

    def test_the_limit_on_guesses_stops_them_as_it_stops_a_subscriber(self):
        self.open(self.sims(), "--limit-guesses")
        self.assertEqual(status(self.log_in()), 200)
        for user in (USER, STRANGER):
            codes = [status(self.ask(wrong_answer(self.ask(aor=user), user), user)) for _ in range(23)]
            self.assertEqual((codes[:20], codes[-1]), ([401] * 20, 500))


class Registrar(Lab):
    def test_path_is_echoed_in_order(self):
        self.open(self.sims())
        hops = ["<sip:term@pcscf.example.com;lr>, <sip:b.example.com;lr>", "<sip:c.example.com;lr>"]
        for option in ("Require", "Supported"):
            response = self.log_in(f"{option}: path\r\nPath: {hops[0]}\r\npath:\r\n {hops[1]}\r\n")
            self.assertEqual((status(response), re.findall(r"Path: +(.*)\r", response)), (200, hops))

    def test_the_log_says_what_was_refused_after_a_login(self):
        self.open(self.sims())
        response = self.log_in("Require: path, sec-agree\r\n")
        self.assertEqual((status(response), re.findall(r"Unsupported: (.*)\r", response)), (420, ["sec-agree"]))
        self.server.wait_for(f'refused "{USER}" with 420 after the login: it requires "sec-agree"')
        self.assertEqual(status(self.log_in(aor=f"+15550100%0A@{REALM}")), 403)
        self.server.wait_for(re.escape(f'with 403 after the login: the address "+15550100\\x0a@{REALM}" is not'))

    def test_the_md5_fallback_is_for_passwords_and_leaves_aka_on_offer(self):
        self.add_user()
        sims = self.write("sims", f"bob:{harness.REALM}:{KEYS}\n")
        server = self.serve("--sims", sims, "--md5-fallback", "--algorithms", "AKAv1-MD5,SHA-256,MD5")
        self.wire = Wire(self, server.port)
        for offered in (["SHA-256", "MD5"], ["MD5"]):
            time.sleep(2.2 if offered == ["MD5"] else 0)
            alice, bob = (self.ask(aor=f"{user}@{harness.REALM}") for user in ("alice", "bob"))
            self.assertEqual([re.findall(r"algorithm=([\w-]+)", one) for one in (alice, bob)], [offered, ["AKAv1-MD5"]])
        self.assertEqual(status(self.wire.ask(credentials(alice))), 200)
        phone = self.write("phone", f"bob:{harness.REALM}:{KEYS}\n")
        self.assertEqual(self.register(server.port, phone, aor=f"bob@{harness.REALM}")[1], ["401", "200"])


if __name__ == "__main__":
    unittest.main()
