"""What a phone gets from a full install: no server code, and the Sofia-SIP plug-in."""

import os
import subprocess
import unittest

import harness
from harness import BUILD, SOURCE


class PhoneBuilds(harness.TestCase):
    def sh(self, *args, **env):
        result = subprocess.run([str(arg) for arg in args], cwd=self.folder, text=True, capture_output=True,
                                env=os.environ | env)
        self.assertEqual(result.returncode, 0, f"{args}\n{result.stdout[-3000:]}{result.stderr[-3000:]}")
        return result.stdout

    def setUp(self):
        super().setUp()
        self.sh("meson", "install", "-C", BUILD, "--no-rebuild", "--destdir", self.folder / "root")
        self.libraries = next(self.folder.glob("root/**/libsipauth.a")).parent
        # As if it had been installed here.
        for path in self.libraries.glob("pkgconfig/*.pc"):
            path.write_text(path.read_text().replace("prefix=/usr/local", f"prefix={self.folder}/root/usr/local"))

    def symbols_of_static(self, source, package):
        flags = self.sh("pkg-config", "--cflags", "--libs", "--static", package,
                        PKG_CONFIG_PATH=str(self.libraries / "pkgconfig")).split()
        # The linker then finds only our archives, and the system's libraries stay shared.
        for shared in self.libraries.glob("libsipauth*.so*"):
            shared.unlink()
        self.sh("cc", SOURCE / "examples" / source, "-o", "program", *flags)
        return self.sh("nm", "-C", "program")

    def test_a_static_client_links_no_server_code(self):
        server = self.symbols_of_static("verifier.c", "sipauth")
        clients = self.symbols_of_static("answer.c", "sipauth")
        clients += self.symbols_of_static("sofia/phone.c", "sipauth-sofia")
        self.assertIn(" T sipauth_answer_challenge", clients)
        self.assertIn(" T sipauth_sofia_install_client", clients)
        for mark in ("sipauth::Server::", "sipauth::Users::", "sipauth::KeyRing::", "sipauth::Verdict::",
                     " U mmap", " U flock", " U pthread_mutexattr_setrobust"):
            self.assertEqual((mark in server, mark in clients), (True, False), mark)

    def test_only_a_program_that_uses_aka_links_it(self):
        phone = self.symbols_of_static("sim.c", "sipauth")
        client = self.symbols_of_static("answer.c", "sipauth")
        others = client + self.symbols_of_static("verifier.c", "sipauth")
        for mark in ("sipauth::Milenage::", "sipauth::parse_aka_algorithm", "Rijndael"):
            self.assertEqual((mark in phone, mark in others), (True, False), mark)
        # A server has HMAC for time-limited credentials.
        self.assertEqual(("HMAC_Base" in phone, "HMAC_Base" in client), (True, False))
        for mark in ("sipauth::AkaServer::", "sipauth::Server::", " U mmap", " U flock"):
            self.assertNotIn(mark, phone)

    def test_the_sofia_library_exports_only_the_listed_symbols(self):
        symbols = self.sh("nm", "-DC", "--defined-only", "-j", self.libraries / "libsipauth-sofia.so.1")
        self.assertEqual(sorted(symbols.splitlines()),
                         (SOURCE / "packaging/libsipauth-sofia.symbols").read_text().splitlines())


if __name__ == "__main__":
    unittest.main()
