"""What a program gets from pkg-config, CMake and Meson, as docs/install.md says."""

import os
import re
import shutil
import subprocess
import unittest

import harness
from harness import BUILD, SOURCE

MANUAL = (SOURCE / "docs/install.md").read_text()
VERSION = re.search(r"version: '([\d.]+)'", (SOURCE / "meson.build").read_text())[1]

# For each package: a header, and statements in both C and C++ that return 0 if its library works.
CALLS = {
    "sipauth": ("sipauth.h", "sipauth_store* out; return sipauth_store_memory(0, &out, NULL);"),
    "sipauth-redis": ("redis.h", 'sipauth_store* out; return !sipauth_store_redis(sipauth_text("?"), 0, &out, NULL);'),
    "sipauth-media": ("media.h", 'sipauth_sdp* out; return !sipauth_sdp_parse(sipauth_text("?"), &out, NULL);'),
    "sipauth-sofia": ("sofia.h", "return sipauth_sofia_install_client(NULL, NULL);"),
}


def snippet(language):
    return re.search(f"```{language}\n(.*?)```", MANUAL, re.DOTALL)[1]


class Consumers(harness.TestCase):
    def sh(self, *args):
        result = subprocess.run([str(arg) for arg in args], cwd=self.folder, text=True, capture_output=True,
                                env=os.environ | self.env)
        self.assertEqual(result.returncode, 0, f"{args}\n{result.stdout[-3000:]}{result.stderr[-3000:]}")
        return result.stdout

    def setUp(self):
        super().setUp()
        self.env = {}
        for package, (header, statements) in CALLS.items():
            for suffix in ("c", "cpp"):
                self.write(f"{package}.{suffix}", f"""
                    #include <sipauth/{header}>
                    #if defined(STANDARD) && __cplusplus != STANDARD
                    #error "another C++ standard"
                    #endif
                    int main(void) {{ {statements} }}""")

    def install(self):
        self.sh("meson", "install", "-C", BUILD, "--no-rebuild", "--destdir", self.folder / "root")
        prefix = self.folder / "root/usr/local"
        libraries = next(prefix.glob("**/libsipauth.a")).parent
        # As if it had been installed here.
        for path in libraries.glob("pkgconfig/*.pc"):
            path.write_text(path.read_text().replace("prefix=/usr/local", f"prefix={prefix}"))
        self.env = {"CMAKE_PREFIX_PATH": str(prefix), "PKG_CONFIG_PATH": str(libraries / "pkgconfig"),
                    "LD_LIBRARY_PATH": str(libraries)}
        return prefix

    def runs(self, program, package, kind):
        self.sh(self.folder / program)
        needed = re.findall(r"\[lib(sipauth[\w-]*)\.so", self.sh("readelf", "-d", program))
        if kind == "static":
            self.assertEqual(needed, [], program)
        else:
            self.assertIn(package, needed, program)

    def meson_builds_each_library(self, *options):
        shutil.copy(SOURCE / "examples/verifier.c", self.folder)
        self.write("meson.build", f"""
            project('user', 'c')
            {snippet("meson")}
            foreach name : {list(CALLS)}
              executable(name + '-shared', name + '.c', dependencies: dependency(name, static: false))
              executable(name + '-static', name + '.c', dependencies: dependency(name, static: true))
            endforeach""")
        self.sh("meson", "setup", "out", "-Doptimization=0", "-Ddebug=false", *options)
        self.sh("ninja", "-C", "out")
        self.assertIn("authenticated", self.sh("out/app"))
        self.runs("out/app", "sipauth", "static")
        for package in CALLS:
            for kind in ("shared", "static"):
                self.runs(f"out/{package}-{kind}", package, kind)

    def test_every_header_defines_the_version(self):
        include = self.install() / "include"
        headers = list(include.rglob("*.h*"))
        self.assertGreater(len(headers), 40)
        for header in headers:
            # Without the standard library's headers, which take the time.
            used = self.sh("c++", "-x", "c++", "-MM", "-MG", "-nostdinc", "-I", include, header)
            self.assertIn("sipauth/version.h", used.replace("version.hpp", ""), header.name)

    def test_pkg_config_gives_each_library_shared_and_static(self):
        self.install()
        for package in CALLS:
            for kind, for_cc, for_pkg_config in (("shared", [], []), ("static", ["-static"], ["--static"])):
                flags = self.sh("pkg-config", "--cflags", "--libs", *for_pkg_config, package).split()
                self.sh("cc", "-std=c99", "-pedantic-errors", *for_cc, f"{package}.c", "-o", "program", *flags)
                self.runs("program", package, kind)

    def test_cmake_gives_each_library_and_raises_the_standard_only_for_the_cpp_headers(self):
        self.install()
        self.write("app.cpp", """
            #include <cstdio>
            #include <sipauth/sipauth.h>
            #include <sipauth/version.hpp>
            static_assert(SIPAUTH_VERSION_AT_LEAST(1, 1) && !SIPAUTH_VERSION_AT_LEAST(2, 0));
            int main() {
              std::printf("%.*s %s %d.%d.%d", int(sipauth::version().size()), sipauth::version().data(),
                          sipauth_version(), SIPAUTH_VERSION_MAJOR, SIPAUTH_VERSION_MINOR, SIPAUTH_VERSION_PATCH);
            }""")
        rows = re.findall(r"\| `lib([\w-]+)`, (\w+) \| `sipauth::([\w-]+)` \| `sipauth::([\w-]+)` \|", MANUAL)
        self.assertEqual(len(rows), 2 * len(CALLS))
        programs = [(target, package, kind, standard) for package, kind, cpp, c in rows
                    for target, standard in ((cpp, 202002), (c, 201103))]
        self.write("CMakeLists.txt", f"""
            cmake_minimum_required(VERSION 3.16)
            project(user CXX)
            set(CMAKE_CXX_STANDARD 11)
            add_executable(app app.cpp)
            {snippet("cmake")}""" + "".join(f"""
            add_executable({target} {package}.cpp)
            target_compile_definitions({target} PRIVATE STANDARD={standard})
            target_link_libraries({target} sipauth::{target})""" for target, package, _, standard in programs))
        self.sh("cmake", "-G", "Ninja", "-B", "out")
        self.sh("cmake", "--build", "out")
        self.assertEqual(self.sh("out/app").split(), [VERSION] * 3)
        for target, package, kind, _ in programs:
            self.runs(f"out/{target}", package, kind)

    def test_meson_finds_each_installed_library_shared_and_static(self):
        self.install()
        self.meson_builds_each_library()

    def test_a_meson_subproject_gives_each_library_shared_and_static(self):
        (self.folder / "subprojects").mkdir()
        self.write("subprojects/sipauth.wrap", snippet("ini").replace("ADDRESS", f"file://{SOURCE}"))
        self.meson_builds_each_library("--force-fallback-for=sipauth", "-Dunity=on", "-Dunity_size=64")

    def test_a_program_without_rtti_may_bring_its_own_stores(self):
        self.write("app.cpp", """
            #include <cassert>
            #include <sipauth/client.hpp>
            #include <sipauth/server.hpp>
            using namespace sipauth;
            struct Replays : ReplayStore {
              Ticket issue() noexcept override { return {}; }
              Recorded record(const NonceUse&) noexcept override { return Recorded::first_use; }
            };
            struct Everyone : UserStore {
              UserRecord find(const UserQuery& user) const override {
                return UserRecord::found(Ha1(user.hash, user.username, user.realm, Password("right")));
              }
            };
            int main() {
              const auto store = std::make_shared<Replays>();
              const Server server = *Server::create({.realm = "example.com", .replay_store = store});
              for (const std::string_view password : {"right", "wrong"}) {
                const Header challenge = server.challenge()->front();
                const HeaderView offered[] = {challenge};
                const Header credentials = *answer_challenge(select_challenges({401, offered})->front(),
                    {.username = "alice", .password = Password(password)}, {.method = "REGISTER", .uri = "sip:a"});
                const HeaderView sent[] = {credentials};
                const Request request{.method = "REGISTER", .uri = "sip:a", .headers = sent};
                const Verdict verdict = server.verify(request, Everyone());
                assert(verdict.authenticated() == (password == "right"));
                assert(server.challenge(request, verdict)->empty() == verdict.authenticated());
              }
              assert(crowded_out(*store) == 0 && outage_cause(*store).empty());
            }""")
        libraries = BUILD / "src/digest"
        self.sh("c++", "-std=c++20", "-fno-rtti", f"-I{SOURCE}/include", "app.cpp", f"-L{libraries}",
                f"-Wl,-rpath,{libraries}", "-lsipauth", "-o", "app")
        self.sh("./app")


if __name__ == "__main__":
    unittest.main()
