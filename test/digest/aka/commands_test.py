"""`respond`, `verify`, `register` and `serve` with --sims, and the SIM file."""

import fcntl
import json
import re
import signal
import stat
import subprocess
import time
import unittest
from concurrent.futures import ThreadPoolExecutor

import harness
import scene
from harness import sipauth
from harness.wire import Wire, status
from scene import EXCHANGES, K, OP, OPC, REALM, USER, WRONG_K, parameter, saved_sqn

V1 = EXCHANGES["v1"]
# Milenage gives no RES of 32 bits.
MILENAGE_EXCHANGES = [v for v in EXCHANGES.values() if len(v["res"]) == 16]


def respond(sims, v=V1, *options, more="", password=None, user=USER):
    return sipauth("respond", "--sims", sims, "--user", user, "--method", "REGISTER", "--uri", v["uri"],
                   "--cnonce", "0a4f113b", *options, stdin=f"WWW-Authenticate: {v['challenge']}\r\n{more}",
                   password=password)


def verify(v, *options):
    request = (f"REGISTER {v['uri']} SIP/2.0\r\nAuthorization: {v['authorization']}\r\n"
               f"Content-Length: {len(v['body'])}\r\n\r\n{v['body']}")
    result = sipauth("verify", "--json", "--allow-no-qop", *options, stdin=request.encode(), password=None)
    return result.returncode, json.loads(result.stdout)


class Offline(scene.TestCase):
    def test_respond_gives_every_exchange_and_saves_only_an_accepted_sqn(self):
        for v in MILENAGE_EXCHANGES:
            with self.subTest(v["name"]):
                sims = self.sims(key=f"op={OP}", sqn=int(v.get("sqn_ms", "0"), 16))
                result = respond(sims, v, "--nc", int(v.get("nc", "1")), "--body", self.write("body", v["body"]))
                for name in ("response", "algorithm", "auts", "nonce", "qop"):
                    self.assertEqual(parameter(result.stdout, name), v.get(name), result.stderr)
                self.assertEqual(saved_sqn(sims), int(v.get("sqn_ms", v["sqn"]), 16))

    def test_respond_accepts_a_challenge_once_but_goes_on_with_a_higher_count(self):
        sims = self.sims()
        self.assertEqual(parameter(respond(sims).stdout, "response"), V1["response"])
        self.assertEqual(parameter(respond(sims, V1, "--nc", 2).stdout, "response"), EXCHANGES["v1-nc2"]["response"])
        self.assertIn("auts=", respond(sims).stdout)

    def test_respond_has_no_answer_to_a_wrong_mac_even_with_a_password(self):
        sims = self.sims(key=f"opc={OP}")
        md5 = scene.challenge("n", "MD5")
        result = respond(sims, more=md5, password="pw")
        self.assertEqual((result.returncode, result.stdout, saved_sqn(sims)), (1, "", 0))
        self.assertIn("OP was given as OPc", result.stderr)
        without_v1 = respond(sims, V1, "--algorithms", "AKAv2-MD5,MD5", more=md5, password="pw")
        self.assertIn("algorithm=MD5", without_v1.stdout)

    def test_respond_says_nothing_if_the_sqn_cannot_be_saved(self):
        # The name leaves no room for that of the draft beside it.
        result = respond(self.sims("s" * 250))
        self.assertEqual((result.returncode, result.stdout), (2, ""))
        self.assertIn("cannot write", result.stderr)

    def test_verify_judges_every_exchange_and_changes_nothing(self):
        sims = self.sims()
        for v in MILENAGE_EXCHANGES:
            with self.subTest(v["name"]):
                code, report = verify(v, "--sims", sims)
                self.assertEqual((code, report["reason"], report["algorithm"]),
                                 (*((1, "out_of_sync") if "auts" in v else (0, "authenticated")), v["algorithm"]))
                self.assertIn(v.get("sqn_ms", "right"), report["message"])
        self.assertEqual(saved_sqn(sims), 0)
        self.assertEqual(verify(EXCHANGES["v1-res-32-bits"], "--sims", sims)[1]["reason"], "wrong_password")
        self.assertEqual(verify(V1, "--sims", self.sims(k=WRONG_K))[1]["reason"], "bad_nonce")
        self.assertEqual(verify(V1, "--sims", self.write("none", ""))[1]["reason"], "unknown_user")

    def test_without_sims_the_commands_ask_for_them(self):
        self.assertIn("--sims", verify(V1)[1]["message"])
        common = ("respond", "--user", USER, "--method", "REGISTER", "--uri", V1["uri"])
        for options, code in (((), 1), (("--algorithms", "AKAv1-MD5"), 2)):
            result = sipauth(*common, *options, stdin=scene.challenge(V1["nonce"]))
            self.assertEqual(result.returncode, code)
            self.assertIn("needs --sims", result.stderr)


