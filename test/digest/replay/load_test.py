"""100,000 registrations by SIPp."""

import re
import time
import unittest
from pathlib import Path

import harness
from harness import phones


class Load(harness.TestCase):
    def test_none_fails_and_memory_stays_flat(self):
        server = self.serve("--algorithms", "MD5")

        def register(calls):
            sipp = phones.sipp(self, server.port, harness.PASSWORD, "-r", 20000, "-l", 40, calls=calls)
            self.assertEqual(sipp.child.wait(300), 0, sipp.log()[-3000:])
            return int(re.search(r"VmRSS:\s*(\d+)", Path(f"/proc/{server.child.pid}/status").read_text())[1])
        start = time.monotonic()
        early, late = register(1000), register(99000)
        print(f"{time.monotonic() - start:.1f} s; resident: {early} kB after 1,000, {late} kB after 100,000")
        self.assertEqual(server.log().count("verdict=authenticated"), 100000)
        self.assertLess(late - early, 512)


if __name__ == "__main__":
    unittest.main()
