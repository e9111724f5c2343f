"""`explain` and tshark find the same logins in what SIPp, JsSIP and Kamailio send, by method and transport."""

import contextlib
import os
import select
import socket
import unittest
from pathlib import Path
from xml.etree import ElementTree

import harness
import verdicts
from packets import pcap, udp
from programs_test import run, to_port
from tunnels import segments

PKI = harness.SOURCE / "test/data/pki"
METHODS = ("INVITE", "REGISTER", "OPTIONS", "BYE", "INFO", "MESSAGE", "NOTIFY", "PRACK", "PUBLISH", "REFER",
           "SUBSCRIBE", "UPDATE")
KAMAILIO = """
children=1
tcp_children=1
auto_aliases=no
dns=no
rev_dns=no
enable_tls=yes
tcp_accept_no_cl=yes
listen=udp:127.0.0.1:PLAIN_PORT
listen=tcp:127.0.0.1:PLAIN_PORT
listen=tls:127.0.0.1:TLS_PORT
loadmodule "tls.so"
loadmodule "sl.so"
loadmodule "pv.so"
loadmodule "auth.so"
loadmodule "xhttp.so"
loadmodule "websocket.so"
modparam("tls", "tls_method", "TLSv1.2+")
modparam("tls", "certificate", "PKI/alice.pem")
modparam("tls", "private_key", "PKI/leaf.key")
event_route[xhttp:request] { ws_handle_handshake(); }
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


def messages_by_tshark(path):
    """The CSeq, method, status and login name of each. A packet may hold several."""
    names = ("sip.CSeq.seq", "sip.CSeq.method", "sip.Status-Code", "sip.auth.username")
    packets = ElementTree.fromstring(run("tshark", "-n", "-r", path, "-T", "pdml"))
    for message in packets.iterfind(".//proto[@name='sip']"):
        fields = {field.get("name"): field.get("show") for field in message.iter("field")}
        yield [fields.get(name, "").strip('"') for name in names]


class Traffic(verdicts.TestCase):
    @classmethod
    def setUpClass(cls):
        run(harness.SOURCE / "scripts/lib/npm-peers.sh")

    def setUp(self):
        super().setUp()
        self.port, self.tls_port = harness.free_port(), harness.free_port()
        self.keys = self.folder / "keys"
        config = KAMAILIO.replace("PLAIN_PORT", str(self.port)).replace("TLS_PORT", str(self.tls_port))
        server = self.start("kamailio", "-f", self.write("kamailio.cfg", config.replace("PKI", str(PKI))),
                            "-DD", "-E", "-Y", self.folder, "-w", self.folder)

        def listens():
            with contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", self.port)):
                return True
        harness.wait_until(listens, server.log)

    def record(self, kind, server_port, start_phone):
        """What each side sends, through a relay, since capturing needs privileges."""
        near, far = (self.enterContext(socket.socket(type=kind)) for _ in range(2))
        near.bind(("127.0.0.1", 0))
        near.settimeout(60)
        far.connect(("127.0.0.1", server_port))
        is_tcp = kind == socket.SOCK_STREAM
        if is_tcp:
            near.listen()
        phone = start_phone(near.getsockname()[1])
        if is_tcp:
            near = self.enterContext(near.accept()[0])
        turns = []
        while phone.child.poll() is None:
            for ready in select.select([near, far], [], [], 0.05)[0]:
                # The phone leaves without a goodbye.
                with contextlib.suppress(ConnectionError):
                    data, sender = ready.recvfrom(65535)
                    if ready is near and not is_tcp:
                        near.connect(sender)
                    if data:
                        turns.append((ready is far, data))
                        (far if ready is near else near).sendall(data)
        self.assertEqual(phone.child.returncode, 0, phone.log())
        return turns

    def from_sipp(self, kind, password):
        return self.record(kind, self.port, lambda port: self.start(
            "sipp", f"127.0.0.1:{port}", "-t", "t1" if kind == socket.SOCK_STREAM else "u1",
            "-sf", self.write("methods.xml", scenario(password == harness.PASSWORD)),
            "-i", "127.0.0.1", "-bind_local", "-p", harness.free_port(), "-mi", "127.0.0.1", "-ci", "127.0.0.1",
            "-m", 1, "-au", "alice", "-ap", password, "-nostdin", "-default_behaviors", "abortunexp",
            "-timeout", 120, "-timeout_error", cwd=self.folder))

    def from_jssip(self, transport, password):
        server_port = self.port if transport == "ws" else self.tls_port
        return self.record(socket.SOCK_STREAM, server_port, lambda port: self.start(
            "node", f"--tls-keylog={self.keys}", Path(__file__).with_name("methods.js"), transport, port,
            PKI, password, *methods_for(password == harness.PASSWORD),
            env=os.environ | {"NODE_PATH": str(harness.SOURCE / "build-peers/node_modules")}))

    def assert_agrees(self, trace, status):
        messages = list(messages_by_tshark(self.write("trace", trace)))
        users = {cseq: user for cseq, method, code, user in messages if user}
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

    def test_each_method_over_each_plain_transport(self):
        for status, password in enumerate((harness.PASSWORD, "wrong")):
            datagrams = [data.decode() for _, data in self.from_sipp(socket.SOCK_DGRAM, password)]
            for transport, packets in {"UDP": udp(datagrams), "UDP in IPv6 fragments": udp(datagrams, 6, 256),
                                       "TCP": segments(self.from_sipp(socket.SOCK_STREAM, password)),
                                       "WebSocket": segments(self.from_jssip("ws", password))}.items():
                with self.subTest(transport, password=password):
                    self.assert_agrees(pcap(packets), status)

    def test_each_method_in_tls_that_wireshark_has_decrypted(self):
        for status, password in enumerate((harness.PASSWORD, "wrong")):
            for transport, port in (("tls", 5061), ("wss", 443)):
                with self.subTest(transport, password=password):
                    sealed = pcap(to_port(port, segments(self.from_jssip(transport, password))))
                    self.assert_no_verdict(sealed, "tls")
                    self.assert_agrees(run("tshark", "-n", "-r", self.write("sealed", sealed), "-o",
                                           f"tls.keylog_file:{self.keys}", "-U", "OSI layer 7", "-w", "-"), status)


if __name__ == "__main__":
    unittest.main()
