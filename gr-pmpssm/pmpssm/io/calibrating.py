"""Applies calibration files to samples and to recordings."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import reduce
from typing import overload

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks
from .._base.text import PathLike
from ..stats.calibration import Calibration, Equaliser
from ..stats.windows import Report
from .calibration_files import load_calibration
from .recordings import Recording
from .recordings.blobs import PIECE


@overload
def apply_calibration(samples: Recording, path: PathLike | Sequence[PathLike]) -> Recording: ...  # type: ignore[overload-overlap]
@overload
def apply_calibration(samples: ArrayLike, path: PathLike | Sequence[PathLike]) -> np.ndarray: ...
def apply_calibration(
    samples: ArrayLike, path: PathLike | Sequence[PathLike]
) -> np.ndarray | Recording:
    """(M, N) `samples`, corrected as the Calibration block and `--calibration` correct them.

    The result is (M, N) complex64. Sample n stays sample n of the first live channel, and the
    snapshots at either end that lack a channel are zero. What `read_recording` gave comes back as
    a recording, corrected as it is read, with a warning if it has another frequency or rate.

    path: a file from `pmpssm calibrate`, the block or gr-doa; or several, which apply in cascade.
    """
    paths = list(path) if isinstance(path, list | tuple) else [path]
    if not paths or not all(isinstance(each, str | os.PathLike) for each in paths):
        raise ValueError(f"path is {path!r}; it must be a file's name, or a list of them")
    names = [os.path.expanduser(each) for each in paths]  # type: ignore[arg-type]
    faults: list[str] = []
    if isinstance(samples, Recording):
        calibration = calibration_for(names, samples.num_channels, faults.extend, samples)
        for fault in dict.fromkeys(faults):
            warnings.warn(fault, stacklevel=2)
        return _corrected_recording(samples, calibration)
    values = np.asarray(samples)
    is_numeric = values.dtype.kind in "cfiu"
    if values.ndim != 2 or len(values) > checks.MAX_ELEMENTS or not is_numeric:
        raise ValueError(
            f"samples has shape {values.shape} of {values.dtype}; it must be (M, N) numbers, with "
            "a row for each channel"
        )
    calibration = calibration_for(names, len(values), faults.extend)
    pieces = np.split(values.T, range(PIECE, values.shape[1], PIECE))
    return np.concatenate(list(corrected(pieces, calibration))).T


def calibration_for(
    paths: Sequence[PathLike], channels: int, report: Report, recording: Recording | None = None
) -> Calibration:
    """The cascade of the files. `report` hears where the `recording` is not what they are for."""
    stages = [load_calibration(path, channels) for path in paths]
    if recording:
        for stage in stages:
            for _, frequency in recording.tunings():
                report(stage.faults_at(frequency, recording.sample_rate))
    return reduce(Calibration.then, stages)


def corrected(pieces: Iterable[np.ndarray], calibration: Calibration) -> Iterator[np.ndarray]:
    """A whole stream of (n, M) `pieces`, corrected. The pieces that come out have other sizes."""
    equaliser = Equaliser(calibration)
    for piece in pieces:
        yield equaliser.process(piece.astype(np.complex64, copy=False))
    yield equaliser.flush()


def _corrected_recording(recording: Recording, calibration: Calibration) -> Recording:
    def read(start: int, stop: int) -> Iterator[np.ndarray]:
        position = 0  # a part depends on the samples around it, so all are read
        for piece in corrected(recording.read(0, recording.length), calibration):
            yield piece[max(start - position, 0) : max(stop - position, 0)]
            position += len(piece)
            if stop <= position and stop < recording.length:
                return

    return replace(recording, read=read)