class File(scene.TestCase):
    def test_version_1_opens_whole(self):
        sims = self.write("sims", (harness.SOURCE / "test/data/sims-v1").read_bytes())
        before = sims.read_text()
        self.assertEqual(parameter(respond(sims).stdout, "response"), V1["response"])
        self.assertEqual(sims.read_text(), before.replace("sqn=000000000020", f"sqn={V1['sqn']}"))
        self.assertEqual(stat.S_IMODE(sims.stat().st_mode), 0o600)
        other = sipauth("respond", "--sims", sims, "--user", "tel:100%", "--method", "REGISTER", "--uri", "sip:a",
                        stdin=scene.challenge(V1["nonce"]), password=None)
        self.assertEqual(other.returncode, 0, other.stderr)

    def test_it_reads_as_people_save_it(self):
        text = f"\r\n# lab\r\n {USER} : {REALM} : K = 0x{K.upper()}, OPc={OPC},\r\n"
        for encoding in ("utf-8-sig", "utf-16", "utf-16-be"):
            sims = self.write("sims", text.encode(encoding))
            self.assertEqual(parameter(respond(sims).stdout, "response"), V1["response"])
            self.assertIn("# lab\n", sims.read_text())
            self.assertIn("auts=", respond(sims).stdout)

    def test_keys_read_as_people_paste_them(self):
        def grouped(key, size, mark):
            return mark.join(re.findall("." * size, key))
        for values, comment in ((f"k={grouped(K, 2, ' ')},opc={grouped(OPC, 8, ' ')}", ""),
                                (f"k={grouped(K, 2, ':')},opc={grouped(OPC, 4, '-')},sqn=00:00:00:00:00:20", ""),
                                (f"k=\"{K}\", opc='0x{OPC}'", ""), (f"Ki=\u201c{K}\u201d,OPc={OPC}", ""),
                                (f"k={K},opc={OPC}", "  # card 3: blue, sqn=ffffffffffff"),
                                (f"k={K},opc={OPC},", "#")):
            with self.subTest(values + comment):
                sims = self.write("sims", f"a#b=c:{REALM}:k={K},op={OP}\n{USER}:{REALM}:{values}{comment}\n".encode())
                self.assertEqual(parameter(respond(sims).stdout, "response"), V1["response"])
                kept = values.partition(",sqn")[0].rstrip(",")
                self.assertTrue(sims.read_text("utf-8").endswith(f":{kept},sqn={V1['sqn']}{comment}\n"))
                self.assertIn("auts=", respond(sims).stdout)
                self.assertEqual(respond(sims, user="a#b=c").returncode, 0)

    def test_of_several_phones_on_one_file_one_accepts_an_sqn(self):
        sims = self.sims()
        with open(sims) as held, ThreadPoolExecutor(4) as pool:
            # Each reads the file, and then waits for this lock to save the SQN.
            fcntl.flock(held, fcntl.LOCK_EX)
            answers = [pool.submit(respond, sims) for _ in range(4)]
            time.sleep(1)
            fcntl.flock(held, fcntl.LOCK_UN)
        self.assertEqual([answer.result().returncode for answer in answers], [0] * 4)
        self.assertEqual(sorted("auts=" in answer.result().stdout for answer in answers), [False, True, True, True])

    def test_writers_at_the_same_time_lose_no_sqn(self):
        users = [f"u{number}" for number in range(8)]
        sims = self.write("sims", "".join(f"{user}:{REALM}:k={K},opc={OPC}\n" for user in users))
        with ThreadPoolExecutor(len(users)) as pool:
            self.assertEqual({r.returncode for r in pool.map(lambda user: respond(sims, user=user), users)}, {0})
        self.assertEqual(re.findall(r"sqn=(\w+)", sims.read_text()), [V1["sqn"]] * len(users))

    def test_a_writer_that_is_killed_loses_nothing_and_its_draft_goes(self):
        sims = self.sims()
        before = sims.read_text()
        # The limit ends it with a signal in the middle of its draft.
        killed = subprocess.run(["prlimit", "--fsize=100", "--core=0", harness.SIPAUTH, "respond", "--sims", sims,
                                 "--user", USER, "--method", "REGISTER", "--uri", V1["uri"]],
                                input=scene.challenge(V1["nonce"]), capture_output=True, text=True, timeout=60)
        self.assertEqual((killed.returncode, killed.stdout, sims.read_text()), (-signal.SIGXFSZ, "", before))
        self.assertEqual([stat.S_IMODE(draft.stat().st_mode) for draft in self.folder.glob("sims?*")], [0o600])
        self.assertEqual(parameter(respond(sims).stdout, "response"), V1["response"])
        self.assertEqual(list(self.folder.glob("sims?*")), [])

    def test_a_bad_line_is_named_without_its_keys_and_left_alone(self):
        line = f"{USER}:{REALM}:k={K},opc={OPC}"
        for text, cause in ((line[:-2], "opc must be 32 hex"), (line.replace(K, K + "00"), "k must be 32 hex"),
                            (f"{line},op={OP}", "either opc or op"), (f"{USER}:{REALM}:k={K}", "either opc or op"),
                            (f"{line},sqn=64", "sqn must be 12 hex"), (f"{line},amf=80", "amf must be 4 hex"),
                            (f"{line},k={K}", "k is given twice"), (f"{USER}:{REALM}:{K}", "must follow k="),
                            (f"{USER},{K},{OPC}", "expected user:realm"), (f"{line}\n{line}", "earlier line"),
                            (f"sip:{line}", "too many colons"), (line.replace(",", " "), "a comma must follow"),
                            (f"{line},ki={K}", "k is given twice"), (line.replace("k=", 'k="'), "k must be 32 hex"),
                            (f"#sipauth-sims 2\n{line}", "a later one wrote")):
            with self.subTest(cause):
                sims = self.write("sims", text)
                result = respond(sims)
                self.assertEqual((result.returncode, sims.read_text()), (2, text))
                self.assertRegex(result.stderr, rf"sims: line \d: .*{cause}")
                self.assertNotRegex(result.stderr, f"{K[:8]}|{OPC[:8]}")


