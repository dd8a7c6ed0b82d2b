"""`pmpssm calibrate`: each channel's gain, phase and delay, from a recording of one reference."""

from __future__ import annotations

import argparse
from collections.abc import Iterator

from .._base.output import checked_target
from ..arrays.angles import checked_angle
from ..io.calibration_files import check_save_path, save_calibration
from ..stats.calibration import FIGURES, HEAD, Fit, fit_calibration
from .array_options import add_array_options
from .capture import Capture, add_recording_options
from .reports import add_json_option, print_report


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-o", "--output", required=True, metavar="FILE", help="the calibration, such as array.json"
    )
    reference = parser.add_mutually_exclusive_group(required=True).add_argument
    reference(
        "--noise-source",
        action="store_true",
        help="the recording is of one source fed to every channel in phase; where it marks "
        "such parts, only those are used",
    )
    reference(
        "--angle",
        type=float,
        metavar="DEGREES",
        help="the recording is of one emitter in this direction; describe the array too",
    )
    add_json_option(parser)
    add_array_options(parser)
    add_recording_options(parser)


def run(args: argparse.Namespace) -> int:
    capture = Capture.from_options(args)
    checked_target(args.output, capture.inputs)
    check_save_path(args.output)
    steering = None
    if args.angle is not None:
        steering = capture.array.steering(checked_angle("--angle", args.angle, capture.array))
    recording, frequency = capture.recording, capture.recording.frequency
    average, samples = capture.average_and_head(HEAD)
    fit = fit_calibration(average, samples, steering, frequency, recording.sample_rate)
    capture.log.report(fit.faults)
    save_calibration(args.output, fit.calibration)
    with_array = steering is not None
    text = "\n".join((capture.describe(with_array), *_table(fit), f"Wrote {args.output}"))
    facts = {name: getattr(fit.calibration, name) for name in FIGURES} | {"snr_db": fit.snr_db}
    facts |= {"angle": args.angle, "phase_error_deg": fit.phase_error_deg, "output": args.output}
    print_report(args, text, capture.facts(with_array) | facts)
    return 0


def _table(fit: Fit) -> Iterator[str]:
    learnt = fit.calibration
    columns = [
        ("Gain (dB)", learnt.gain_db, 2),
        ("Phase (deg)", learnt.phase_deg, 1),
        ("SNR (dB)", fit.snr_db, 1),
    ]
    if not learnt.is_flat:
        columns += [
            ("Delay (samples)", learnt.delay_samples, 3),
            ("Ripple (dB)", learnt.ripple_db, 2),
        ]
    yield "  ".join(("Channel", *(title for title, _, _ in columns)))
    for channel, response in enumerate(learnt.response):
        cells = (
            f"{round(values[channel], digits) + 0.0:{len(title)}.{digits}f}"
            for title, values, digits in columns
        )
        yield f"{channel:7}  {'  '.join(cells) if response else ' left out'}"
    yield f"Noise leaves at most {fit.phase_error_deg:.2g} degrees (rms) in a channel's phase."
