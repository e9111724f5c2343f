"""`sipauth serve` under oversized messages, many connections, reloads and a full or foreign store."""

import contextlib
import os
import re
import resource
import select
import signal
import socket
import time
import unittest

import harness
from harness.wire import Wire, credentials, status


def is_closed(wire, seconds=20):
    if not select.select([wire.socket], [], [], seconds)[0]:
        return False
    with contextlib.suppress(ConnectionResetError):
        return wire.socket.recv(1) == b""
    return True


class Case(harness.TestCase):
    def launch(self, *options, prefix=(), **popen):
        """Like serve(), but it does not wait, and the command may run under another."""
        if not self.users.exists():
            self.add_user()
        return self.start(*prefix, harness.SIPAUTH, "serve", "--listen", "127.0.0.1:0", "--realm", harness.REALM,
                          "--users", self.users, *options, **popen)

    def port_of(self, server):
        return int(server.wait_for(r"listening on \S+:(\d+)")[1])

    def registered(self, port, expires=600):
        wire = Wire(self, port, "TCP")
        self.bind(wire, f"phone{wire.socket.getsockname()[1]}", expires)
        return wire

    def bind(self, wire, contact, expires, user="alice"):
        header = f"Contact: <sip:{contact}@127.0.0.1>;expires={expires}\r\n"
        self.assertEqual(status(wire.log_in(header, aor=f"{user}@{harness.REALM}", user=user)), 200)


class Messages(Case):
    def test_limits_apply_on_both_transports(self):
        server = self.serve()
        for transport in ("UDP", "TCP"):
            wire = Wire(self, server.port, transport)
            self.assertEqual(status(wire.ask("k:y\r\n" * 4000)), 401)
            wire.socket.sendall(wire.request("Require: " + "a," * 600 + "a\r\n").encode())
            self.assertEqual(status(wire.log_in()), 200)
            self.assertEqual(status(wire.ask("k:y\r\n" * 12000)), 513)
        self.assertIn("more than 512 items", server.log())

    def test_a_stream_is_closed_at_the_size_limit(self):
        port = self.serve().port
        endless, announced = Wire(self, port, "TCP"), Wire(self, port, "TCP")
        endless.socket.sendall(b"REGISTER sip:a SIP/2.0\r\nX: " + b"a" * 66000)
        self.assertEqual(status(announced.send(announced.request().replace("Length: 0", "Length: 70000"))), 513)
        self.assertTrue(is_closed(endless) and is_closed(announced))

    def test_a_stream_may_be_cut_anywhere_and_gets_a_pong(self):
        wire = Wire(self, self.serve().port, "TCP")
        wire.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        wire.socket.sendall(b"\r\n\r\n")
        self.assertEqual(wire.socket.recv(10), b"\r\n")
        with_body = wire.request(method="MESSAGE").replace("Length: 0", "Length: 6") + "a\r\n\r\nb"
        for byte in with_body.encode():
            wire.socket.send(bytes([byte]))
            time.sleep(0.001)
        self.assertIn("CSeq: 1 MESSAGE", wire.receive())
        self.assertIn("CSeq: 2 REGISTER", wire.ask())

    def test_answers_wait_for_a_peer_that_reads_late(self):
        wire = Wire(self, self.serve().port, "TCP")
        unsent, answers = wire.request().encode() * 2000, b""
        wire.socket.setblocking(False)
        while answers.count(b"\r\n\r\n") < 2000:
            if unsent and select.select([], [wire.socket], [], 0.05)[1]:
                unsent = unsent[wire.socket.send(unsent):]
                continue
            self.assertTrue(select.select([wire.socket], [], [], 20)[0])
            answers += wire.socket.recv(1 << 20) or self.fail("closed")
        self.assertEqual(answers.count(b"SIP/2.0 401"), 2000)

    def test_a_reply_follows_via_and_keeps_long_values(self):
        wire, other = (Wire(self, port) for port in [self.serve().port] * 2)
        ours, theirs = (one.socket.getsockname()[1] for one in (wire, other))
        request = wire.request().replace(f"127.0.0.1:{ours};", f"phone.invalid:{theirs};")
        wire.socket.send(request.encode())
        self.assertRegex(other.receive(), r"Via: SIP/2.0/UDP phone.invalid:\d+;branch=\w+;received=127.0.0.1\r")
        self.assertIn(f";rport={ours}", wire.send(request.replace(";branch", ";rport;branch")))
        for size in (*range(100, 140), *range(220, 270), 5000):
            aor = "a" * size + "@example.com"
            self.assertIn(f"From: <sip:{aor}>;tag=1\r\nTo: <sip:{aor}>;tag=", wire.ask(aor=aor))

    def test_a_faulty_head_is_refused(self):
        wire = Wire(self, self.serve().port)
        for old, new, expected in (("Max-", "To: <sip:b@c>\r\nMax-", 400), ("Max-", "Contact: <\r\nMax-", 400),
                                   (" REGISTER\r", " INVITE\r", 400), ("Length: 0", "Length: 9", 400),
                                   ("SIP/2.0\r", "SIP/3.0\r", 505)):
            self.assertEqual(status(wire.send(wire.request().replace(old, new))), expected, new)


