"""The options that describe the array."""

from __future__ import annotations

import argparse
from typing import Any

import numpy as np

from .._base.units import WAVELENGTHS
from ..arrays.array import Array
from ..io.geometry import build_array, in_array_units
from ..io.positions import read_positions
from .values import hertz, length


def add_array_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group(
        "array",
        "A length may have a unit, as in 20cm or 0.4wl. Without one it is in wavelengths, or in "
        "metres with --frequency.",
    )
    shape = group.add_mutually_exclusive_group()
    shape.add_argument(
        "--spacing",
        type=length,
        metavar="LENGTH",
        help="a uniform line, channel 0 first (default: half a wavelength)",
    )
    shape.add_argument(
        "--radius",
        type=length,
        metavar="LENGTH",
        help="a uniform circle, channel 0 at 0 degrees, then clockwise",
    )
    shape.add_argument(
        "--positions", metavar="FILE", help="a text file with x, y and perhaps z per channel"
    )
    group.add_argument(
        "--columns", type=int, metavar="N", help="with --spacing: a grid, filled row by row"
    )
    group.add_argument(
        "--frequency", type=hertz, metavar="HZ", help="such as 433.92M (default: the recording's)"
    )


def array_from(
    args: argparse.Namespace,
    count: int,
    recorded_frequency: float | None = None,
    recorded_positions: np.ndarray | None = None,
) -> tuple[Array, str]:
    """The array of `count` elements that the options, or else the recording, describe.

    It comes with its description, so that a forgotten or mistaken option shows in the report.
    """
    if args.columns is not None and (args.radius or args.positions):
        raise ValueError("--columns describes a grid; give it with --spacing alone")
    is_unstated = not (args.spacing or args.radius or args.positions or args.columns is not None)
    lengths: tuple[Any, str | None]
    if args.positions:
        origin, lengths = args.positions, read_positions(args.positions)
    elif is_unstated and not getattr(args, "needs_array", True):
        origin, lengths = "", (0.5, WAVELENGTHS)  # it plays no part, and --frequency is the centre
    elif is_unstated and recorded_positions is not None:
        origin, lengths = "the recording", (recorded_positions, "m")
    elif args.radius or args.spacing:
        origin, lengths = ("--radius", args.radius) if args.radius else ("--spacing", args.spacing)
    elif args.frequency is not None:
        raise ValueError(
            "--frequency needs lengths in metres; give --spacing, --radius or --positions"
        )
    else:
        origin, lengths = "", (0.5, WAVELENGTHS)
    (size, unit), frequency = lengths, args.frequency
    if frequency is None and unit == "m":
        frequency = recorded_frequency
    size = in_array_units(size, unit, frequency, origin, "--frequency")

    if np.ndim(size):
        if len(size) != count:
            raise ValueError(
                f"{origin} has {len(size)} elements but there are {count} channels; give one "
                "(x, y) per channel"
            )
        array = Array(size, frequency)
        return array, f"{count} elements from {origin}, {array._aperture:.3g} wavelengths across"
    if args.radius:
        array = build_array(count, "uca", radius=size, frequency=frequency)
        radius = np.linalg.norm(array.positions[0])
        return array, f"a circle of {count}, {radius:.3g} wavelengths in radius"
    geometry = "ula" if args.columns is None else "grid"
    array = build_array(count, geometry, size, frequency=frequency, columns=args.columns)
    shape = f"a line of {count}"
    if args.columns:
        shape = f"a grid of {args.columns} columns and {count // args.columns} rows"
    spacing = np.linalg.norm(array.positions[1] - array.positions[0])
    return array, f"{shape}, {spacing:.3g} wavelengths apart{' (the default)' * is_unstated}"
