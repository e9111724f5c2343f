"""`sipauth register` against `sipauth serve`."""

import json
import socket
import unittest

import harness


def register(port, *options, aor="sip:alice@example.com", **more):
    result = harness.sipauth("register", "--server", f"127.0.0.1:{port}", "--json", *options, aor,
                             **more)
    return result.returncode, json.loads(result.stdout)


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

    def test_empty_credentials_are_no_wrong_password(self):
        server = self.serve()
        self.assertEqual(register(server.port, "--empty-credentials")[0], 0)
        self.assertIn("verdict=not_yet_challenged", server.log())

    def test_wrong_usage_is_status_2(self):
        for args in (["--transport", "sctp", "sip:a@b"], ["sip:a@b\r\nX: y"], ["sips:a@b"],
                     ["sip:example.com"], ["--count", "0", "sip:a@b"]):
            result = harness.sipauth("register", "--server", f"127.0.0.1:{harness.free_port()}", *args)
            self.assertEqual(result.returncode, 2, args)


if __name__ == "__main__":
    unittest.main()
