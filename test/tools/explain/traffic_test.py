"""`explain` and tshark find the same logins in what SIPp and Kamailio send, for each method and transport."""

import contextlib
import select
import socket
import unittest

import harness
import verdicts
from packets import pcap, udp
from programs_test import over_tls, run
from tunnels import segments, websocket

METHODS = ("INVITE", "REGISTER", "OPTIONS", "BYE", "INFO", "MESSAGE", "NOTIFY", "PRACK", "PUBLISH", "REFER",
           "SUBSCRIBE", "UPDATE")
KAMAILIO = """
children=1
tcp_children=1
auto_aliases=no
dns=no
rev_dns=no
listen=udp:127.0.0.1:PORT
listen=tcp:127.0.0.1:PORT
loadmodule "sl.so"
loadmodule "pv.so"
loadmodule "auth.so"
request_route {
    if ($rm == "ACK") exit;
    if (($hdr(Authorization) == $null && $hdr(Proxy-Authorization) == $null)
            || !pv_auth_check("example.com", "correct-horse", "0", "0")) {
        auth_challenge("example.com", "1");
        exit;
    }
    sl_send_reply("200", "OK");
}
"""


def methods_for(accepted):
    """Kamailio takes any credentials in a PRACK."""
    return [method for method in METHODS if accepted or method != "PRACK"]


def scenario(accepted):
    """Each method is challenged, and its retry is accepted or challenged again."""
    def send(method, cseq, more=""):
        return f"""<send><![CDATA[
            {method} sip:alice@example.com SIP/2.0
            Via: SIP/2.0/[transport] [local_ip]:[local_port];rport;branch=[branch]
            From: <sip:alice@example.com>;tag=1
            To: <sip:alice@example.com>
            Call-ID: [call_id]
            CSeq: {cseq} {method}
            Max-Forwards: 70{more}
            Content-Length: 0

            ]]></send>"""
    steps = ""
    for number, method in enumerate(methods_for(accepted), 1):
        challenge = 401 if method == "REGISTER" else 407
        steps += send(method, 2 * number) + f'<recv response="{challenge}" auth="true"/>'
        steps += send("ACK", 2 * number) if method == "INVITE" else ""
        steps += send(method, 2 * number + 1, "\n[authentication]")
        steps += f'<recv response="{200 if accepted else challenge}"/>'
    return f'<?xml version="1.0"?>\n<scenario name="methods">{steps}</scenario>'


class Traffic(verdicts.TestCase):
    def setUp(self):
        super().setUp()
        self.port = harness.free_port()
        config = self.write("kamailio.cfg", KAMAILIO.replace("PORT", str(self.port)))
        server = self.start("kamailio", "-f", config, "-DD", "-E", "-Y", self.folder, "-w", self.folder)

        def listens():
            with contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", self.port)):
                return True
        harness.wait_until(listens, server.log)

    def record(self, kind, password):
        """What each side sends, through a relay, since capturing needs privileges."""
        near, far = (self.enterContext(socket.socket(type=kind)) for _ in range(2))
        near.bind(("127.0.0.1", 0))
        near.settimeout(60)
        far.connect(("127.0.0.1", self.port))
        is_tcp = kind == socket.SOCK_STREAM
        if is_tcp:
            near.listen()
        phone = self.start("sipp", f"127.0.0.1:{near.getsockname()[1]}", "-t", "t1" if is_tcp else "u1", "-sf",
                           self.write("methods.xml", scenario(password == harness.PASSWORD)),
                           "-i", "127.0.0.1", "-bind_local", "-p", harness.free_port(), "-mi", "127.0.0.1",
                           "-ci", "127.0.0.1", "-m", 1, "-au", "alice", "-ap", password, "-nostdin",
                           "-default_behaviors", "abortunexp", "-timeout", 120, "-timeout_error", cwd=self.folder)
        if is_tcp:
            near = self.enterContext(near.accept()[0])
        turns = []
        while phone.child.poll() is None:
            for ready in select.select([near, far], [], [], 0.05)[0]:
                data, sender = ready.recvfrom(65535)
                if ready is near and not is_tcp:
                    near.connect(sender)
                if data:
                    (far if ready is near else near).sendall(data)
                    turns.append((ready is far, data))
        self.assertEqual(phone.child.returncode, 0, phone.log())
        return turns

    def assert_agrees(self, trace, status):
        rows = run("tshark", "-n", "-r", self.write("trace", trace), "-Y", "sip", "-T", "fields", "-e", "sip.CSeq.seq",
                   "-e", "sip.CSeq.method", "-e", "sip.Status-Code", "-e", "sip.auth.username").decode().splitlines()
        messages = [row.split("\t") for row in rows]
        users = {cseq: user.strip('"') for cseq, method, code, user in messages if user}
        expected = {(cseq, method, int(code), users.get(cseq)) for cseq, method, code, _ in messages if code}
        report = self.report(trace, status)
        self.assertEqual({(request["cseq"], exchange["method"], request["status"],
                           request["chosen"][0]["user"] if request["chosen"] else None)
                          for exchange in report["exchanges"] for request in exchange["requests"]}, expected)
        self.assertEqual((report["summary"]["messages"], report["summary"]["skipped"]), (len(messages), {}))
        self.assertEqual({(exchange["method"], exchange["verdict"], exchange["cause"])
                          for exchange in report["exchanges"]},
                         {(method, *(("rejected", "wrong_password") if status else ("authenticated", None)))
                          for method in methods_for(status == 0)})

    def test_each_method_over_each_transport(self):
        for status, password in enumerate((harness.PASSWORD, "wrong")):
            datagrams = [data.decode() for _, data in self.record(socket.SOCK_DGRAM, password)]
            stream = self.record(socket.SOCK_STREAM, password)
            keys = self.folder / "keys"
            sealed = self.write("tls", over_tls(datagrams, keys))
            # SIPp speaks neither TLS nor WebSocket in Debian, so its messages are put into those.
            for transport, trace in {
                    "UDP": pcap(udp(datagrams)),
                    "UDP in IPv6 fragments": pcap(udp(datagrams, 6, 256)),
                    "TCP": pcap(segments(self.one_at_a_time(stream))),
                    "WebSocket": pcap(segments(websocket(datagrams))),
                    "TLS": run("tshark", "-n", "-r", sealed, "-o", f"tls.keylog_file:{keys}", "-U", "OSI layer 7",
                               "-w", "-")}.items():
                with self.subTest(transport, password=password):
                    self.assert_agrees(trace, status)

    @staticmethod
    def one_at_a_time(turns):
        """The relay may read an ACK and the next request at once. None has a body."""
        return [(back, part + b"\r\n\r\n") for back, data in turns for part in data.split(b"\r\n\r\n") if part]


if __name__ == "__main__":
    unittest.main()
