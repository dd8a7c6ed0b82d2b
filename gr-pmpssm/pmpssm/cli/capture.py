"""What beamform, scan and calibrate share: a recording, its array and its calibration."""

from __future__ import annotations

import argparse
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._base.faults import FaultLog
from .._base.text import PathLike
from ..arrays.array import Array
from ..io.calibrating import calibration_for, corrected
from ..io.recordings import Recording, check_array_capture, open_recording
from ..io.recordings.recording import ENDLESS, FREQUENCY, Pieces
from ..stats.calibration import Calibration
from ..stats.window_sum import WindowSum
from ..stats.windows import CLIPPED, Window, is_clipped, measure_window
from .array_options import array_from
from .terminal import progress, warn
from .values import count, hertz

FREQUENCY_TOLERANCE = 0.01  # it moves a direction of 45 degrees by about half a degree
AVERAGING_WINDOW = 4096
NOTABLE_DELAY = 1000  # samples; the zeros at the ends then fill whole windows


def add_recording_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "inputs",
        nargs="+",
        metavar="IN",
        help="a SigMF, NumPy, MATLAB, HDF5, WAV, Heimdall, File Meta Sink or raw recording, or one "
        "file per channel; - is raw samples from standard input",
    )
    add = parser.add_argument_group(
        "recording", "What the files do not say, and which part of them to use."
    ).add_argument
    add("--channels", type=int, metavar="M", help="of a raw file, or where a matrix leaves doubt")
    add("--datatype", metavar="TYPE", help="of raw files: cf32, sc16, ci8, cu8 or any of SigMF's")
    add("--sample-rate", type=hertz, metavar="HZ", help="such as 2.4M")
    add("--variable", metavar="NAME", help="the matrix in a file that holds several")
    add(
        "--axes",
        metavar="NAME,...",
        help="what a matrix's axes hold, such as frames,channels,samples; a raw file with one "
        "whole channel after another is channels,samples",
    )
    add("--start", type=count, default=0, metavar="N", help="skip so many snapshots")
    add("--length", type=count, metavar="N", help="use so many snapshots (default: the rest)")
    add(
        "--frequency-offset",
        type=hertz,
        default=0.0,
        metavar="HZ",
        help="the antennas' frequency less the recording's, behind a converter",
    )


def add_calibration_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--calibration",
        action="append",
        metavar="FILE",
        help="from `pmpssm calibrate` or from gr-doa; several apply in cascade",
    )


