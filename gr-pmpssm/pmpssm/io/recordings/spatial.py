"""SigMF's spatial extension: where the elements are, their order, and their phase offsets.

Its boresight is +x and its azimuth runs clockwise, so that its (x, y, z) is (-y, x, z) here and
every azimuth keeps its value.
"""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..._base import checks
from .recording import START, Fields, Recording
from .references import CALIBRATION

NAME = "spatial"
GEOMETRY, _INDEX, _PHASE = (
    "spatial:element_geometry",
    "spatial:channel_index",
    "spatial:phase_offset",
)


def with_spatial(recording: Recording, collections_geometry: object = None) -> Recording:
    """One dataset as its spatial fields describe it. All but its marks are used up."""
    name, index = recording.name, recording.details.get(_INDEX)
    if index is not None:
        index = checks.whole_number(f"{_INDEX} in {name}", index, 0)
    given = [capture[GEOMETRY] for capture in recording.captures if GEOMETRY in capture]
    if any(each != given[0] for each in given):
        warnings.warn(f"{GEOMETRY} changes within {name}; the first is used", stacklevel=2)
    geometry = given[0] if given else collections_geometry
    details = _without(recording.details)
    if isinstance(listed := details.get("core:extensions"), list):
        details["core:extensions"] = [
            each for each in listed if not isinstance(each, dict) or each.get("name") != NAME
        ]
    return replace(
        _phase_aligned(recording),
        captures=tuple(map(_without, recording.captures)),
        annotations=tuple(map(_without, recording.annotations)),
        details=details,
        channel_index=index,
        positions=None if geometry is None else _positions(geometry, index, recording),
    )


def _without(fields: Fields) -> Fields:
    return {k: v for k, v in fields.items() if k == CALIBRATION or not k.startswith(f"{NAME}:")}


def _positions(geometry: object, index: int | None, recording: Recording) -> np.ndarray | None:
    """`geometry` lists either the recording's own elements or those of the whole array."""
    label, count = f"{GEOMETRY} in {recording.name}", recording.num_channels
    if not isinstance(geometry, list) or not all(isinstance(each, dict) for each in geometry):
        raise ValueError(f'{label} is not a list of points; write each as {{"point": [x, y, z]}}')
    own = geometry if len(geometry) == count else [] if index is None else geometry[index:][:count]
    if len(own) < count:
        raise ValueError(
            f"{label} has {len(geometry)} points, which do not fit {count} channels and {_INDEX} "
            f"{index}; correct the metadata"
        )
    points = [each.get("point") for each in own]
    if None in points:
        warnings.warn(f"{label} has unknown points and is not used", stacklevel=2)
        return None
    if not all(isinstance(point, list) and len(point) == 3 for point in points):
        raise ValueError(f"{label} has a point that is not [x, y, z]; correct the metadata")
    values = np.array([[checks.number(f"a value of {label}", v) for v in each] for each in points])
    return values[:, [1, 0, 2]] * [-1, 1, 1] + 0.0


def _phase_aligned(recording: Recording) -> Recording:
    """Each capture times exp(-j phase_offset)."""
    label = f"{_PHASE} in {recording.name}"
    degrees = [checks.number(label, capture.get(_PHASE, 0)) for capture in recording.captures]
    if not any(degrees):
        return recording
    factors = np.exp(-1j * np.radians(degrees)).astype(np.complex64)
    starts = np.array([capture[START] for capture in recording.captures])

    def read(start: int, stop: int) -> Iterator[np.ndarray]:
        for piece in recording.read(start, stop):  # no piece spans two captures
            with np.errstate(all="ignore"):
                aligned = piece * factors[starts.searchsorted(start, "right") - 1]
            yield aligned
            start += len(piece)

    return replace(recording, read=read)