class Connections(Case):
    def test_only_a_registered_phone_may_be_silent(self):
        port = self.serve("--idle-timeout", 2).port
        phone, lapsing, stuck = self.registered(port), self.registered(port, 1), self.registered(port)
        stuck.socket.sendall(b"REGISTER sip:")
        self.assertTrue(all(map(is_closed, (Wire(self, port, "TCP"), lapsing, stuck))))
        self.assertEqual(status(phone.log_in()), 200)

    def test_strangers_make_room_at_the_cap_and_at_the_descriptor_limit(self):
        for server in (self.launch("--max-connections", 8), self.launch(prefix=("prlimit", "--nofile=32"))):
            port = self.port_of(server)
            phone = self.registered(port)
            strangers = [Wire(self, port, "TCP") for _ in range(40)]
            self.assertEqual(status(self.registered(port).ask()), 401)
            self.assertTrue(is_closed(strangers[0]))
            self.assertEqual(status(phone.log_in()), 200)
            self.assertEqual(server.log().count("TCP connections"), 1)

    def test_registered_phones_stay_unless_one_user_has_too_many(self):
        for cap, first_stays in ((2, True), (17, False)):
            port = self.serve("--max-connections", cap).port
            phones = [self.registered(port) for _ in range(cap)]
            newcomer = Wire(self, port, "TCP")
            self.assertTrue(is_closed(newcomer if first_stays else phones[0]))
            self.assertEqual(status((phones[0] if first_stays else newcomer).ask()), 401)

    def test_a_connection_is_kept_until_its_last_binding_has_gone(self):
        self.add_user()
        self.add_user("bob")
        port = self.serve("--max-connections", 1).port
        trunk = Wire(self, port, "TCP")
        bindings = (("desk", "alice"), ("home", "alice"), ("desk", "bob"))
        for contact, user in bindings:
            self.bind(trunk, contact, 600, user)
        for contact, user in bindings:
            self.assertTrue(is_closed(Wire(self, port, "TCP")))
            self.bind(trunk, contact, 0, user)
        self.assertEqual(status(Wire(self, port, "TCP").ask()), 401)
        self.assertTrue(is_closed(trunk))

    def test_a_binding_that_is_removed_shortened_or_moved_no_longer_keeps_its_connection(self):
        port = self.serve("--idle-timeout", 3).port
        elsewhere, phones = Wire(self, port), {}
        phones["all"] = self.registered(port)
        self.assertEqual(status(elsewhere.log_in("Contact: *\r\nExpires: 0\r\n")), 200)
        for contact, over_udp, expires in (("removed", False, 0), ("shortened", False, 1), ("moved", True, 600),
                                           ("refreshed", False, 600)):
            phone = phones[contact] = Wire(self, port, "TCP")
            self.bind(phone, contact, 600)
            self.bind(elsewhere if over_udp else phone, contact, expires)
        staying = phones.pop("refreshed")
        for contact, phone in phones.items():
            self.assertTrue(is_closed(phone), contact)
        self.assertFalse(is_closed(staying, 1))

    def test_one_user_with_many_connections_does_not_keep_others_from_logging_in(self):
        self.add_user()
        self.add_user("bob")
        port = self.serve("--max-connections", 24).port
        for _ in range(24):
            self.registered(port)
        # Each is still a stranger when the next one connects.
        for phone in [Wire(self, port, "TCP") for _ in range(8)][::-1]:
            self.assertEqual(status(phone.log_in(aor="bob@example.com", user="bob")), 200)

    def test_a_low_soft_limit_on_descriptors_does_not_lower_the_cap(self):
        port = self.port_of(self.launch(prefix=("prlimit", "--nofile=32:256")))
        for wire in [Wire(self, port, "TCP") for _ in range(40)][::-1]:
            self.assertEqual(status(wire.ask()), 401)

    def test_connections_leave_descriptors_for_the_shards_of_a_cluster(self):
        server = self.launch("--max-connections", 20, prefix=("prlimit", "--nofile=32:1024"))
        self.port_of(server)
        self.assertGreater(resource.prlimit(server.child.pid, resource.RLIMIT_NOFILE)[0], 20 + 16 + 128)

    def test_it_says_so_and_recovers_when_descriptors_run_out(self):
        server = self.serve()
        limits = resource.prlimit(server.child.pid, resource.RLIMIT_NOFILE)
        resource.prlimit(server.child.pid, resource.RLIMIT_NOFILE, (3, limits[1]))
        waiting = Wire(self, server.port, "TCP")
        server.wait_for("cannot accept a TCP connection")
        resource.prlimit(server.child.pid, resource.RLIMIT_NOFILE, limits)
        self.assertEqual(status(waiting.log_in()), 200)

    def test_unfinished_messages_share_a_budget(self):
        server = self.serve()
        phone = self.registered(server.port)
        for _ in range(300):
            Wire(self, server.port, "TCP").socket.sendall(b"REGISTER sip:a SIP/2.0\r\nX: " + b"a" * 65000)
        server.wait_for("hold 16 MiB")
        self.assertEqual(status(phone.log_in()), 200)


