"""A program outside the checkout authenticates a request, by each way of getting sipauth."""

import os
import re
import shutil
import subprocess
import unittest

import harness
from harness import BUILD, SOURCE

QUICK = ("-Doptimization=0", "-Dunity=on", "-Dunity_size=16", "-Dauto_features=disabled")


class Routes(harness.TestCase):
    def sh(self, *args, **env):
        result = subprocess.run([str(a) for a in args], cwd=self.folder, text=True, capture_output=True,
                                env=os.environ | {k: str(v) for k, v in env.items()})
        self.assertEqual(result.returncode, 0, f"{args}\n{result.stdout[-3000:]}{result.stderr[-3000:]}")
        return result.stdout

    def setUp(self):
        super().setUp()
        for example in ("verifier.c", "registrar.cpp"):
            shutil.copy(SOURCE / "examples" / example, self.folder)

    def authenticates(self, program, **env):
        self.assertIn("authenticated", self.sh(self.folder / program, **env))

    def test_a_dist_tarball_with_every_option_off_then_pkg_config_and_cmake(self):
        self.sh("git", "clone", "-q", SOURCE, "clone")
        self.sh("meson", "setup", "dist", "clone", *QUICK)
        self.sh("meson", "dist", "-C", "dist", "--no-tests")
        self.sh("tar", "xf", *self.folder.glob("dist/meson-dist/*.tar.xz"))
        prefix = self.folder / "prefix"
        self.sh("meson", "setup", "build", *self.folder.glob("sipauth-*"), "--prefix", prefix,
                "--libdir", "lib", "-Dwerror=true", *QUICK)
        self.sh("meson", "install", "-C", "build")

        def flags(*options):
            return self.sh("pkg-config", "--cflags", "--libs", *options, "sipauth",
                           PKG_CONFIG_PATH=prefix / "lib/pkgconfig").split()
        self.sh("cc", "-std=c99", "-pedantic-errors", "verifier.c", "-o", "shared", *flags())
        self.authenticates("shared", LD_LIBRARY_PATH=prefix / "lib")
        self.assertIn("[libsipauth.so.1]", self.sh("readelf", "-d", "shared"))
        self.sh("cc", "-static", "verifier.c", "-o", "static", *flags("--static"))
        self.authenticates("static")

        self.write("CMakeLists.txt", """
            cmake_minimum_required(VERSION 3.16)
            project(user C CXX)
            find_package(sipauth 1.0 REQUIRED)
            add_executable(shared registrar.cpp)
            target_link_libraries(shared sipauth::sipauth)
            add_executable(static verifier.c)
            target_link_libraries(static sipauth::static)""")
        self.sh("cmake", "-B", "cmake", f"-DCMAKE_PREFIX_PATH={prefix}")
        self.sh("cmake", "--build", "cmake")
        self.authenticates("cmake/shared")
        self.authenticates("cmake/static")

        shutil.rmtree(prefix)
        self.sh("meson", "configure", "build", "--includedir", self.folder / "elsewhere")
        self.sh("meson", "install", "-C", "build")
        self.sh("cmake", "--build", "cmake", "--clean-first", "--target", "static")
        self.authenticates("cmake/static")

    def test_a_full_install_has_every_part_and_exports_only_the_listed_symbols(self):
        self.sh("meson", "install", "-C", BUILD, "--no-rebuild", "--destdir", self.folder / "root")
        files = {path.name: path for path in (self.folder / "root").rglob("*")}
        for name in ("libsipauth.a", "libsipauth-redis.a", "sipauth-redis.pc", "sipauth.so", "redis.hpp"):
            self.assertIn(name, files)
        self.assertIn("sipauth", self.sh(*self.folder.glob("root/**/bin/sipauth"), "--version"))
        self.assertRegex(files["sipauth.1"].read_text(), r"(?s)\\-\\-nonce\\-lifetime.*\.SS identity verify")
        self.assertNotRegex(self.sh("readelf", "-d", files["libsipauth.so.1"]), r"libssl|libcrypto\.|media")
        found = self.sh("pkg-config", "--cflags", "--libs", "--static", "sipauth-media", f"--define-variable=prefix={self.folder}/root/usr/local",
                        PKG_CONFIG_PATH=files["sipauth-media.pc"].parent).split()
        self.sh("cc", "-static", SOURCE / "test/media/endpoint.c", "-o", "endpoint", *found)
        self.assertIn("sipauth_binding_new", self.sh("nm", "endpoint"))
        for library in ("libsipauth", "libsipauth-redis", "libsipauth-media"):
            symbols = self.sh("nm", "-DC", "--defined-only", "-j", files[library + ".so.1"])
            self.assertEqual(sorted(set(symbols.splitlines())),
                             (SOURCE / f"packaging/{library}.symbols").read_text().splitlines())

    def test_the_readmes_code_is_from_the_examples(self):
        examples = "".join("".join(p.read_text().split()) for p in SOURCE.glob("examples/*.cpp"))
        blocks = re.findall(r"```cpp\n(.*?)```", (SOURCE / "README.md").read_text(), re.DOTALL)
        self.assertEqual(len(blocks), 2)
        for part in "\n\n".join(blocks).split("\n\n"):
            self.assertTrue("".join(part.split()) in examples, part)


if __name__ == "__main__":
    unittest.main()
