"""`sipauth explain` on logins with AKA. The secrets are from the vectors, and the digests from hashlib."""

import json
import unittest

import harness
import scene
from scene import EXCHANGES, OP, OPC, REALM, USER, WRONG_K, challenge, credentials

SAMPLES = harness.SOURCE / "test/data/aka"
V1, ZERO, AUTS = (EXCHANGES[name] for name in ("v1", "v1-res-zero-inside", "v1-auts"))
NONCE, RES = V1["nonce"], bytes.fromhex(V1["res"])
RIGHT = credentials(NONCE, RES)
RESYNC = credentials(NONCE, b"", more=f', auts="{AUTS["auts"]}"')
ANNOUNCED = f'Authorization: Digest username="{USER}", realm="{REALM}", nonce="", uri="sip:{REALM}", response=""\r\n'


def trace(*rounds, via="", sender=USER, call="c1"):
    """Each round is the credentials sent, the status, and perhaps the response's challenges."""
    text = ""
    for cseq, (sent, status, *received) in enumerate(rounds, 1):
        common = (f"{via}Via: SIP/2.0/UDP 192.0.2.1;branch=z9hG4bK{call}{cseq}\r\nFrom: <sip:{sender}>;tag=1\r\n"
                  f"To: <sip:{sender}>\r\nCall-ID: {call}\r\nCSeq: {cseq} REGISTER\r\nContent-Length: 0\r\n")
        text += f"REGISTER sip:{REALM} SIP/2.0\r\n{common}{sent}\r\n"
        text += f"SIP/2.0 {status} R\r\n{common}{''.join(received)}\r\n"
    return text


def login(answer, status, nonce=NONCE, algorithm="AKAv1-MD5"):
    return trace((ANNOUNCED, 401, challenge(nonce, algorithm)), (answer, status))