class Users(Case):
    def test_a_user_stored_with_a_domain_is_offered_what_they_have(self):
        self.add_user("bob@example.com", "--algorithms", "MD5")
        wire = Wire(self, self.serve("--algorithms", "SHA-256,MD5").port)
        for aor in ("bob@example.com", "bob@EXAMPLE.com"):
            self.assertEqual(re.findall(r"algorithm=([\w-]+)", wire.ask(aor=aor)), ["MD5"])
            self.assertEqual(status(wire.log_in(aor=aor, user="bob@example.com")), 200)

    def test_a_wrong_password_gets_its_nonce_back(self):
        wire = Wire(self, self.serve().port)
        challenge = wire.ask()
        for user in ("alice", "nobody"):
            refusal = wire.ask(credentials(challenge, user=user, password="typo"))
            self.assertEqual(re.findall("WWW.*", refusal), re.findall("WWW.*", challenge))

    def test_sighup_neither_ends_a_start_nor_stops_the_answers(self):
        self.add_user()
        content = self.users.read_text()
        self.users.unlink()
        # A load lasts for as long as the pipe is open.
        os.mkfifo(self.users)
        server = self.launch()
        with open(self.users, "w") as pipe:
            server.child.send_signal(signal.SIGHUP)
            pipe.write(content)
        wire = Wire(self, self.port_of(server))
        with open(self.users, "w"):
            self.assertEqual(status(wire.log_in()), 200)
        server.wait_for("reloaded the users")
        self.assertEqual(status(wire.log_in()), 401)

    def test_a_reload_without_memory_keeps_the_old_users(self):
        server = self.serve()
        with open(f"/proc/{server.child.pid}/maps") as maps:
            if re.search("lib[at]san", maps.read()):
                self.skipTest("a sanitizer ends the process when memory runs out")
        self.users.write_text("".join(f"{n}:{'r' * 4000}:{'0' * 32}\n" for n in range(8000)))
        with open(f"/proc/{server.child.pid}/status") as facts:
            limit = int(re.search(r"VmData:\s+(\d+)", facts.read())[1]) * 1024 + (4 << 20)
        resource.prlimit(server.child.pid, resource.RLIMIT_DATA, (limit, limit))
        server.child.send_signal(signal.SIGHUP)
        server.wait_for("keeping the old users: out of memory")
        self.assertEqual(status(Wire(self, server.port).log_in()), 200)


class Store(Case):
    def test_a_full_store_is_logged_and_counted(self):
        server = self.serve("--replay-capacity", 1)
        wire = Wire(self, server.port)
        cached = wire.ask()
        wire.ask(credentials(cached))
        for _ in range(30):
            wire.log_in()
        self.assertIn("stale=true", wire.ask(credentials(cached, nc=2)))
        server.child.send_signal(signal.SIGUSR1)
        server.wait_for(r"(?s)raise --replay-capacity.*counters .* crowded_out=1\n")

    def test_a_file_is_refused_to_another_container_while_it_is_in_use(self):
        replay = ("--replay", f"file:{self.folder}/replay")
        boot = self.write("boot", "00000000-0000-0000-0000-000000000000\n")
        other_boot = ("--mount", "sh", "-c", f'mount --bind {boot} /proc/sys/kernel/random/boot_id && exec "$@"', "-")
        for container, cause in ((("--pid", "--kill-child"), "PID namespace"), (other_boot, "boot id")):
            prefix = ("unshare", "--map-root-user", *container)
            first = self.serve(*replay)
            refused = self.launch(*replay, prefix=prefix)
            self.assertEqual(refused.child.wait(30), 2, refused.log())
            self.assertIn(f"in use by a process with another {cause}", refused.log())
            self.assertEqual(status(Wire(self, first.port).log_in()), 200)
            first.stop()
            second = self.launch(*replay, prefix=prefix)
            self.assertEqual(status(Wire(self, self.port_of(second)).log_in()), 200)
            os.killpg(second.child.pid, signal.SIGTERM)
            second.child.wait(30)


if __name__ == "__main__":
    unittest.main()
