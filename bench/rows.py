"""The command line and the output that the benchmarks of whole programs share."""

import argparse
import json
from pathlib import Path

Rows = dict[str, float]


def parser_for(option: str, description: str | None) -> argparse.ArgumentParser:
    """`built` is the program or the folder that scripts/bench has built."""
    parser = argparse.ArgumentParser(prog=f"scripts/bench {option}", description=description)
    parser.add_argument("built", type=Path, help=argparse.SUPPRESS)
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    return parser


def show(rows: Rows, as_json: bool, decimals: int = 1) -> None:
    if as_json:
        print(json.dumps({name: round(value, 2) for name, value in rows.items()}))
    else:
        print("\n".join(f"{name:40}{value:10.{decimals}f}" for name, value in rows.items()))