class Explain(scene.TestCase):
    def outcome(self, text, sims=None):
        """The last exchange's verdict and findings. Their details are left in `details`."""
        options = ("--sims", sims) if sims else ()
        result = harness.sipauth("explain", "--json", *options, stdin=text.encode())
        exchange = json.loads(result.stdout)["exchanges"][-1]
        self.assertEqual(result.returncode, exchange["failed"])
        self.details = " ".join(finding["detail"] or "" for finding in exchange["findings"])
        self.shown = harness.sipauth("explain", "--show-secrets", *options, stdin=text).stdout
        for key in ("k", "op", "opc", "res", "ck", "ik"):
            self.assertNotIn(V1[key], self.shown + result.stdout.decode())
        self.digests = [choice["digest"] for request in exchange["requests"] for choice in request["chosen"]]
        return [exchange["verdict"], *sorted(finding["name"] for finding in exchange["findings"])]

    def sample(self, name, sims=None):
        return self.outcome((SAMPLES / f"{name}.sip").read_bytes().decode(), sims and SAMPLES / f"{sims}.sims")

    def test_a_good_login_is_checked_with_the_keys_and_never_against_a_password(self):
        for name in ("v1", "v1-server-data", "v1-res-ends-in-lf", "v2-md5", "v2-sha256"):
            v = EXCHANGES[name]
            text = login(f"Authorization: {v['authorization']}\r\n", 200, v["nonce"], v["algorithm"])
            for sims, digest in ((self.sims(), "right"), (None, "unchecked")):
                self.assertEqual((self.outcome(text, sims), self.digests), (["authenticated"], [digest]), name)
        self.assertEqual(self.outcome(login(RIGHT, 403)), ["rejected"])
        self.assertEqual(self.outcome(login(RIGHT.replace("algorithm=AKAv1-MD5,", ""), 200), self.sims()),
                         ["authenticated"])
        self.assertEqual(self.outcome(login(RIGHT, 200) + trace((RIGHT, 200), call="c2")), ["authenticated"])
        self.assertEqual(self.outcome(login(RIGHT, 200), self.write("none", "")), ["authenticated", "unknown_sim"])

    def test_a_resynchronisation_is_shown_as_one(self):
        for resync in (RESYNC, RESYNC.replace(scene.parameter(RESYNC, "response"), "")):
            text = trace((ANNOUNCED, 401, challenge(NONCE)), (resync, 401, challenge(ZERO["nonce"])),
                         (credentials(ZERO["nonce"], bytes.fromhex(ZERO["res"])), 200))
            self.assertEqual(self.outcome(text), ["authenticated", "resynchronization"])
            self.assertIn("auts, to resynchronise", self.shown)
            self.assertEqual(self.outcome(text, self.sims()),
                             ["authenticated", "resynchronization", "sqn_out_of_range"])
            self.assertIn(f"sent {V1['sqn']}, and the SIM is at {AUTS['sqn_ms']}", self.details)

    def test_a_resynchronisation_that_fails_is_a_fault(self):
        self.assertEqual(self.outcome(login(RESYNC, 403)), ["rejected", "resync_failed", "resynchronization"])
        again = RESYNC.replace(NONCE, ZERO["nonce"])
        text = trace(("", 401, challenge(NONCE)), (RESYNC, 401, challenge(ZERO["nonce"])),
                     (again, 401, challenge(NONCE)))
        self.assertEqual(self.outcome(text), ["gave_up", "resync_failed", "resynchronization"])
        self.assertIn("wrong_auts", self.outcome(text, self.sims()))

    def test_the_keys_tell_why_a_sim_refuses_the_network(self):
        refusal = RIGHT.replace(scene.parameter(RIGHT, "response"), "")
        silent = trace(("", 401, challenge(NONCE)))
        self.assertEqual(self.outcome(silent), ["gave_up", "aka_not_answered"])
        self.assertEqual(self.outcome(silent, self.sims()), ["gave_up", "aka_not_answered"])
        self.assertEqual(self.outcome(login(refusal, 403)), ["rejected", "network_refused"])
        for keys, cause in (({"k": WRONG_K}, "wrong_k"), ({"key": f"opc={OP}"}, "op_as_opc"),
                            ({"key": f"op={OPC}"}, "op_as_opc")):
            sims = self.sims(**keys)
            for text in (silent, trace((ANNOUNCED, 401, challenge(NONCE)), sender="+15550100@example.net")):
                self.assertEqual(self.outcome(text, sims), ["gave_up", cause])
            self.assertEqual(self.outcome(login(refusal, 403), sims), ["rejected", "network_refused", cause])
            self.assertEqual(self.outcome(login(RIGHT, 200), sims), ["wrong_digest", cause])

    def test_the_keys_name_the_clients_mistake(self):
        for v, secret, algorithm, cause in ((ZERO, bytes.fromhex(ZERO["res"][:6]), "AKAv1-MD5", "res_cut_at_zero"),
                                            (V1, V1["res"].encode(), "AKAv1-MD5", "res_as_hex"),
                                            (V1, V1["res"].upper().encode(), "AKAv1-MD5", "res_as_hex"),
                                            (V1, RES, "AKAv2-MD5", "akav2_as_akav1"),
                                            (V1, RES, "AKAv2-SHA-256", "akav2_as_akav1"),
                                            (V1, bytes(range(8)), "AKAv1-MD5", "wrong_k")):
            text = login(credentials(v["nonce"], secret, algorithm), 403, v["nonce"], algorithm)
            self.assertEqual(self.outcome(text, self.sims()), ["rejected", cause])

    def test_a_right_answer_that_is_rejected_points_at_the_server(self):
        for v, hint in ((ZERO, "cut XRES"), (EXCHANGES["v2-md5"], "AKAv2 as AKAv1")):
            text = login(f"Authorization: {v['authorization']}\r\n", 403, v["nonce"], v["algorithm"])
            self.assertEqual(self.outcome(text, self.sims()), ["rejected", "correct_digest_rejected"])
            self.assertIn(hint, self.details)

    def test_ck_and_ik_are_a_warning_only_on_the_last_hop(self):
        rounds = (("", 401, challenge(NONCE, more=f', ck="{V1["ck"]}", ik="{V1["ik"]}"')), (RIGHT, 200))
        self.assertEqual(self.outcome(trace(*rounds)), ["authenticated", "keys_reach_phone"])
        self.assertEqual(self.outcome(trace(*rounds, via="Via: SIP/2.0/UDP 192.0.2.2;branch=z9hG4bKp\r\n")),
                         ["authenticated"])

    def test_ck_and_ik_are_not_shown_after_a_wrong_separator(self):
        keys = f";ck={V1['ck']};ik={V1['ik']}"
        for offer in (challenge(NONCE, "AKAv1-MD5" + keys), challenge(NONCE).replace('"auth"', "auth" + keys),
                      challenge(NONCE).replace(f'"{scene.REALM}"', scene.REALM + keys)):
            self.outcome(trace(("", 401, offer), (RIGHT, 200)))
            self.assertIn(";ck=(hidden)", self.shown)

    def test_a_nonce_without_rand_and_autn_is_named(self):
        self.assertEqual(self.outcome(trace(("", 401, challenge("c2hvcnQ=")))), ["gave_up", "client_gave_up"])
        self.assertIn("not 32 bytes", self.details)

    def test_a_sample_of_an_ignored_auts_is_a_failed_resynchronisation(self):
        self.assertEqual(self.sample("resync-ignored"), ["gave_up", "resync_failed", "resynchronization"])
        self.assertEqual(self.sample("resync-ignored", "lab"),
                         ["gave_up", "resync_failed", "resynchronization", "sqn_out_of_range"])
        self.assertIn("after auts the network sent 000000000040, and the SIM is at 000000001000", self.details)

    def test_the_sqn_to_enter_is_32_above_the_sims(self):
        self.assertIn("resync_failed", self.sample("sqn-raised-by-one", "lab"))
        self.assertIn("sent 000000001002, and the SIM is at 000000001000; "
                      "the value to enter is 000000001020 in hex, or 4128 in decimal", self.details)
        self.assertNotIn("just above", self.shown)

    def test_a_silent_phone_gets_what_the_keys_tell(self):
        self.assertEqual(self.sample("silent-phone"), ["gave_up", "aka_not_answered"])
        self.assertIn("with --sims", self.shown)
        for sims, user in (("lab", USER), ("imsi", USER.split("@")[0])):
            self.assertEqual(self.sample("silent-phone", sims), ["gave_up", "aka_not_answered"])
            self.assertIn(f'keys are right for "{user}", and its AMF is 725c', self.details)
            self.assertNotIn("--sims", self.shown)
        silent = trace((ANNOUNCED, 401, challenge(NONCE)))
        self.assertEqual(self.outcome(silent, SAMPLES / "imsi.sims"), ["gave_up", "aka_not_answered", "unknown_sim"])

    def test_k_as_a_password_is_named(self):
        self.assertEqual(self.sample("k-as-password", "lab"), ["rejected", "k_as_password"])
        for secret in (bytes.fromhex(V1["k"]), V1["k"].encode(), V1["k"].upper().encode()):
            self.assertEqual(self.outcome(login(credentials(NONCE, secret), 403), self.sims()),
                             ["rejected", "k_as_password"])

    def test_a_network_that_wants_ipsec_is_named(self):
        self.assertEqual(self.sample("sec-agree-421"), ["rejected", "sec_agree_required"])
        self.assertEqual(self.outcome(trace((ANNOUNCED, 494))), ["rejected", "sec_agree_required"])
        self.assertNotIn("sec_agree_required", self.outcome(trace((ANNOUNCED, 421, "Require: path\r\n"))))

    def test_the_sim_file_is_not_written(self):
        sims = self.sims()
        before = sims.stat().st_ctime_ns, sims.read_text()
        for answer in (RIGHT, RESYNC):
            self.outcome(login(answer, 200), sims)
        self.assertEqual((sims.stat().st_ctime_ns, sims.read_text()), before)


if __name__ == "__main__":
    unittest.main()
