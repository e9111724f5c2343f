"""`sipauth register` against `sipauth serve`."""

import contextlib
import json
import re
import select
import socket
import unittest
from concurrent.futures import ThreadPoolExecutor

import harness
from harness.wire import Wire


def register(port, *options, aor="sip:alice@example.com", **more):
    result = harness.sipauth("register", "--server", f"127.0.0.1:{port}", "--json", *options, aor,
                             **more)
    return result.returncode, json.loads(result.stdout)


def reply(request, line="200 OK", rest="Content-Length: 0\r\n\r\n"):
    return f"SIP/2.0 {line}\r\n" + "".join(re.findall(r"(?m)^(?:Via|From|To|Call-ID|CSeq):.*\n", request)) + rest


class Register(harness.TestCase):
    def test_refreshes_use_the_cached_nonce(self):
        server = self.serve()
        for transport in ("udp", "tcp"):
            status, report = register(server.port, "--count", 3, "--transport", transport, "--mutual")
            self.assertEqual((status, report["registrations"]), (0, 3))
            self.assertEqual([(e["status"], [c["nc"] for c in e["credentials"]])
                              for e in report["exchanges"]],
                             [(401, []), (200, [1]), (200, [2]), (200, [3])])

    def test_each_failure_has_its_reason(self):
        port = self.serve().port
        for reason, (status, report) in {
            "wrong_password": register(port, password="wrong"),
            "refused_by_policy": register(port, "--algorithms", "MD5"),
            "rejected": register(port, "--user", "alice", aor="bob@example.com"),
            "unreachable": register(harness.free_port(), "--transport", "tcp"),
        }.items():
            self.assertEqual((status, report["reason"]), (1, reason))

    def test_a_silent_server_times_out(self):
        with socket.socket(type=socket.SOCK_DGRAM) as silent:
            silent.bind(("127.0.0.1", 0))
            status, report = register(silent.getsockname()[1], "--timeout", 1)
        self.assertEqual(status, 1)
        self.assertIn("no answer", report["message"])

    def test_tls_at_a_port_for_plain_sip_is_named(self):
        status, report = register(self.serve().port, "--transport", "tls", "--timeout", 2)
        self.assertEqual((status, report["reason"]), (1, "unreachable"))
        self.assertIn("is that the port for TLS?", report["message"])

    def test_a_closed_udp_port_is_no_timeout(self):
        self.assertIn("Connection refused", register(harness.free_port())[1]["message"])

    def test_a_lost_datagram_is_sent_again_and_only_its_final_response_counts(self):
        wire = Wire(self, self.serve().port)
        relay, other_port = (self.enterContext(socket.socket(type=socket.SOCK_DGRAM)) for _ in range(2))
        relay.bind(("127.0.0.1", 0))
        relay.settimeout(20)
        with ThreadPoolExecutor() as pool:
            result = pool.submit(register, relay.getsockname()[1], "--timeout", 30)
            seen = []
            while len(set(seen)) < 2 or seen.count(seen[-1]) < 2:
                request, phone = relay.recvfrom(65535)
                seen.append(request)
                if seen.count(request) != 2:
                    continue
                response = wire.send(request.decode())
                refusal = re.sub(r"^.*\r", "SIP/2.0 403 Forbidden\r", response)
                for text in ("\r\n\r\n", refusal.replace("403 Forbidden", "100 Trying"),
                             refusal.replace("z9hG4bK", "z9hG4bK-other"), request.decode(), response):
                    other_port.sendto(text.encode(), phone)
        self.assertEqual([e["status"] for e in result.result()[1]["exchanges"]], [401, 200])

    def statuses_with(self, responses):
        """What it takes from these responses to its request, over UDP and over TCP."""
        port = harness.free_port()
        with socket.socket(type=socket.SOCK_DGRAM) as udp, socket.create_server(("127.0.0.1", port)) as listener, \
                ThreadPoolExecutor() as pool:
            udp.bind(("127.0.0.1", port))
            udp.settimeout(20)
            listener.settimeout(20)
            results = [pool.submit(register, port, "--transport", transport) for transport in ("udp", "tcp")]
            request, phone = udp.recvfrom(65535)
            for text in responses(request.decode()):
                udp.sendto(text.encode(), phone)
            with listener.accept()[0] as connection:
                connection.sendall("".join(responses(connection.recv(65535).decode())).encode())
                return [[e["status"] for e in result.result()[1]["exchanges"]] for result in results]

    def test_a_response_is_matched_by_its_one_via_and_its_method(self):
        def responses(request):
            refusal = reply(request, "403 Forbidden")
            other = "SIP/2.0/UDP 127.0.0.1;branch=z9hG4bKother"
            return [refusal.replace(" REGISTER", " CANCEL"), re.sub(r"branch=\w+", r"\g<0>.1", refusal),
                    refusal.replace("Via:", f"Via: {other}\r\nVia:"), refusal.replace("From:", f"v: {other}\r\nFrom:"),
                    re.sub(r"branch=\w+", rf"\g<0>;rport, {other}", refusal),
                    re.sub(r";branch=(\w+)", lambda m: f" ;\r\n BRANCH = {m[1].upper()} ;received=127.0.0.1",
                           reply(request).replace("Via:", "v:"))]
        self.assertEqual(self.statuses_with(responses), [[200], [200]])

    def test_a_line_that_is_no_header_is_passed_over(self):
        rest = "Content-Length: 5\r\nno colon\r\n folded\r\nBad Name: x\r\n\r\nbody\n"
        self.assertEqual(self.statuses_with(lambda request: [reply(request, line, rest)
                                                             for line in ("100 Trying", "200 OK")]), [[200], [200]])

    def test_after_a_provisional_response_it_sends_again_only_every_four_seconds(self):
        with socket.socket(type=socket.SOCK_DGRAM) as server, ThreadPoolExecutor() as pool:
            server.bind(("127.0.0.1", 0))
            server.settimeout(20)
            result = pool.submit(register, server.getsockname()[1], "--timeout", 4)
            request, phone = server.recvfrom(65535)
            server.sendto(reply(request.decode(), "100 Trying").encode(), phone)
            self.assertIn("no answer", result.result()[1]["message"])
            copies = 0
            while select.select([server], [], [], 0)[0]:
                copies += server.recv(65535) == request
        # RFC 3261 §17.1.2.2 has one at 0.5 s. Without the response there are three, and with a late one two.
        self.assertIn(copies, (1, 2))

    def registers_at(self, host):
        self.add_user()
        server = self.start(harness.SIPAUTH, "serve", "--listen", f"{host}:0", "--realm", harness.REALM,
                            "--users", self.users)
        port = server.wait_for(r"listening on \S+:(\d+)")[1]
        for transport in ("udp", "tcp"):
            self.succeed("register", "--server", f"{host}:{port}", "--transport", transport, "alice@example.com")

    def test_it_looks_up_the_server_s_name(self):
        self.registers_at("localhost")

    def test_it_speaks_ipv6(self):
        try:
            socket.create_server(("::1", 0), family=socket.AF_INET6).close()
        except OSError:
            self.skipTest("this machine has no IPv6 loopback address")
        self.registers_at("[::1]")

    def test_a_query_tests_the_password_and_leaves_the_bindings_alone(self):
        port = self.serve().port
        wire = Wire(self, port)
        wire.log_in("Contact: <sip:desk@127.0.0.1>\r\n")
        self.assertEqual(register(port, "--query", password="wrong")[1]["reason"], "wrong_password")
        shown = self.succeed("register", "--server", f"127.0.0.1:{port}", "--query", "sip:alice@example.com")
        self.assertRegex(shown, r"<   Contact: <sip:desk@127.0.0.1>;expires=\d+\nqueried sip:alice@example.com\n$")
        self.assertEqual(re.findall(r"Contact: (<.*>)", wire.log_in()), ["<sip:desk@127.0.0.1>"])

    def test_it_reconnects_when_the_server_has_closed_the_connection(self):
        server = self.serve("--idle-timeout", 1)
        status, report = register(server.port, "--transport", "tcp", "--query", "--count", 2, "--interval", 3000)
        self.assertEqual((status, report["registrations"]), (0, 2), report)
        self.assertEqual(len(set(re.findall(r"verdict=authenticated .* source=(\S+)", server.log()))), 2)

    def test_a_response_may_come_on_a_new_connection_to_the_via_s_address(self):
        with socket.create_server(("127.0.0.1", 0)) as listener, ThreadPoolExecutor() as pool:
            listener.settimeout(20)
            result = pool.submit(register, listener.getsockname()[1], "--transport", "tcp")
            with listener.accept()[0] as connection:
                request = connection.recv(65535).decode()
            port = int(re.search(r"Via: SIP/2.0/TCP 127.0.0.1:(\d+)", request)[1])
            with socket.create_connection(("127.0.0.1", port)) as connection:
                connection.sendall(reply(request).encode())
                self.assertEqual(result.result()[0], 0, result.result())

    def test_a_close_that_crosses_the_request_leaves_time_to_connect_again(self):
        with socket.create_server(("127.0.0.1", 0)) as listener, ThreadPoolExecutor() as pool:
            listener.settimeout(20)
            result = pool.submit(register, listener.getsockname()[1], "--transport", "tcp", "--count", 2,
                                 "--timeout", 2)
            for _ in range(2):
                with listener.accept()[0] as connection:
                    connection.sendall(reply(connection.recv(65535).decode()).encode())
                    connection.recv(65535)
        self.assertEqual(result.result()[1]["registrations"], 2, result.result())

    def test_a_server_that_closes_at_once_or_speaks_no_sip_is_named(self):
        for answer, reason, cause in ((b"", "unreachable", "closed the connection"),
                                      (b"SSH-2.0-OpenSSH\r\n\r\n", "malformed_response", "no SIP message"),
                                      (b"X: " + b"a" * 70_000, "malformed_response", "past 65,535 bytes")):
            with socket.create_server(("127.0.0.1", 0)) as listener, ThreadPoolExecutor() as pool:
                listener.settimeout(20)
                result = pool.submit(register, listener.getsockname()[1], "--transport", "tcp")
                with listener.accept()[0] as connection, contextlib.suppress(ConnectionError):
                    connection.recv(65535)
                    connection.sendall(answer)
                self.assertEqual(result.result()[1]["reason"], reason)
                self.assertIn(cause, result.result()[1]["message"])

    def test_empty_credentials_are_no_wrong_password(self):
        server = self.serve()
        self.assertEqual(register(server.port, "--empty-credentials")[0], 0)
        self.assertIn("verdict=not_yet_challenged", server.log())

    def test_wrong_usage_is_status_2(self):
        for args in (["--transport", "sctp", "sip:a@b"], ["sip:a@b\r\nX: y"], ["--transport", "tcp", "sips:a@b"],
                     ["--ca", "x", "sip:a@b"], ["--ca", self.folder / "absent", "sips:a@b"],
                     ["--ca", self.write("text", "no certificate"), "sips:a@b"],
                     ["sip:example.com"], ["--count", "0", "sip:a@b"]):
            result = harness.sipauth("register", "--server", f"127.0.0.1:{harness.free_port()}", *args)
            self.assertEqual(result.returncode, 2, args)


if __name__ == "__main__":
    unittest.main()
