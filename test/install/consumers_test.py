"""What a program gets from the CMake package and from the Meson subproject, as docs/install.md says."""

import os
import re
import shutil
import subprocess
import unittest

import harness
from harness import BUILD, SOURCE

MANUAL = (SOURCE / "docs/install.md").read_text()
VERSION = re.search(r"version: '([\d.]+)'", (SOURCE / "meson.build").read_text())[1]


def snippet(language):
    return re.search(f"```{language}\n(.*?)```", MANUAL, re.DOTALL)[1]


class Consumers(harness.TestCase):
    def sh(self, *args):
        result = subprocess.run([str(arg) for arg in args], cwd=self.folder, text=True, capture_output=True)
        self.assertEqual(result.returncode, 0, f"{args}\n{result.stdout[-3000:]}{result.stderr[-3000:]}")
        return result.stdout

    def test_cmake_raises_the_standard_only_for_the_cpp_headers(self):
        self.sh("meson", "install", "-C", BUILD, "--no-rebuild", "--destdir", self.folder / "root")
        self.write("app.cpp", """
            #include <iostream>
            #include <sipauth/version.hpp>
            static_assert(__cplusplus >= 202002L && SIPAUTH_VERSION_AT_LEAST(1, 1) && !SIPAUTH_VERSION_AT_LEAST(2, 0));
            int main() { std::cout << sipauth::version(); }""")
        self.write("old.cpp", """
            #include <sipauth/media.h>
            #include <stdio.h>
            static_assert(__cplusplus == 201103L, "the standard was raised");
            int main() {
              printf("%s %d.%d.%d", sipauth_version(), SIPAUTH_VERSION_MAJOR, SIPAUTH_VERSION_MINOR,
                     SIPAUTH_VERSION_PATCH);
            }""")
        c_targets = re.findall(r"`sipauth::(c\b[\w-]*)`", MANUAL)
        self.assertGreaterEqual(len(c_targets), 5)
        self.write("CMakeLists.txt", f"""
            cmake_minimum_required(VERSION 3.16)
            project(user CXX)
            set(CMAKE_CXX_STANDARD 11)
            add_executable(app app.cpp)
            {snippet("cmake")}
            foreach(target {" ".join(c_targets)})
              add_executable(${{target}} old.cpp)
              target_link_libraries(${{target}} sipauth::${{target}})
            endforeach()""")
        self.sh("cmake", "-B", "out", f"-DCMAKE_PREFIX_PATH={self.folder}/root/usr/local")
        self.sh("cmake", "--build", "out")
        self.assertEqual(self.sh("out/app"), VERSION)
        for target in c_targets:
            self.assertEqual(self.sh(f"out/{target}"), f"{VERSION} {VERSION}")

    def test_a_meson_subproject_links_the_kind_of_library_that_was_asked_for(self):
        (self.folder / "subprojects").mkdir()
        self.sh("git", "clone", "-q", SOURCE, "subprojects/sipauth")
        shutil.copy(SOURCE / "examples/verifier.c", self.folder)
        self.write("store.c", """
            #include <sipauth/media.h>
            #include <sipauth/sofia.h>
            int main(void) {
              sipauth_store* store;
              if (sipauth_sofia_install_client(NULL, NULL) != SIPAUTH_OK) return 1;
              sipauth_string_free(NULL);
              return sipauth_store_redis(sipauth_text("no URL"), 0, &store, NULL) == SIPAUTH_OK;
            }""")
        self.write("meson.build", f"""
            project('user', 'c')
            {snippet("meson")}
            foreach name, static : {{'all-static': true, 'all-shared': false}}
              parts = []
              foreach part : ['redis', 'media', 'sofia']
                parts += dependency('sipauth-' + part, static: static)
              endforeach
              executable(name, 'store.c', dependencies: parts)
            endforeach""")
        self.sh("meson", "setup", "out", "--force-fallback-for=sipauth", "-Doptimization=0", "-Ddebug=false",
                "-Dunity=on", "-Dunity_size=64")
        self.sh("ninja", "-C", "out", "app", "all-static", "all-shared")
        self.assertIn("authenticated", self.sh("out/app"))
        for program, count in {"app": 0, "all-static": 0, "all-shared": 4}.items():
            self.sh(os.path.join("out", program))
            self.assertEqual(self.sh("readelf", "-d", f"out/{program}").count("[libsipauth"), count, program)


if __name__ == "__main__":
    unittest.main()