@dataclass
class Capture:
    recording: Recording
    array: Array
    """At the recording's first frequency."""
    calibration: Calibration | None
    inputs: tuple[PathLike, ...]
    """Every file that an output must not replace."""
    log: FaultLog
    array_words: str
    _count: int = 0

    @classmethod
    def from_options(cls, args: argparse.Namespace) -> Capture:
        names = ("channels", "datatype", "sample_rate", "variable", "axes", "start", "length")
        options = {name: getattr(args, name) for name in names}
        if args.command == "calibrate":
            options |= {"noise_source": args.noise_source, "emitter_angle": args.angle}
        recording = open_recording(args.inputs, **options)
        check_array_capture(recording)
        offset, size = args.frequency_offset, recording.num_channels
        on_air = recording.frequency and recording.frequency + offset
        array, words = array_from(args, size, on_air, recording.positions)
        if array.frequency is not None:
            recording = _tuned(recording, array.frequency, offset)
            array = array.retuned(on_air or array.frequency)
        paths = getattr(args, "calibration", None) or []
        log = FaultLog(warn)
        calibration = calibration_for(paths, size, log.report, recording) if paths else None
        delays = np.nan_to_num(calibration.delay_samples if calibration else 0.0).round()
        if np.ptp(delays) > NOTABLE_DELAY:
            warn(
                f"the channels start far apart, so the first {abs(delays.min()):.0f} and the last "
                f"{delays.max():.0f} snapshots lack a channel and are silent"
            )
        inputs = (*recording.files, *paths, *filter(None, [args.positions]))
        return cls(recording, array, calibration, inputs, log, words)

    @property
    def length(self) -> int:
        """In snapshots. A pipe's is known once it has been read."""
        return self._count if self.recording.is_pipe else self.recording.length

    def pieces(self, length: int = ENDLESS) -> Iterator[np.ndarray]:
        """The first `length` snapshots, calibrated, as (n, M) pieces, under a progress bar."""
        pieces = self._raw_pieces(min(length, self.recording.length))
        return corrected(pieces, self.calibration) if self.calibration else pieces

    def _raw_pieces(self, length: int) -> Iterator[np.ndarray]:
        self._count = 0
        with progress(None if self.recording.is_pipe else length, "snapshots") as advance:
            for piece in filter(len, self.recording.read(0, length)):
                self._count += len(piece)
                if self.calibration and is_clipped(piece):  # turning the phases would hide it
                    self.log.report((CLIPPED,))
                yield piece
                advance(len(piece))

    def windows(self, size: int) -> Iterator[tuple[float | None, np.ndarray, Window]]:
        """Each window's frequency, calibrated samples and covariance, up to the first retune."""
        stop = ENDLESS
        if retunes := self.recording.tunings()[1:]:
            stop = retunes[0][0]
            warn(
                f"{self.recording.name} is retuned after {stop} snapshots and only those are "
                "used; choose others with --start"
            )
        pieces = Pieces(self.pieces(stop))
        while len(samples := pieces.take(size)):
            window = measure_window(samples)
            self.log.report(window.faults)
            yield self.recording.frequency, samples, window

    def average(self) -> Window:
        """The covariance of all snapshots up to the first retune."""
        return self.average_and_head(0)[0]

    def average_and_head(self, keep: int) -> tuple[Window, np.ndarray]:
        """The `average`, and the first `keep` of its snapshots. A pipe allows only one pass."""
        total = WindowSum(self.recording.num_channels)
        head = np.empty((min(keep, self.recording.length), self.recording.num_channels), "c8")
        kept = 0
        for _, samples, window in self.windows(AVERAGING_WINDOW):
            total.add(window)
            first = samples[: len(head) - kept]
            head[kept : kept + len(first)] = first
            kept += len(first)
        return total.mean(), head[:kept]

    def describe(self, with_array: bool = True) -> str:
        """The head of a report. Leave the array out only where it plays no part."""
        recording = self.recording
        facts = [f"{recording.num_channels} channels", f"{self.length} snapshots"]
        if recording.sample_rate:
            facts.append(f"{recording.sample_rate / 1e6:.9g} MS/s")
        if recording.frequency:
            facts.append(f"{recording.frequency / 1e6:.9g} MHz")
        return f"Read {', '.join(facts)}" + f"; array: {self.array_words}" * with_array

    def facts(self, with_array: bool = True) -> dict[str, Any]:
        """What `describe` says, for JSON. Positions are (x, y, z) in wavelengths."""
        recording, array = self.recording, self.array
        positions = np.column_stack((array.positions, array.heights))
        return {
            "recording": {
                "name": recording.name,
                "channels": recording.num_channels,
                "snapshots": self.length,
                "sample_rate": recording.sample_rate,
                "frequency": recording.frequency,
            },
            "array": {"description": self.array_words, "positions": positions}
            if with_array
            else None,
        }


def _tuned(recording: Recording, frequency: float, offset: float) -> Recording:
    """`recording` with the user's `frequency` where it has none, or an error if they disagree."""
    if recording.frequency is None:
        first = {**recording.captures[0], FREQUENCY: frequency - offset}
        return replace(recording, captures=(first, *recording.captures[1:]))
    if abs((recording.frequency + offset) / frequency - 1) > FREQUENCY_TOLERANCE:
        raise ValueError(
            f"--frequency is {frequency:.10g} but {recording.name} starts at "
            f"{recording.frequency:.10g} Hz; give that, or behind a converter give "
            f"--frequency-offset {frequency - recording.frequency:.10g}"
        )
    return recording
