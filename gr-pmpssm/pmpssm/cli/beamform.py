"""`pmpssm beamform`: a recording through the engine, one output sample for each snapshot."""

from __future__ import annotations

import argparse
import os
import sys
from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack
from typing import Any

from .._base.output import is_standard_output
from .._base.units import frequency_unit
from ..engine.engine import HostedEngine
from ..io.weights_file import weights_writer
from ..methods import DEFAULT_METHOD
from ..report.beam_picture import Spectrogram, save_beam_picture
from ..report.beam_text import beam_text
from ..report.saving import legible
from ..report.sightings import Sightings
from .array_options import add_array_options
from .beam_outputs import beam_paths, beam_writer, check_outputs
from .capture import Capture, add_calibration_option, add_recording_options
from .glances import steps
from .outputs import add_force_option
from .own_method import METHOD_HELP, method_from
from .reports import add_json_option, print_report
from .values import count
from .wanted_options import (
    FORMS,
    add_wanted_options,
    check_wanted,
    in_flags,
    nulls_all,
    wanted_from,
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_wanted_options(parser)

    add = parser.add_argument_group("output").add_argument
    add(
        "-o",
        "--output",
        required=True,
        metavar="OUT",
        help="raw samples (.cf32, a FIFO, or - for standard output), a SigMF pair (.sigmf-meta) "
        "or archive (.sigmf). Several beams are its channels, or a file each with {} in the name",
    )
    add("--plot", metavar="PICTURE", help="spectrograms, who was on, SINR: .png, .svg or .pdf")
    add("--weights", metavar="FILE", help="a .csv with the weights, each time that they change")
    add_json_option(parser)
    add_force_option(parser)

    add = parser.add_argument_group("method").add_argument
    add(
        "--snapshots",
        type=count,
        default=4096,
        metavar="K",
        help="per window; the weights can change once a window (default: %(default)s)",
    )
    add(
        "--bands",
        type=lambda text: text if text == "auto" else count(text),
        default="auto",
        metavar="N",
        help="a power of two; 1 is one weight per channel (default: auto)",
    )
    add(
        "--no-learn",
        dest="learn",
        action="store_false",
        help="work out each window's weights from its covariance alone",
    )
    add(
        "--method",
        default=DEFAULT_METHOD,
        metavar="NAME",
        help=f"{METHOD_HELP} (default: %(default)s)",
    )
    add(
        "--interferer",
        type=float,
        nargs=2,
        action="append",
        metavar=("FROM", "TO"),
        help="an interferer's sector in degrees, once for each (default: found in the data)",
    )
    add_calibration_option(parser)
    add_array_options(parser)
    add_recording_options(parser)


def run(args: argparse.Namespace) -> int:
    check_wanted(args)
    args.needs_array = bool(args.look)
    capture = Capture.from_options(args)
    recording, engine = capture.recording, _engine(args, capture)
    aims = [engine.status(beam) for beam in range(args.sources or len(args.look or [None]))]
    check_outputs(args, capture, len(aims))
    sightings = [Sightings(capture.array, aim, nulls_all(args)) for aim in aims]
    spectrograms = [Spectrogram() for _ in range(1 + len(aims))] if args.plot else []
    descriptions = [_description(args, aim) for aim in aims]

    with ExitStack() as stack:
        write = stack.enter_context(beam_writer(args.output, recording, descriptions))
        if args.weights:
            note = stack.enter_context(weights_writer(args.weights, recording.num_channels))
            _note_weights(engine, len(aims), note)
        position = 0
        for chunk, beams, is_due in steps(capture, engine, args.snapshots):
            write(beams)
            position += beams.shape[1]
            for spectrogram, samples in zip(spectrograms, (chunk, *beams[:, None]), strict=False):
                spectrogram.add(samples)
            for beam, seen in enumerate(sightings if is_due else ()):
                if position > seen.position:
                    seen.add(engine.status(beam), position)
        if not all(each.has_weights for each in sightings):
            raise ValueError(_why_no_weights(args, engine.status()))
    if args.plot:
        title = f"{os.path.basename(recording.name)}: {capture.describe(bool(args.look))}"
        save_beam_picture(args.plot, title, spectrograms, sightings, recording.sample_rate)
    _report(args, capture, sightings, aims)
    return 0


def _engine(args: argparse.Namespace, capture: Capture) -> HostedEngine:
    engine = HostedEngine(
        capture.array,
        snapshots=args.snapshots,
        bands=args.bands,
        learn=args.learn,
        method=method_from(args.method),
        interferers=args.interferer,
        sample_rate=capture.recording.sample_rate,
        frequency_offset=args.frequency_offset,
        **wanted_from(args, capture.recording),
    )

    def report(faults: Iterable[str]) -> None:
        # What `--look none` nulls is told at the end, of the whole recording.
        is_left = nulls_all(args)
        capture.log.report(in_flags(f) for f in faults if not (is_left and "look=None" in f))

    engine.adapter.report = report
    for offset, frequency in capture.recording.tunings():
        if frequency:
            engine.tag(offset, {"rx_freq": frequency})
    return engine


def _note_weights(
    engine: HostedEngine, beams: int, note: Callable[[Mapping[str, Any]], None]
) -> None:
    """Have `note` take each beam's status whenever samples go out, with the first of them."""

    def on_output(start: int, *_: object) -> None:
        for beam in range(beams):
            note({**engine.status(beam), "offset": start})

    engine.stream.on_output, engine.stream.is_traced = on_output, True


def _description(args: argparse.Namespace, aim: Mapping[str, Any]) -> str:
    if aim["look"] is not None:
        above = f" at {aim['elevation']:g} degrees of elevation" if aim["elevation"] else ""
        what = f"by {args.method} towards {aim['look']:g} +- {aim['sector']:g} degrees{above}"
    elif args.preamble:
        what = "towards the sender of a preamble"
    else:
        what = "with no direction" if nulls_all(args) else f"towards {_whom(args)}"
    return legible(what) + _channel(aim)


def _whom(args: argparse.Namespace) -> str:
    if args.sources and args.sources > 1:
        return f"one of the {args.sources} strongest senders"
    if args.sources:
        return "the strongest sender"
    return "whatever keys up" if args.bursts else "the sender"


def _channel(aim: Mapping[str, Any]) -> str:
    if aim["wanted_band"] is None:
        return ""
    scale, unit = frequency_unit(aim["sample_rate"])
    low, high = aim["wanted_band"] * scale / aim["sample_rate"]
    return f" between {low:.9g} and {high:.9g} {unit} from the centre"


def _why_no_weights(args: argparse.Namespace, status: Mapping[str, Any]) -> str:
    if args.preamble and status["ok"]:
        return (
            f"the preamble {args.preamble} was never found, so there is no beam; check that it "
            "has the recording's sample rate and is within 0.2 % of that in frequency"
        )
    return "no window gave weights, so there is no beam; see the warnings, and check the receiver"


def _doubts(args: argparse.Namespace, beam: int, sources: list[dict[str, Any]]) -> list[str]:
    """A sentence if a form with no direction has passed nobody."""
    if args.look or args.preamble or any(each["role"] == "signal" for each in sources):
        return []
    if nulls_all(args):
        strongest = max((each["level_db"] for each in sources), default=0.0)
        return [
            f"--look none alone nulls every sender, and here one is {strongest:.0f} dB over the "
            f"noise; to pass one give {FORMS}"
        ] * (strongest > 0)
    if args.bursts:
        return ["nothing was seen to key up; a sender that is always on needs --sources 1"]
    if args.sources:
        return [f"no sender stands out for beam {beam}" + "; give fewer --sources" * (beam > 0)]
    return [
        "no sender stands out that keeps within --wanted-band; check that the band holds all of "
        "its channel, or add --sources 1"
    ]


def _report(
    args: argparse.Namespace,
    capture: Capture,
    sightings: list[Sightings],
    aims: list[dict[str, Any]],
) -> None:
    facts = [each.facts() for each in sightings]
    lines = [capture.describe(with_array=bool(args.look))]
    if nulls_all(args):
        lines.append(f"Wanted: what lies under the noise. For a sender above it give {FORMS}")
    elif args.wanted_band or not (args.look or args.preamble):
        lines.append(f"Wanted: {_whom(args).removeprefix('one of ')}{_channel(aims[0])}")
    for beam, (seen, found) in enumerate(zip(sightings, facts, strict=True)):
        capture.log.report(seen.doubts() + _doubts(args, beam, found["sources"]))
        towards = f", towards {found['look']:g} degrees" if args.look else ""
        lines += [f"\nBeam {beam}{towards}"] * (len(facts) > 1)
        lines.append(beam_text(found, capture.recording.sample_rate))
    paths = beam_paths(args.output, len(facts))
    names = ", ".join("standard output" if is_standard_output(each) else each for each in paths)
    shared = f" of {len(facts)} interleaved beams" * (len(facts) > len(paths))
    lines.append(f"Wrote {capture.length} samples{shared} to {names}")
    lines += [f"Wrote {path}" for path in (args.weights, args.plot) if path]
    wanted = {"sources": args.sources, "band": aims[0]["wanted_band"], "bursts": args.bursts}
    files = {"output": paths, "weights": args.weights, "plot": args.plot}
    is_taken = any(map(is_standard_output, (*paths, args.weights or "")))
    print_report(
        args,
        "\n".join(filter(None, lines)),
        {**capture.facts(with_array=bool(args.look)), "wanted": wanted, "beams": facts, **files},
        sys.stderr if is_taken else sys.stdout,
    )