class Online(scene.TestCase):
    def test_each_algorithm_registers_across_a_resynchronisation(self):
        for algorithm in ("AKAv1-MD5", "AKAv2-MD5", "AKAv2-SHA-256"):
            with self.subTest(algorithm):
                network, phone = self.sims("network"), self.sims("phone", sqn=0x1000)
                server = self.core(network, "--algorithms", algorithm)
                report, steps = self.register(server.port, phone, "--mutual", "--count", 2)
                self.assertEqual(steps, ["401", "auts 401", "200", "401", "200"], report)
                self.assertEqual(report["exchanges"][-1]["credentials"][0]["algorithm"], algorithm)
                self.assertIn("verdict=authenticated", server.log())
                self.assertRegex(server.log(), f"verdict=out_of_sync .*algorithm={algorithm}")
                self.assertEqual(re.findall(r"verdict=(\w+)", server.log()), [
                    "not_yet_challenged", "out_of_sync", "authenticated", "expired_nonce", "authenticated"])
                self.assertEqual(server.stop(), 0)
                self.assertEqual((saved_sqn(network), saved_sqn(phone)), (0x1040, 0x1040))

    def test_a_wrong_key_or_a_stranger_is_refused_by_the_phone(self):
        server = self.core(self.sims("network"))
        phone = self.sims("phone", k=WRONG_K)
        self.assertEqual(self.register(server.port, phone)[0]["reason"], "bad_autn")
        self.assertEqual(saved_sqn(phone), 0)
        stranger = self.write("stranger", f"bob:{REALM}:k={K},opc={OPC}")
        self.assertEqual(self.register(server.port, stranger, aor=f"bob@{REALM}")[0]["reason"], "bad_autn")
        self.assertIn('no SIM for "bob"', server.log())
        self.assertIn("needs --sims", self.register(server.port, None, password="pw")[0]["message"])

    def test_aka_is_offered_by_user_and_in_the_order_given(self):
        for name in ("alice", USER):
            self.succeed("passwd", "--users", self.users, "--realm", REALM, name)
        server = self.core(self.sims("network"), "--users", self.users, "--algorithms", "AKAv2-MD5,SHA-256,AKAv1-MD5")
        wire = Wire(self, server.port)
        for name, aor, offered in ((USER, USER, ["AKAv2-MD5", "SHA-256", "AKAv1-MD5"]),
                                   ("alice", f"alice@{REALM}", ["SHA-256"])):
            lines = [line for line in wire.ask(aor=aor).splitlines() if line.startswith("WWW")]
            self.assertEqual([parameter(line, "algorithm") for line in lines], offered)
            self.assertNotIn("ck=", "".join(lines))
            steps = self.register(server.port, None, "--user", name, aor=aor, password=harness.PASSWORD)[1]
            self.assertEqual(steps, ["401", "200"])
        self.assertTrue(self.register(server.port, self.sims("phone"))[0]["registered"])

    def test_a_forged_auts_changes_no_sqn(self):
        network = self.sims("network")
        server = self.core(network)
        wire = Wire(self, server.port)
        nonce = parameter(wire.ask(aor=USER), "nonce")
        forged = scene.credentials(nonce, b"", more=f', auts="{EXCHANGES["v1-auts"]["auts"]}"', uri=f"sip:{REALM}")
        request = wire.request(forged, aor=USER).replace("REGISTER sip:example.com", f"REGISTER sip:{REALM}")
        self.assertEqual((status(wire.send(request)), server.stop(), saved_sqn(network)), (401, 0, 0x40))
        self.assertIn("the MAC in AUTS is wrong", server.log())

    def test_sighup_reads_the_sims_again_and_an_unsaved_sqn_is_a_503(self):
        network = self.sims("network", k=WRONG_K)
        server = self.core(network)
        self.sims("network")
        server.child.send_signal(signal.SIGHUP)
        server.wait_for("reloaded the SIMs")
        self.assertEqual(self.register(server.port, self.sims("phone"))[1], ["401", "200"])
        network.unlink()
        self.assertEqual(self.register(server.port, self.sims("phone"))[1], ["503"])
        server.wait_for("cannot make a vector")


if __name__ == "__main__":
    unittest.main()
