"""A command's report: text for people, or with --json one object for programs."""

from __future__ import annotations

import argparse
import json
import math
import sys
from collections.abc import Mapping
from typing import IO, Any

import numpy as np

from ..report.saving import legible
from .terminal import warnings_so_far

VERSION = 1


def add_json_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print the report as one JSON object")


def print_report(
    args: argparse.Namespace, text: str, facts: Mapping[str, Any], file: IO[str] | None = None
) -> None:
    """Print `text`, or with --json the `facts`, which may hold arrays, and the warnings."""
    if args.json:
        head = {"format": f"pmpssm-{args.command}-report", "version": VERSION}
        text = json.dumps(_plain({**head, **facts, "warnings": warnings_so_far}))
    print(legible(text), file=file or sys.stdout)


def _plain(value: Any) -> Any:
    """`value` in JSON's own types. What is not finite becomes null."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    if isinstance(value, str):
        return legible(value)
    return None if isinstance(value, float) and not math.isfinite(value) else value
