"""`sipauth register` at a provider that runs Kamailio: TLS, queries, 423 and refusals."""

import contextlib
import json
import os
import re
import socket
import subprocess
import unittest
from pathlib import Path
from unittest import mock

import harness

ALICE = "sip:alice@example.com"
NEW_KEY = ("-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes")


class Provider(harness.TestCase):
    def openssl(self, *args):
        subprocess.run(["openssl", *args], cwd=self.folder, check=True, capture_output=True, timeout=60)

    def setUp(self):
        super().setUp()
        self.ca = self.authority("ca")

    def authority(self, name):
        self.openssl("req", "-x509", *NEW_KEY, "-keyout", f"{name}.key", "-out", f"{name}.pem", "-subj", f"/CN={name}")
        return self.folder / f"{name}.pem"

    def issue(self, names, common_name, days):
        self.openssl("req", *NEW_KEY, "-keyout", "server.key", "-out", "server.csr", "-subj", f"/CN={common_name}",
                     *(("-addext", f"subjectAltName={names}") if names else ()))
        self.openssl("x509", "-req", "-in", "server.csr", "-CA", "ca.pem", "-CAkey", "ca.key", "-days", str(days),
                     "-copy_extensions", "copy", "-out", "server.pem")

    def kamailio(self, names="DNS:example.com", common_name="server", days=1):
        self.issue(names, common_name, days)
        self.port, self.tls_port = harness.free_port(), harness.free_port()
        self.server = self.start(
            "/usr/sbin/kamailio", "-DD", "-E", "-Y", self.folder, "-f", Path(__file__).with_name("provider.cfg"),
            "-l", f"udp:127.0.0.1:{self.port}", "-l", f"tcp:127.0.0.1:{self.port}",
            "-l", f"tls:127.0.0.1:{self.tls_port}",
            f'-ACERTIFICATE="{self.folder}/server.pem"', f'-AKEY="{self.folder}/server.key"')

        def listens():
            self.assertIsNone(self.server.child.poll(), self.server.log())
            with contextlib.suppress(ConnectionRefusedError), socket.create_connection(("127.0.0.1", self.tls_port)):
                return True
        harness.wait_until(listens, self.server.log)

    def register(self, *options, aor=ALICE, server=None, **more):
        result = harness.sipauth("register", "--json", "--timeout", 30, "--server", server or f"127.0.0.1:{self.port}",
                                 *options, aor, **more)
        report = json.loads(result.stdout or self.fail(result.stderr))
        self.assertEqual(result.returncode, 0 if report["registered"] else 1)
        return report

    def over_tls(self, *options, host="127.0.0.1", ca=None, **more):
        trust = () if ca == "system" else ("--ca", ca or self.ca)
        return self.register("--transport", "tls", *trust, *options, server=f"{host}:{self.tls_port}", **more)

    def statuses(self, report):
        return [exchange["status"] for exchange in report["exchanges"]]

    def requests(self):
        return re.findall(r"request: (.*)", self.server.log())

    def assert_refused(self, report, cause):
        self.assertEqual((report["reason"], report["exchanges"]), ("bad_certificate", []), report)
        self.assertIn(cause, report["message"])

    def test_it_logs_in_over_tls_and_a_wrong_password_does_not(self):
        self.kamailio()
        self.assertEqual(self.statuses(self.over_tls("--expires", 600, "--count", 2)), [401, 200, 200])
        self.assertEqual(len(set(self.requests())), 1)
        self.assertRegex(self.requests()[0], r"^tls sip:example.com contact=<sip:alice@[\d.:]+;transport=tls>")
        self.assertEqual(self.over_tls(password="wrong")["reason"], "wrong_password")

    def test_a_sips_address_implies_tls(self):
        self.kamailio()
        report = self.register("--ca", self.ca, aor="sips:alice@example.com", server=f"127.0.0.1:{self.tls_port}")
        self.assertTrue(report["registered"], report)
        self.assertRegex(self.requests()[-1], r"^tls sips:example.com contact=<sips:alice@[\d.:]+>")

    def test_it_asks_for_the_servers_name_or_else_the_domain(self):
        self.kamailio()
        for host, name in (("127.0.0.1", "example.com"), ("localhost", "localhost")):
            self.over_tls("--query", host=host)
            self.assertEqual(re.findall(r"server name: (\S+)", self.server.log())[-1], name)

    def test_the_certificate_may_be_for_the_domain_or_the_server(self):
        for names, common_name, host in (("URI:sip:EXAMPLE.com", "x", "127.0.0.1"), ("", "example.com", "127.0.0.1"),
                                         ("URI:sip:bob@other.example,DNS:example.com", "x", "127.0.0.1"),
                                         ("IP:127.0.0.1", "x", "127.0.0.1"), ("DNS:localhost", "x", "localhost")):
            self.kamailio(names, common_name)
            self.assertIsNone(self.over_tls("--query", host=host)["message"], names)
            self.server.stop()

    def test_a_certificate_for_another_name_is_refused_before_any_request(self):
        domain = "sip.example.com"
        for names, common_name, shown in (
                ("DNS:other.example,IP:192.0.2.1", "x", "other.example, 192.0.2.1"),
                ("", "other.example", "other.example"),
                # RFC 5922 §7.1 and §7.2.
                ("DNS:*.example.com", "x", "*.example.com"),
                ("DNS:example.com", "x", "example.com"),
                (f"URI:sip:alice@{domain}", domain, f"sip:alice@{domain}"),
                (f"URI:sip:other.example,DNS:{domain}", "x", f"sip:other.example, {domain}")):
            self.kamailio(names, common_name)
            self.assert_refused(self.over_tls(aor=f"sip:alice@{domain}"),
                                f"it is for {shown}, and not for {domain} or 127.0.0.1")
            self.assertEqual(self.requests(), [])
            self.server.stop()

    def test_only_a_trusted_issuer_counts(self):
        self.kamailio()
        self.assert_refused(self.over_tls(ca="system"), "name that with --ca")
        self.assertIsNone(self.over_tls(ca=self.folder / "server.pem")["message"])
        # OpenSSL's name for the system's authorities.
        with mock.patch.dict(os.environ, SSL_CERT_FILE=str(self.ca)):
            self.assertIsNone(self.over_tls(ca="system")["message"])
            self.assert_refused(self.over_tls(ca=self.authority("other")), "unable to get local issuer")

    def test_a_certificate_that_is_trusted_itself_still_needs_the_name(self):
        self.kamailio("DNS:other.example")
        self.assert_refused(self.over_tls(ca=self.folder / "server.pem"), "it is for other.example")

    def test_tls_1_1_is_refused_even_where_the_system_allows_it(self):
        self.issue("DNS:example.com", "x", 1)
        lax = self.write("openssl.cnf", "openssl_conf=a\n[a]\nssl_conf=b\n[b]\nsystem_default=c\n"
                                        "[c]\nMinProtocol=TLSv1\nCipherString=DEFAULT:@SECLEVEL=0\n")
        self.tls_port = harness.free_port()
        with mock.patch.dict(os.environ, OPENSSL_CONF=str(lax)):
            self.start("openssl", "s_server", "-tls1_1", "-accept", f"127.0.0.1:{self.tls_port}", "-cert", "server.pem",
                       "-key", "server.key", cwd=self.folder, stdin=subprocess.PIPE).wait_for("ACCEPT")
            self.assertRegex(self.over_tls()["message"], "handshake failed: .*protocol")

    def test_an_expired_certificate_is_refused(self):
        self.kamailio(days=-1)
        self.assert_refused(self.over_tls(), "has expired")

    def test_it_reconnects_and_keeps_its_one_binding(self):
        self.kamailio()
        for register in (self.over_tls, lambda *options, **more: self.register("--transport", "tcp", *options, **more)):
            before = len(self.requests())
            report = register("--count", 3, "--expires", 600, "--interval", 100, aor="sip:brief@example.com")
            self.assertEqual(report["registrations"], 3, report)
            contacts, ports = zip(*(request.split(" port=") for request in self.requests()[before:]))
            self.assertEqual(len(set(contacts)), 1)
            self.assertGreaterEqual(len(set(ports)), 3)

    def test_a_query_has_no_contact_and_shows_the_bindings(self):
        self.kamailio()
        self.assertEqual(self.register("--query")["exchanges"][-1]["headers"], [])
        self.assertIn("contact=<null> expires=<null>", self.requests()[-1])
        self.register()
        contact = re.search(r"contact=(\S+)", self.requests()[-1])[1]
        [binding] = self.register("--query")["exchanges"][-1]["headers"]
        self.assertEqual((binding["name"], binding["value"].split(";expires=")[0]), ("Contact", contact))
        self.assertIn("asked for no password",
                      self.succeed("register", "--server", f"127.0.0.1:{self.port}", "--query", "open@example.com"))

    def test_it_follows_a_423_and_keeps_the_longer_time(self):
        self.kamailio()
        report = self.register("--count", 2, "--no-send-ahead", "--transport", "tcp")
        self.assertEqual(self.statuses(report), [401, 423, 401, 200, 401, 200])
        self.assertEqual(re.findall(r"expires=(\d+)", self.server.log()), ["300"] * 2 + ["600"] * 4)

    def test_it_follows_no_423_for_ever_past_a_day_or_into_a_binding_that_was_not_wanted(self):
        self.kamailio()
        for options, count in (((), 3), (("--expires", 86400), 1), (("--expires", 0), 1), (("--query",), 1)):
            report = self.register("--no-send-ahead", *options, aor="sip:greedy@example.com")
            self.assertEqual((report["reason"], self.statuses(report)), ("rejected", [401, 423] * count))

    def test_a_refusal_shows_its_reasons_escaped_and_no_digest(self):
        self.kamailio()
        result = harness.sipauth("register", "--server", f"127.0.0.1:{self.port}", "sip:barred@example.com")
        self.assertEqual(result.stdout.partition("< 403 Forbidden\n")[2].splitlines(), [
            '<   Warning: 399 example.com "No credit"', "<   Retry-After: 60", r"<   X-Cause: \x1b[2Jbarred"])
        headers = self.register(aor="sip:barred@example.com")["exchanges"][-1]["headers"]
        self.assertEqual([header["name"] for header in headers], ["Warning", "Retry-After", "X-Cause"])


if __name__ == "__main__":
    unittest.main()
