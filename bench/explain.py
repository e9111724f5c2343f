"""Measures `sipauth explain` beside tshark, on a minute of a provider's traffic."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from rows import Rows, parser_for, show

TESTS = Path(__file__).resolve().parents[1] / "test"
FIELDS = ("Call-ID", "CSeq", "Status-Code", "auth.username")


def cost(command: list[str], status: int, password: str = "") -> tuple[float, float]:
    """Processor seconds and peak megabytes, from the fastest of three runs."""
    env = {"PATH": os.environ["PATH"]} | ({"SIPAUTH_PASSWORD": password} if password else {})
    runs = []
    for _ in range(3):
        result = subprocess.run(["time", "-qf", "%U %S %M", *command], env=env, stdout=subprocess.DEVNULL,
                                stderr=subprocess.PIPE, text=True)
        if result.returncode != status:
            raise SystemExit(f"{command[0]} ended with status {result.returncode}:\n{result.stderr}")
        user, system, kibibytes = map(float, result.stderr.splitlines()[-1].split())
        runs.append((user + system, kibibytes * 1024 / 1e6))
    return min(runs)


def measure(program: str, capture: Path, phones: int) -> Rows:
    with capture.open("wb") as output:
        subprocess.run([sys.executable, "-B", TESTS / "tools/explain/crowd.py", str(phones), str(phones // 10)],
                       env={"PYTHONPATH": str(TESTS)}, stdout=output, check=True)
    explain = [program, "explain", str(capture)]
    tshark = ["tshark", "-n", "-r", str(capture), "-T", "fields", *(f"-esip.{field}" for field in FIELDS)]
    costs = {"tshark": cost(tshark, 0), "no_password": cost(explain, 1),
             "password": cost(explain, 1, "correct-horse"), "wrong_password": cost(explain, 1, "wrong")}
    rows = {f"{phones}/capture_mb": capture.stat().st_size / 1e6}
    for name, (seconds, megabytes) in costs.items():
        rows |= {f"{phones}/{name}/cpu_s": seconds, f"{phones}/{name}/peak_mb": megabytes}
        if name != "tshark":
            rows[f"{phones}/{name}/times_as_fast"] = costs["tshark"][0] / seconds
    return rows


def main() -> None:
    parser = parser_for("--explain", __doc__)
    parser.add_argument("--quick", action="store_true", help="leave out the large capture")
    args = parser.parse_args()
    rows: Rows = {}
    with tempfile.TemporaryDirectory() as folder:
        for phones in (15_000,) if args.quick else (15_000, 60_000):
            rows |= measure(str(args.built), Path(folder, "minute.pcap"), phones)
    show(rows, args.json, decimals=2)


if __name__ == "__main__":
    main()
