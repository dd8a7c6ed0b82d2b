"""Tells a recording's calibration signals from its antenna data, by the marks on its captures."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from .recording import START, Fields, Recording

CALIBRATION = "spatial:calibration"
NOISE_SOURCE, PHASE_STATE = "krakensdr:noise_source", "krakensdr:phase_state"
CONVERGED = 4
SAME_AZIMUTH = 1.0  # degrees


def antenna_data_in(recording: Recording, keep_all: bool = False) -> Recording:
    """Without the calibration signals, unless they are all that it has or it must `keep_all`."""
    data = _where(recording, _is_antenna_data)
    if data and (count := recording.length - data.length):
        fate = "kept, as --length is given" if keep_all else "left out; --length keeps them"
        warnings.warn(
            f"{count} snapshots of {recording.name} are marked as taken during a calibration, and "
            f"are {fate}",
            stacklevel=2,
        )
    return _unmarked(recording if keep_all else data or recording)


def reference_in(recording: Recording, angle: float | None) -> Recording:
    """What holds an emitter at `angle` (degrees), or with None a noise source."""

    def is_wanted(capture: Fields) -> bool:
        mark = _mark(capture)
        if mark is None or not _is_settled(capture):
            return False
        is_placed = "bearing" in mark or _entry(mark, "cal_geometry", "point") is not None
        if angle is None:
            return not is_placed
        if isinstance(azimuth := _entry(mark, "bearing", "azimuth"), int | float):
            return abs((azimuth - angle + 180) % 360 - 180) <= SAME_AZIMUTH
        return is_placed or mark.get("caltype") in ("tone", "ref")

    if found := _where(recording, is_wanted):
        return _unmarked(found)
    marked = _where(recording, lambda capture: _mark(capture) is not None)
    if marked is None:
        return antenna_data_in(recording)
    # The metadata and the user disagree. A noise source is no antenna data, but an emitter is.
    chosen = marked if angle is None else _where(recording, _is_antenna_data) or marked
    wanted = "a settled noise source" if angle is None else f"an emitter at {angle:g} degrees"
    if chosen.length < recording.length or any(map(_has_bearing, marked.captures)):
        warnings.warn(
            f"{recording.name} marks a calibration signal, but not as {wanted}; its "
            f"{chosen.length} {'marked' if chosen is marked else 'other'} snapshots are used. "
            "Check the reference, or choose a part with --start and --length",
            stacklevel=2,
        )
    return _unmarked(chosen)


def _mark(capture: Fields) -> Fields | None:
    mark = capture.get(CALIBRATION)
    return mark if isinstance(mark, dict) else {} if capture.get(NOISE_SOURCE) is True else None


def _entry(mark: Fields, key: str, field: str) -> Any:
    return mark[key].get(field) if isinstance(mark.get(key), dict) else None


def _has_bearing(capture: Fields) -> bool:
    return "bearing" in (_mark(capture) or {})


def _is_settled(capture: Fields) -> bool:
    """A KrakenSDR turns its channels' phases until it has converged."""
    return capture.get(PHASE_STATE, CONVERGED) == CONVERGED


def _is_antenna_data(capture: Fields) -> bool:
    return _mark(capture) is None and _is_settled(capture)


def _where(recording: Recording, is_wanted: Callable[[Fields], bool]) -> Recording | None:
    """The wanted captures in a row; None if there is none."""
    stops = [*(capture[START] for capture in recording.captures[1:]), recording.length]
    spans = [
        (capture[START], min(stop, recording.length) - capture[START])
        for capture, stop in zip(recording.captures, stops, strict=True)
        if is_wanted(capture) and capture[START] < min(stop, recording.length)
    ]
    if sum(length for _, length in spans) == recording.length:
        return recording
    return recording.parts(spans) if spans else None


def _unmarked(recording: Recording) -> Recording:
    """A beam's metadata does not declare the spatial extension."""
    captures = ({k: v for k, v in each.items() if k != CALIBRATION} for each in recording.captures)
    return replace(recording, captures=tuple(captures))
