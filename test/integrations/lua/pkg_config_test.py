"""The build finds a Lua whose pkg-config file is lua.pc, as on Fedora, and takes it for the version that it is."""

import json
import os
import subprocess
import unittest
from pathlib import Path

import harness


def pkg_config(*args):
    return subprocess.check_output(["pkg-config", *args], text=True).strip()


class UnversionedName(harness.TestCase):
    def test_lua_pc_serves_its_own_version_and_no_other(self):
        found = self.folder / "pkgconfig"
        found.mkdir()
        for folder in pkg_config("--variable=pc_path", "pkg-config").split(":"):
            for file in Path(folder).glob("*.pc"):
                if not file.name.startswith("lua"):
                    (found / file.name).write_bytes(file.read_bytes())
        for name, package in (("lua.pc", "lua5.4"), ("lua-5.1.pc", "lua5.1")):
            (found / name).write_bytes(Path(pkg_config("--path", package)).read_bytes())

        build = self.folder / "build"
        setup = subprocess.run(
            ["meson", "setup", build, harness.SOURCE, "-Dauto_features=disabled", "-Dlua=enabled"],
            env=os.environ | {"PKG_CONFIG_LIBDIR": str(found), "PKG_CONFIG_PATH": ""}, capture_output=True, text=True)
        self.assertEqual(setup.returncode, 0, setup.stdout)

        installed = json.loads((build / "meson-info/intro-installed.json").read_text()).values()
        modules = sorted(Path(path).parent.name for path in installed if path.endswith("/sipauth.so"))
        self.assertEqual(modules, ["5.1", "5.4"])
        self.assertIn("sipauth.cfg", [Path(path).name for path in installed])
        commands = [each["command"] for each in json.loads((build / "compile_commands.json").read_text())
                    if "/5.4/" in each["output"]]
        self.assertIn(pkg_config("--cflags", "lua5.4").removeprefix("-I"), commands[0])


if __name__ == "__main__":
    unittest.main()
