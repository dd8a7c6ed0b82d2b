"""Makes one recording of several that were taken at the same time."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import reduce
from itertools import pairwise

import numpy as np

from .blobs import PIECE
from .recording import (
    INDEX,
    START,
    Fields,
    Pieces,
    Recording,
    checked_channels,
    is_same_frequency,
    is_same_rate,
)

Span = tuple[int, int]
"""From one index of the receiver's original stream up to another."""


def side_by_side(parts: Sequence[Recording]) -> Recording:
    """The channels of `parts`, in the order that they state, or else in the order given."""
    if len(parts) == 1:
        return parts[0]
    parts = _in_channel_order(parts)
    name = f"{parts[0].name} to {parts[-1].name}"
    channels = checked_channels(sum(part.num_channels for part in parts), name)
    if all(is_same_rate(part.sample_rate, parts[0].sample_rate) for part in parts):
        parts = _aligned(parts, name)
    first = next((part for part in parts if part.frequency), parts[0])
    for part in parts:
        if not is_same_rate(part.sample_rate, first.sample_rate) or not _tuned_alike(part, first):
            raise ValueError(
                f"{first.name} and {part.name} differ in sample rate or frequency; name the "
                "channels of one recording"
            )
    shortest, longest = (pick(parts, key=lambda part: part.length) for pick in (min, max))
    damage = next((part.damage for part in parts if part.damage), None)
    if shortest.length < longest.length:
        damage = (
            f"{shortest.name} has {shortest.length} samples but {longest.name} has "
            f"{longest.length}, so one is cut short or they did not start together"
        )

    def read(start: int, stop: int) -> Iterator[np.ndarray]:
        streams = [Pieces(part.read(start, stop)) for part in parts]
        for done in range(start, stop, PIECE):
            # Each channel stays contiguous, as the engine wants it.
            yield np.vstack([stream.take(min(PIECE, stop - done)).T for stream in streams]).T
        for stream in streams:
            stream.finish()

    # Each channel's file tends to repeat the same annotations.
    distinct: dict[str, Fields] = {repr(each): each for part in parts for each in part.annotations}
    placed = [part.positions for part in parts if part.positions is not None]
    if 0 < len(placed) < len(parts):
        warnings.warn(f"only some of {name} give positions, so none is used", stacklevel=2)
    return replace(
        parts[0],
        captures=first.captures,
        name=name,
        files=tuple(file for part in parts for file in part.files),
        num_channels=channels,
        length=shortest.length,
        read=read,
        is_complex=all(part.is_complex for part in parts),
        annotations=tuple(sorted(distinct.values(), key=lambda each: each[START])),
        damage=damage,
        positions=np.vstack(placed) if len(placed) == len(parts) else None,
    )


def _tuned_alike(part: Recording, first: Recording) -> bool:
    """A file that states no frequency contradicts none."""
    own, others = part.tunings(), first.tunings()
    return own == [(0, None)] or (
        [start for start, _ in own] == [start for start, _ in others]
        and all(is_same_frequency(a, b) for (_, a), (_, b) in zip(own, others, strict=True))
    )


def _in_channel_order(parts: Sequence[Recording]) -> Sequence[Recording]:
    numbered = {part.channel_index: part for part in parts if part.channel_index is not None}
    if len(numbered) == len(parts):
        return [numbered[index] for index in sorted(numbered)]
    if numbered:
        warnings.warn(
            f"{parts[0].name} to {parts[-1].name} repeat or lack a spatial:channel_index; they "
            "are taken in the order given",
            stacklevel=2,
        )
    return parts


def _aligned(parts: Sequence[Recording], name: str) -> Sequence[Recording]:
    """The snapshots that all `parts` have, where they start apart or have lost different ones."""
    runs = [_runs(part) for part in parts]
    if all(each == runs[0] for each in runs):
        return parts
    spans = [_spans(each, part) for each, part in zip(runs, parts, strict=True)]
    common = reduce(_overlap, spans)
    if not common:
        raise ValueError(
            f"by their core:offset, core:global_index or rx_time, {name} have no snapshot in "
            "common; name the channels of one recording, or correct the metadata"
        )
    warnings.warn(
        f"{name} start apart or have gaps; they are aligned, and the "
        f"{sum(high - low for low, high in common)} snapshots that all have are used",
        stacklevel=2,
    )
    return [_keeping(part, own, common) for part, own in zip(parts, spans, strict=True)]


def _runs(part: Recording) -> list[tuple[int, int]]:
    """The first snapshot of each unbroken stretch, and what to add for its original index."""
    runs = {0: part.offset}
    for capture in part.captures:
        if INDEX in capture:
            runs[capture[START]] = capture[INDEX] - capture[START]
    listed = list(runs.items())
    return [listed[0], *(now for before, now in pairwise(listed) if now[1] != before[1])]


def _spans(runs: list[tuple[int, int]], part: Recording) -> list[Span]:
    if any(now[1] < before[1] for before, now in pairwise(runs)):
        raise ValueError(
            f"the sample index or the time runs backwards in {part.name}, so the channels cannot "
            "be aligned; correct its metadata"
        )
    stops = [start for start, _ in runs[1:]] + [part.length]
    return [(start + shift, stop + shift) for (start, shift), stop in zip(runs, stops, strict=True)]


def _overlap(these: list[Span], those: list[Span]) -> list[Span]:
    common, i, k = [], 0, 0
    while i < len(these) and k < len(those):
        low, high = max(these[i][0], those[k][0]), min(these[i][1], those[k][1])
        if low < high:
            common.append((low, high))
        i, k = (i + 1, k) if these[i][1] == high else (i, k + 1)
    return common


def _keeping(part: Recording, own: list[Span], common: list[Span]) -> Recording:
    """The `common` spans of a `part` that holds its `own`."""
    lows = np.array([low for low, _ in own], object)
    starts = np.cumsum([0, *(high - low for low, high in own)])
    stretches = []
    for low, high in common:
        run = lows.searchsorted(low, "right") - 1
        stretches.append((int(starts[run]) + low - lows[run], high - low))
    return replace(part.parts(stretches), damage=part.damage)
