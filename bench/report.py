"""Runs the benchmarks, and prints the nanoseconds per operation of the fastest run."""

import argparse
import contextlib
import json
import os
import shutil
import socket
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator


@contextlib.contextmanager
def redis_server() -> Iterator[str]:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port: int = probe.getsockname()[1]
    command = ["redis-server", "--bind", "127.0.0.1", "--port", str(port), "--save", ""]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as server:
        try:
            for _ in range(100):
                with contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", port)):
                    break
                time.sleep(0.05)
            yield f"redis://127.0.0.1:{port}"
        finally:
            server.terminate()


def measure(program: str, quick: bool, only: str) -> dict[str, float]:
    with contextlib.ExitStack() as stack:
        folder = stack.enter_context(tempfile.TemporaryDirectory(dir="/dev/shm"))
        env = os.environ | {"SIPAUTH_BENCH_FILE": f"{folder}/replay"}
        if not quick:
            env["SIPAUTH_BENCH_SCALING"] = "1"
        if shutil.which("redis-server") and not quick:
            env["SIPAUTH_BENCH_REDIS"] = stack.enter_context(redis_server())
        else:
            print("store/redis is left out: it needs redis-server and a full run", file=sys.stderr)
        output = subprocess.check_output(
            [program, "--benchmark_format=json", "--benchmark_enable_random_interleaving=true",
             f"--benchmark_repetitions={3 if quick else 9}",
             "--benchmark_min_time=0.15", f"--benchmark_filter={only}"], env=env)
    times: dict[str, list[float]] = {}
    for run in json.loads(output)["benchmarks"]:
        if run["run_type"] == "iteration":
            times.setdefault("/".join(run["name"].split("/")[:2]), []).append(run.get("ns", run["cpu_time"]))
    # The fastest run on two threads would be one in which they took turns.
    return {name: round(statistics.median(values) if "threads" in name else min(values), 1)
            for name, values in sorted(times.items())}


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/bench", description=__doc__)
    parser.add_argument("program", help=argparse.SUPPRESS)
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    parser.add_argument("--quick", action="store_true", help="fewer runs")
    parser.add_argument("--only", default=".", metavar="REGEX", help="only the rows that match")
    args = parser.parse_args()
    results = measure(args.program, args.quick, args.only)
    if args.json:
        print(json.dumps(results))
        return
    for name, nanoseconds in results.items():
        hashes = results.get("hashes/" + name.split("/")[1].replace("default", "SHA-256"))
        ratio = f"  {nanoseconds / hashes:5.2f} x the hashes" if hashes else ""
        print(f"{name:28}{nanoseconds:10.0f} ns{ratio}")


if __name__ == "__main__":
    main()
