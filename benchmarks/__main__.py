"""Runs the benchmarks: ./run python -m benchmarks [NAME ...]"""

from __future__ import annotations

import argparse
import importlib
import sys

STREAMS = ("live", "receiver", "latency", "overload", "memory", "covariance", "display")
NAMES = (
    *STREAMS,
    "offline",
    "growth",
    "update",
    "files",
    "decoders",
    "accuracy",
    "engine_scenes",
    "engine_steps",
)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(NAMES)}")
    names = parser.parse_args().names or NAMES
    if unknown := set(names) - set(NAMES):
        parser.error(f"{min(unknown)} is no benchmark; choose from {', '.join(NAMES)}")
    del sys.argv[1:]  # a benchmark may have options of its own
    for name in names:
        print(f"\n== {name} ==", flush=True)
        importlib.import_module(f"benchmarks.{name}").main()


main()
