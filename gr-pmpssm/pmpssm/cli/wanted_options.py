"""The options of `pmpssm beamform` that say what is wanted."""

from __future__ import annotations

import argparse
from typing import Any

from ..engine.settings import MOST_BEAMS
from ..io.preamble import read_preamble
from ..io.recordings import Recording
from ..methods import DEFAULT_METHOD
from .terminal import warn
from .values import count, hertz, numbers

FORMS = "--sources 1, --wanted-band LOW HIGH or --bursts"
SECTOR = 5.0
_AS_FLAGS = {
    "look=None with sources, wanted_band or bursts": f"{FORMS} in place of --look",
    "look=None": "--look none",
    "sources=": "--sources ",
    "wanted_band=(low, high)": "--wanted-band LOW HIGH",
    "wanted_band": "--wanted-band",
    "bursts=True": "--bursts",
}


def add_wanted_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group(
        "what is wanted", "Only a direction needs the array's geometry and a calibration."
    ).add_argument
    add(
        "--look",
        type=numbers,
        metavar="DEGREES",
        help="roughly where the wanted signal is; `pmpssm scan` finds out. Several, with commas "
        "between, give a beam each. `--look none` alone nulls all that stands above the noise",
    )
    add(
        "--elevation",
        type=numbers,
        default=(0.0,),
        metavar="DEGREES",
        help="above the array's plane; one for all beams, or one each (default: 0)",
    )
    add(
        "--sector",
        type=float,
        default=SECTOR,
        metavar="DEGREES",
        help="the signal lies in look +- this (default: %(default)g)",
    )
    add(
        "--sources",
        type=count,
        metavar="N",
        help="in place of --look: the N strongest senders, a beam each; 1 is diversity",
    )
    add(
        "--bursts",
        action="store_true",
        help="in place of --look: whatever keys up; what is always on is nulled",
    )
    add(
        "--wanted-band",
        type=hertz,
        nargs=2,
        metavar=("LOW", "HIGH"),
        help="the sender on this channel: Hz from the centre, as in -12.5k 12.5k, or on the air, "
        "as in 145.79M 145.81M. Alone, or with --look, --sources or --bursts",
    )
    add("--preamble", metavar="FILE", help="in place of --look: pass the sender of these samples")


def check_wanted(args: argparse.Namespace) -> None:
    """Refuse, as bad usage, the combinations that make no sense on any recording."""
    refuse, forms = args.parser.error, _forms(args)
    if args.look is None and args.preamble is None and not forms:
        refuse(f"the following arguments are required: --look, --preamble, {FORMS}")
    if args.preamble and (args.look or forms):
        refuse(f"--preamble names the sender, so leave out {'--look' if args.look else forms[0]}")
    if args.look and forms and forms != ["--wanted-band"]:
        refuse(f"{forms[0]} takes senders from anywhere, so leave out it or --look")
    if args.sources is not None and args.bursts:
        refuse("--bursts passes all that keys up on one output, so leave out it or --sources")
    if (forms or not args.look) and not (args.learn and args.method == DEFAULT_METHOD):
        refuse("--no-learn and --method need a direction as --look, and no other form")
    is_aimed = args.interferer or any(args.elevation) or args.sector != SECTOR
    if forms and not args.look and is_aimed:
        refuse("--sector, --elevation and --interferer need a direction as --look")
    if forms and args.bands not in (1, "auto"):
        refuse(f"{forms[0]} works in one band, so leave out --bands")
    if args.wanted_band and args.wanted_band[0] >= args.wanted_band[1]:
        refuse("--wanted-band takes the lower edge and then the higher, as in -12.5k 12.5k")


def nulls_all(args: argparse.Namespace) -> bool:
    return not (args.look or args.preamble or _forms(args))


def wanted_from(args: argparse.Namespace, recording: Recording) -> dict[str, Any]:
    """The engine's parameters that say what is wanted."""
    most = min(recording.num_channels, MOST_BEAMS)
    if args.sources is not None and not 1 <= args.sources <= most:
        raise ValueError(
            f"--sources is {args.sources}; for {recording.num_channels} channels it must be from "
            f"1 to {most}"
        )
    return {
        "look": _one_or_all(args.look) if args.look else None,
        "elevation": _one_or_all(args.elevation),
        "sector": args.sector,
        "preamble": None if args.preamble is None else read_preamble(args.preamble),
        "sources": args.sources,
        "wanted_band": args.wanted_band and _from_centre(args, recording),
        "bursts": args.bursts,
    }


def in_flags(message: str) -> str:
    """A message of the engine, with the flags in place of its parameters."""
    for parameter, flag in _AS_FLAGS.items():
        message = message.replace(parameter, flag)
    return message


def _forms(args: argparse.Namespace) -> list[str]:
    given = args.sources is not None, args.bursts, args.wanted_band
    names = "--sources", "--bursts", "--wanted-band"
    return [name for name, is_given in zip(names, given, strict=True) if is_given]


def _one_or_all(values: tuple[float, ...]) -> float | list[float]:
    return values[0] if len(values) == 1 else list(values)


def _from_centre(args: argparse.Namespace, recording: Recording) -> tuple[float, float]:
    """--wanted-band in Hz from the centre. What does not fit as such is taken as on the air."""
    (low, high), rate = args.wanted_band, recording.sample_rate
    given = f"--wanted-band is {low:.10g} to {high:.10g} Hz"
    if not rate:
        raise ValueError(f"{given} and {recording.name} states no rate; give --sample-rate")
    centre = recording.frequency and recording.frequency + args.frequency_offset
    is_on_air = bool(centre and max(centre - low, high - centre) <= rate / 2)
    if max(-low, high) <= rate / 2:
        if is_on_air:
            warn(
                f"{given}, which is taken to count from the centre; if it is on the air, give "
                f"{low - centre:.10g} {high - centre:.10g}"
            )
        return low, high
    within = f"it must lie within +-{rate / 2:.10g} Hz of the centre"
    if not centre:
        raise ValueError(
            f"{given}; {within}, or if it is on the air give the centre as --frequency"
        )
    if not is_on_air:
        edges = f"{centre - rate / 2:.10g} to {centre + rate / 2:.10g}"
        raise ValueError(f"{given}; {within}, which is {edges} Hz on the air")
    if retunes := recording.tunings()[1:]:
        raise ValueError(
            f"{given} on the air, and {recording.name} is retuned after {retunes[0][0]} snapshots; "
            "choose one tuning with --start and --length, or count the band from the centre"
        )
    return low - centre, high - centre
